"""What the options that several commands share stand for."""

import math
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from device.emulator.switches import Switches, parse_switches
from massgui.errors import InputError, one_line
from massgui.files.curves import load_spectrum
from massgui.files.instrument.doubts import refuse_impossible, time_zone_doubt, value_doubt
from massgui.files.instrument.reading import DEFAULT_PRESET, load_instrument
from massgui.files.instrument.typed import parse_grid
from massgui.files.plain.atomic import check_output, replacing
from massgui.models.instrument import Changes, Instrument
from massgui.models.keys import SettingError
from restoration import Curve

if TYPE_CHECKING:
    from massgui.diagnostics.trace import Trace

# The option that overrides each setting, as argparse names it.
_OPTIONS = {
    "grid_km": "grid",
    "method": "method",
    "discretisation": "discretisation",
    "accumulation_s": "accumulation",
    "saturation": "corrections",
    "pressure_hpa": "pressure",
    "damping": "damping",
    "max_r2": "max_r2",
}


def overrides(args: Namespace, instrument: Instrument) -> Changes:
    """Return the settings that the options name, checked against this instrument."""
    given = {setting: vars(args).get(option) for setting, option in _OPTIONS.items()}
    changes = {setting: value for setting, value in given.items() if value is not None}
    try:
        if "grid_km" in changes:
            changes["grid_km"] = parse_grid(changes["grid_km"])
        changes = instrument.changed(changes).settings(changes)
        refuse_impossible(value_doubt(setting, value) for setting, value in changes.items())
        return changes
    except SettingError as error:
        option = _OPTIONS[error.setting].replace("_", "-")
        raise InputError(f"--{option}: {error.problem}") from error


def base_instrument(args: Namespace, default: str = DEFAULT_PRESET) -> Instrument:
    return load_instrument(args.instrument or default, warn)


def chosen_instrument(args: Namespace, default: str = DEFAULT_PRESET) -> Instrument:
    instrument = base_instrument(args, default)
    if vars(args).get("module") == "observe" and (doubt := time_zone_doubt(instrument)):
        warn(f"{args.instrument or default}: {doubt}")
    return instrument.changed(overrides(args, instrument))


def chosen_spectrum(args: Namespace) -> Curve | None:
    return None if args.spectrum is None else load_spectrum(args.spectrum, warn)


def chosen_airmass(args: Namespace) -> float:
    return 1 / math.cos(math.radians(args.zenith_angle or 0))


def warn(text: str) -> None:
    print(f"massgui: warning: {one_line(text)}", file=sys.stderr)


@contextmanager
def output(path: Path | None, inputs: Sequence[Path] = ()) -> Iterator[TextIO]:
    """Open standard output, or a file that appears only when it is whole."""
    if path is None:
        yield sys.stdout
        return
    check_output(path, inputs)
    with replacing(path) as file:
        yield file


@contextmanager
def tracing(path: Path | None) -> Iterator["Trace"]:
    """Keep a trace of the link, and warn at the end if its file is incomplete."""
    from massgui.diagnostics.trace import Trace  # commands without a port need not load the link

    trace = Trace(path)
    try:
        yield trace
    finally:
        trace.close()
        if trace.problem:
            warn(f"the trace is incomplete: {trace.problem}")


def chosen_habits(args: Namespace) -> Switches:
    """Return the emulator's switches, with those that `--habits` names turned on."""
    try:
        return parse_switches(args.habits or "")
    except ValueError as error:
        raise InputError(f"--habits: {error}") from error
