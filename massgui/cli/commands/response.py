"""`massgui response`: what the grid makes of a thin layer at each height."""

from argparse import Namespace

import numpy as np
from tqdm import tqdm

from massgui.cli import options
from massgui.errors import InputError
from massgui.files.instrument.typed import parse_numbers
from massgui.files.results import csv_text, layer_column
from massgui.models.instrument import Instrument
from massgui.pipeline.reduction import Reduction
from massgui.pipeline.rows import weights_for
from massgui.pipeline.studies.design import noise_template
from restoration.design.response import thin_layer_response

_MAX_HEIGHTS = 1000
_RANGE_KM = (0.01, 100.0)


def run(args: Namespace) -> int:
    instrument = options.chosen_instrument(args)
    heights_km = _heights_km(args.heights, instrument)
    template = None
    if args.noise:
        reduction = Reduction(instrument, options.overrides(args, instrument))
        template = noise_template(args.noise, reduction, options.warn)
    weights = weights_for(instrument, options.chosen_spectrum(args))
    lines: list[list[object]] = [
        ["height_km", "total", "r2", *map(layer_column, instrument.grid_km)]
    ]
    for km in tqdm(heights_km, unit="height", delay=2, leave=False):
        try:
            layer = thin_layer_response(weights, instrument.recipe, [km * 1e3], template=template)
        except ValueError as error:
            raise InputError(f"{args.noise}: {error}") from error
        lines.append([km, float(layer.total[0]), float(layer.r2[0]), *layer.shares[0].tolist()])
    with options.output(args.output, [args.noise] if args.noise else []) as file:
        file.write(csv_text(lines))
    return 0


def _heights_km(text: str | None, instrument: Instrument) -> list[float]:
    if text is None:
        rounded = (float(f"{km:.3g}") for km in np.geomspace(0.2, 30, 60))
        return sorted({*instrument.grid_km, *rounded})
    try:
        heights = parse_numbers(text)
    except ValueError as error:
        raise InputError(f"--heights: {error}; give km, such as 0.5,3,25") from error
    low, high = _RANGE_KM
    if not 1 <= len(heights) <= _MAX_HEIGHTS or not low <= min(heights) <= max(heights) <= high:
        raise InputError(f"--heights: give 1 to {_MAX_HEIGHTS} heights from {low} to {high:g} km")
    return heights
