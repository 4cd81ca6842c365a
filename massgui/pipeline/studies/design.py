"""What an instrument and its grid would do, before a night is spent on finding out."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from massgui.files.plain.text import Warn
from massgui.models.instrument import Instrument
from massgui.pipeline.inputs import all_accumulations
from massgui.pipeline.reduction import Reduction
from massgui.pipeline.rows import Accumulation, solver_for, weights_for
from restoration import Weights
from restoration.channels import Array
from restoration.counting.indices import scintillation_indices
from restoration.design.forecast import Forecast, forecast, unresolved_pairs
from restoration.design.response import Response, thin_layer_response

_TOP_KM = 20.0  # a grid should reach higher
_MAX_NAMED_PAIRS = 3


@dataclass(frozen=True, eq=False)
class Design:
    """What an instrument's settings lead one to expect, for the Instrument page to show."""

    instrument: Instrument
    heights_m: Array  # at which the weights and the response are given
    weights: Array  # (10, heights)
    response: Response
    forecast: Forecast
    forecast_method: str  # the instrument's own, or N1 in place of P
    advice: tuple[str, ...]  # on the grid


def examine(instrument: Instrument, magnitude: float) -> Design:
    """Return the instrument's weights, response and forecast, for a star of this magnitude."""
    weights = weights_for(instrument)
    grid = instrument.heights_m
    span = np.geomspace(min(180, grid[0] / 1.3), max(36e3, grid[-1] * 1.15), 130)
    heights_m = np.union1d(span, grid)
    # P solves the same equations as N1, a hundred times more slowly.
    quick = instrument.changed({"method": "n1"}) if instrument.method == "p" else instrument
    expected = forecast(
        weights,
        instrument.detectors,
        quick.recipe,
        magnitude,
        base_time_s=instrument.base_time_s,
        samples=instrument.samples,
    )
    return Design(
        instrument=instrument,
        heights_m=heights_m,
        weights=weights.at(heights_m),
        response=thin_layer_response(weights, instrument.recipe, heights_m),
        forecast=expected,
        forecast_method=quick.method,
        advice=_advice_on_grid(instrument, weights),
    )


def _advice_on_grid(instrument: Instrument, weights: Weights) -> tuple[str, ...]:
    advice = []
    if instrument.grid_km[-1] <= _TOP_KM:
        advice.append(
            f"No node lies above {_TOP_KM:g} km: higher turbulence inflates the top layer."
        )
    if pairs := unresolved_pairs(weights, instrument.heights_m):
        first_pairs = pairs[:_MAX_NAMED_PAIRS]
        named = ", ".join(f"{low / 1e3:g} and {high / 1e3:g}" for low, high in first_pairs)
        more = " and more" if len(pairs) > _MAX_NAMED_PAIRS else ""
        advice.append(f"Denser than these apertures resolve: {named} km{more}.")
    return tuple(advice)


def noise_template(path: Path, reduction: Reduction, warn: Warn) -> list[Array]:
    """Return a recorded night's fluctuations, for the thin-layer response with noise.

    For each accumulation that is at least half good, it has the indices of the good base times.
    """
    return [
        indices
        for accumulation in all_accumulations([path], reduction, warn)
        if 2 * len(indices := _good_indices(accumulation)) >= accumulation.instrument.samples
    ]


def _good_indices(accumulation: Accumulation) -> Array:
    solver = solver_for(accumulation)
    moments, sky, *_ = solver.screened(accumulation.observation)
    return scintillation_indices(moments, solver.detectors, sky, solver.exposures)
