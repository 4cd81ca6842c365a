"""`massgui atmos`."""

import io
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any, cast

from massgui import __version__
from massgui.cli.options import base_instrument, warn
from massgui.errors import InputError
from massgui.files.curves import read_curve
from massgui.files.instrument.grid_text import parse_numbers
from massgui.files.instrument.keys import SettingError
from massgui.files.instrument.reading import spectra_folder
from massgui.files.plain.line_warnings import LineWarnings
from massgui.files.plain.text import stream_chunks
from massgui.pipeline.atmos import AtmosPipeline
from massgui.pipeline.record.dimm_file import load_dimm_file
from massgui.pipeline.reduction import Reduction
from restoration.optics.spectra import FLAT, passband

_SOURCE = "standard input"
_FLAGS = {
    "accumulation_s": "-a",
    "grid_km": "-Z",
    "response_name": "-r",
    "dimm_wavelength_nm": "-c",
}


def run(args: Namespace) -> int:
    reduction = _reduction(args)
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("atmos reads standard input; use massgui atmos < night.stm")
    warnings = LineWarnings(_SOURCE)
    pipeline = AtmosPipeline(reduction, args.x, sys.stdout.write, warnings.add)
    if args.dimm:
        load_dimm_file(args.dimm, pipeline, warn)
    print(f"# massgui {__version__} with the recipe of atmos 2.97.3")
    for lines in stream_chunks(cast(io.BufferedReader, sys.stdin.buffer), _SOURCE, warn):
        pipeline.feed_lines(lines)
        _flush(warnings)
    pipeline.end()
    _flush(warnings)
    if not pipeline.accumulations:
        raise InputError(f"{_SOURCE}: no m line follows an M Normal line; give a MASS's .stm file")
    return 0


def _flush(warnings: LineWarnings) -> None:
    sys.stdout.flush()
    for warning in warnings.take():
        warn(warning)


def _reduction(args: Namespace) -> Reduction:
    try:
        changes: dict[str, Any] = {"grid_km": tuple(sorted(parse_numbers(args.Z)))}
    except ValueError as error:
        raise InputError(f"-Z: {error}; give heights in km, such as 0.5,1,2") from error
    changes["accumulation_s"] = args.a
    if args.r:
        changes |= {"response": read_curve(args.r), "response_name": str(args.r)}
    if args.c:
        wavelengths, shares = passband(read_curve(args.c), FLAT)
        changes["dimm_wavelength_nm"] = 1e9 * float(shares @ wavelengths)
    if args.s:
        changes["spectra"] = spectra_folder(str(args.s), Path.cwd())
    reduction = Reduction(base_instrument(args), changes)
    try:
        reduction.settings()
    except SettingError as error:
        raise InputError(f"{_FLAGS.get(error.setting, '-a')}: {error.problem}") from error
    return reduction
