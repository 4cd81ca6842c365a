"""`massgui atmos`: a stand-in for the program atmos in a site's scripts."""

import io
import select
import sys
import time
from argparse import Namespace
from pathlib import Path
from typing import Any, cast

from massgui import __version__
from massgui.cli.options import base_instrument, warn
from massgui.errors import InputError
from massgui.files.curves import read_curve
from massgui.files.instrument.reading import spectra_folder
from massgui.files.instrument.typed import parse_numbers
from massgui.files.kinds import refuse_foreign_format
from massgui.files.plain.line_warnings import LineWarnings
from massgui.files.plain.text import stream_chunks
from massgui.models.keys import SettingError
from massgui.pipeline.atmos import AtmosPipeline
from massgui.pipeline.record.stream import load_dimm_file
from massgui.pipeline.reduction import Reduction
from restoration.optics.spectra import FLAT, passband

_SOURCE = "standard input"
_PAUSE_S = 0.02  # a pipe that is silent for this long is live, and gets its output at once
_LONGEST_WAIT_S = 0.5  # of the output, while the input keeps coming
_OPTION_OF_SETTING = {
    "accumulation_s": "-a",
    "grid_km": "-Z",
    "response_name": "-r",
    "dimm_wavelength_nm": "-c",
}
# The options of atmos that are accepted but have no effect, with what the user is told.
_IGNORED = {
    "background_threshold": "-b is ignored: no minute is left out for its background",
    "tikhonov_alpha": "-t is ignored: the recipe is that of atmos 2.97.3, without regularisation",
    "dump_weight": "-w is ignored: no files are written; massgui weights prints the weights",
    "verbose": "-v is ignored: every warning is given anyway",
}


def run(args: Namespace) -> int:
    reduction = _reduction(args)
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("atmos reads standard input; use massgui atmos < night.stm")
    for option, warning in _IGNORED.items():
        if getattr(args, option):
            warn(warning)
    warnings = LineWarnings(_SOURCE)
    pipeline = AtmosPipeline(reduction, args.chi2_threshold, warnings.add)
    if args.dimm:
        load_dimm_file(args.dimm, pipeline, warn)
    print(f"# massgui {__version__} with the recipe of atmos 2.97.3")
    _pass_through(cast(io.BufferedReader, sys.stdin.buffer), pipeline, warnings)
    if not pipeline.accumulations:
        raise InputError(f"{_SOURCE}: no m line follows an M Normal line; give a MASS's .stm file")
    return 0


def _pass_through(
    source: io.BufferedReader, pipeline: AtmosPipeline, warnings: LineWarnings
) -> None:
    def write() -> None:
        print(pipeline.take_output(), end="", flush=True)
        for warning in warnings.take():
            warn(warning)

    written_s = time.monotonic()
    try:
        for chunk_number, lines in enumerate(stream_chunks(source, _SOURCE, warn)):
            if chunk_number == 0:
                refuse_foreign_format(lines[:100], _SOURCE)
            pipeline.feed_lines(lines)
            if time.monotonic() - written_s > _LONGEST_WAIT_S or not _has_more(source):
                write()
                written_s = time.monotonic()
        pipeline.end()
    finally:  # the minutes before a fault in the input are good
        write()


def _has_more(source: io.BufferedReader) -> bool:
    """Return whether more input can be read without waiting for it."""
    try:
        readable, _, _ = select.select([source], [], [], _PAUSE_S)
    except OSError:  # Windows can only ask this of a socket
        return source.seekable()
    return bool(readable)


def _reduction(args: Namespace) -> Reduction:
    changes: dict[str, Any] = {
        "grid_km": _grid_km(args.profile_grid),
        "accumulation_s": args.accum_time,
    }
    if args.mass_response:
        changes["response"] = read_curve(args.mass_response, warn)
        changes["response_name"] = str(args.mass_response)
    if args.ccd_response:
        changes["dimm_wavelength_nm"] = _mean_wavelength_nm(args.ccd_response)
    if args.spectra_dir:
        changes["spectra"] = spectra_folder(str(args.spectra_dir), Path.cwd())
    reduction = Reduction(base_instrument(args), changes)
    try:
        reduction.settings()
    except SettingError as error:
        option = _OPTION_OF_SETTING.get(error.setting, "-a")
        raise InputError(f"{option}: {error.problem}") from error
    return reduction


def _grid_km(text: str) -> tuple[float, ...]:
    try:
        heights_km = sorted(parse_numbers(text))
    except ValueError as error:
        raise InputError(f"-Z: {error}; give heights in km, such as 0.5,1,2") from error
    if 0 in heights_km:
        warn("-Z: a MASS cannot see 0 km, so that layer appears only in minutes with d lines")
        heights_km.remove(0)
    return tuple(heights_km)


def _mean_wavelength_nm(path: Path) -> float:
    wavelengths_m, shares = passband(read_curve(path, warn), FLAT)
    return 1e9 * float(shares @ wavelengths_m)
