"""What the lines of a .stm file say."""

from dataclasses import dataclass
from enum import Enum

from massgui.sky.stars import Star
from restoration.channels import Array


class Mode(Enum):
    """The value is the text of the M line."""

    NORMAL = "Normal"
    BACKGROUND = "Background"
    FLUX = "Flux"  # seconds that go into no result


@dataclass(frozen=True)
class Parameter:
    line_number: int
    key: str
    value: str


@dataclass(frozen=True)
class NewStar:
    time_s: float
    star: Star | None  # None if its line is damaged


@dataclass(frozen=True)
class NewMode:
    time_s: float
    mode: Mode


@dataclass(frozen=True, eq=False)
class Seconds:
    """Base times in a row, each stamped at its end."""

    times_s: Array
    moments: Array


@dataclass(frozen=True, eq=False)
class Motion:
    """The DIMM's rows, each stamped at its end."""

    times_s: Array
    rows: Array


Record = Parameter | NewStar | NewMode | Seconds | Motion
