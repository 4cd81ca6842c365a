"""From options to the settings that they stand for."""

import math
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from massgui.errors import InputError, one_line
from massgui.files.curves import load_spectrum
from massgui.files.instrument.grid_text import parse_grid
from massgui.files.instrument.keys import SettingError
from massgui.files.instrument.model import Changes, Instrument
from massgui.files.instrument.reading import DEFAULT_PRESET, load_instrument
from massgui.files.plain.atomic import check_output, replacing
from restoration import Curve

_FLAGS = {
    "grid_km": "grid",
    "method": "method",
    "discretisation": "discretisation",
    "accumulation_s": "accumulation",
    "saturation": "saturation",
    "damping": "damping",
    "max_r2": "max_r2",
}


def overrides(args: Namespace, instrument: Instrument) -> Changes:
    """The settings that options name, checked against this instrument."""
    changes = {name: vars(args).get(flag) for name, flag in _FLAGS.items()}
    try:
        changes["grid_km"] = None if args.grid is None else parse_grid(args.grid)
        changes = {name: value for name, value in changes.items() if value is not None}
        return instrument.changed(changes).settings(changes)
    except SettingError as error:
        raise InputError(f"--{_FLAGS[error.setting].replace('_', '-')}: {error.problem}") from error


def base_instrument(args: Namespace, default: str = DEFAULT_PRESET) -> Instrument:
    return load_instrument(args.instrument or default)


def chosen_instrument(args: Namespace, default: str = DEFAULT_PRESET) -> Instrument:
    instrument = base_instrument(args, default)
    return instrument.changed(overrides(args, instrument))


def chosen_spectrum(args: Namespace) -> Curve | None:
    return None if args.spectrum is None else load_spectrum(args.spectrum)


def chosen_airmass(args: Namespace) -> float:
    return 1 / math.cos(math.radians(args.zenith_angle or 0))


def warn(text: str) -> None:
    print(f"massgui: warning: {one_line(text)}", file=sys.stderr)


@contextmanager
def output(path: Path | None, inputs: Sequence[Path] = ()) -> Iterator[TextIO]:
    """Standard output, or a file that appears only when it is whole."""
    if path is None:
        yield sys.stdout
        return
    check_output(path, inputs)
    with replacing(path) as file:
        yield file
