"""What the lines of a .stm file say, and how massgui writes them."""

from dataclasses import dataclass
from enum import Enum

from massgui import __version__
from massgui.files.star_list import star_text
from massgui.files.stm.parameters import instrument_parameters
from massgui.models.instrument import Instrument
from massgui.sky.stars import Star
from massgui.sky.times import stamp
from restoration.channels import Array


class Mode(Enum):
    """What the base times after an M line are for. The value is the text of that line."""

    NORMAL = "Normal"
    BACKGROUND = "Background"
    FLUX = "Flux"  # seconds that go into no result


@dataclass(frozen=True)
class Parameter:
    """A P line: one setting."""

    line_number: int
    key: str
    value: str


@dataclass(frozen=True)
class NewStar:
    """An O line: the star of the seconds that follow."""

    time_s: float
    star: Star | None  # None if its line is damaged


@dataclass(frozen=True)
class NewMode:
    """An M line: what the seconds that follow are for."""

    time_s: float
    mode: Mode


@dataclass(frozen=True, eq=False)
class Seconds:
    """Consecutive m lines: the moments of base times, each with the time of its end."""

    times_s: Array
    moments: Array  # shape (base times, 28)


@dataclass(frozen=True, eq=False)
class Motion:
    """Consecutive d lines: the DIMM's rows of motion, each with the time of its end."""

    times_s: Array
    rows: Array  # shape (rows, 25)


Record = Parameter | NewStar | NewMode | Seconds | Motion


def settings_lines(time_s: float, instrument: Instrument, emulated: bool) -> str:
    """Return a comment that says who wrote the record, and the P lines of these settings."""
    origin = "EMULATED: simulated counts, not an observation" if emulated else "observed"
    parameters = instrument_parameters(instrument, emulated)
    lines = (f"P {stamp(time_s)} {key} = {value}\n" for key, value in parameters.items())
    return f"# massgui {__version__}, {origin}\n" + "".join(lines)


def star_line(time_s: float, star: Star) -> str:
    return f"O {stamp(time_s)} {star_text(star)}\n"


def mode_line(time_s: float, mode: Mode) -> str:
    return f"M {stamp(time_s)} {mode.value}\n"


def numbers_line(kind: str, time_s: float, numbers: Array) -> str:
    """Return a line of the kind `m`, for the MASS's moments, or `d`, for the DIMM's motion."""
    return f"{kind} {stamp(time_s)} {' '.join(f'{x:.7g}' for x in numbers.tolist())}\n"
