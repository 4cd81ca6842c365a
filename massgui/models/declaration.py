"""What there is to declare about one key of an instrument, and the check of its value."""

import math
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field
from enum import Enum, auto
from typing import Any

from massgui.errors import quoted

ANY_COUNT = -1
AUTOMATIC = "auto"  # how a user leaves an optional number unset

# The groups of the Instrument page's form, in their order, each with its title.
FORM_GROUPS = {
    "restoration": "Restoration",
    "optics": "Optics (A, B, C, D)",
    "detectors": "Detectors (A, B, C, D)",
    "timing": "Timing",
    "dimm": "DIMM",
    "site": "Site",
}

# For each unit, those that people give in its place, with their size in that unit.
_MISTAKEN_UNITS = {
    "ns": {"seconds": 1e9, "µs": 1e3},
    "ms": {"seconds": 1e3, "µs": 1e-3},
    "s": {"minutes": 60, "ms": 1e-3},
    "nm": {"ångström": 0.1, "µm": 1e3, "metres": 1e9},
    "mm": {"cm": 10, "metres": 1e3, "µm": 1e-3},
    "m": {"km": 1e3, "feet": 0.3048},
    "km": {"metres": 1e-3},
    "hPa": {"kPa": 10, "bar": 1e3, "Pa": 0.01},
    "V": {"kV": 1e3},
    "mV": {"volts": 1e3},
    "per ms": {"counts per second": 1e-3},
    "″/pixel": {"milliarcseconds": 1e-3, "degrees": 3600, "radians": 206265},
}


class Role(Enum):
    """What a change of the key means for a night that is being observed."""

    RECIPE = auto()  # How the record is restored. A change alters no measurement.
    SITE = auto()  # Where the unit stands. It can be corrected after the night.
    CALIBRATION = auto()  # What is believed about the unit. It can be corrected too.
    HARDWARE = auto()  # What the unit is set to. A change holds from the next accumulation.
    OTHER = auto()


@dataclass(frozen=True, kw_only=True)
class Key:
    """One key: its place in the file, the form and the record, and the values that it may hold."""

    path: str  # in the instrument file, as section.name
    label: str  # in the form
    help: str  # for the form's tooltip, the comments of a new file and the manual
    unit: str = ""
    limits: tuple[float, float] | None = None  # None for text
    # A file, an option or the form that gives less than this, but more than 0, is refused.
    least: float = 0
    usual: tuple[float, float] | None = None  # a value outside these gets a warning
    count: int = 0  # of the numbers in a list; 0 for a single number
    optional: bool = False  # whether the number may be unset, which is None
    choices: Mapping[str, str] = field(default_factory=dict)  # each with what it means
    hemispheres: str = ""  # of an angle: the letters for positive and for negative
    group: str = ""  # one of FORM_GROUPS, where that is not the key's section
    role: Role = Role.OTHER
    # The key of its P line in the record. For one of four channels, it holds {channel}, or
    # {module} and {side}, which name the counter that the channel is wired to.
    record: str = ""
    record_unit: float = 1  # one unit of the P line, in this key's unit

    def __post_init__(self) -> None:
        if self.record and self.limits is None:
            raise TypeError(f"{self.path}: only a key that holds numbers can be recorded")
        if self.form_group not in FORM_GROUPS:
            raise TypeError(
                f"{self.path}: the form has no group {self.form_group!r}; "
                f"give one of {', '.join(FORM_GROUPS)} as group, or add it to FORM_GROUPS"
            )

    @property
    def form_group(self) -> str:
        return self.group or self.section

    @property
    def section(self) -> str:
        return self.path.rpartition(".")[0]

    @property
    def name(self) -> str:
        return self.path.rpartition(".")[2]

    @property
    def caption(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def range_text(self) -> str:
        """The allowed values in words, such as "from 0 to 500"."""
        if self.limits is None:
            return ", ".join(self.choices)
        low, high = self.limits
        if math.isinf(high):
            return f"from {low:g} up"
        if low == 0 and self.least:
            return f"from {self.least:g} to {self.amount(high)}, or 0"
        return f"from {max(low, self.least or low):g} to {self.amount(high)}"

    def amount(self, number: float) -> str:
        """Return the number with its unit."""
        return f"{number:g}{self.unit}" if self.unit in ("", "°") else f"{number:g} {self.unit}"

    def is_usual(self, number: float) -> bool:
        low, high = self.usual or self.limits or (0, 0)
        return low <= number <= high

    def unit_advice(self, number: float) -> str:
        """Name the other unit in which this number would be a usual one, if there is any."""
        for other_unit, size in _MISTAKEN_UNITS.get(self.unit, {}).items():
            if number and self.is_usual(number * size):
                return (
                    f"it may be in {other_unit}, but the unit is {self.unit}: "
                    f"if so, give {number * size:g}"
                )
        return ""

    def checked(self, value: Any) -> Any:
        """Return the value as a float, a tuple of floats, text or None. Raises ValueError."""
        if self.limits is None:
            return self._checked_text(value)
        if self.optional and (value is None or str(value).lower() in ("", AUTOMATIC)):
            return None
        if not self.count:
            return self._checked_number(value, self.limits)
        if not isinstance(value, list | tuple) or self.count not in (len(value), ANY_COUNT):
            amount = "numbers" if self.count == ANY_COUNT else "four numbers, for A, B, C and D"
            raise ValueError(f"{quoted(value)} will not do; give a list of {amount}")
        return tuple(self._checked_number(item, self.limits) for item in value)

    def _checked_text(self, value: Any) -> str:
        if isinstance(value, bool) and "on" in self.choices:
            return "on" if value else "off"
        if not isinstance(value, str):
            raise ValueError(f"{quoted(value)} is not text; put it in quotes")
        if self.choices and value.lower() not in self.choices:
            raise ValueError(f"there is no {quoted(value)}; use {self.range_text}")
        return value.lower() if self.choices else value

    def _checked_number(self, value: Any, limits: tuple[float, float]) -> float:
        if not isinstance(value, int | float) or isinstance(value, bool):
            raise ValueError(f"{quoted(value)} will not do; give a number {self.range_text}")
        if not limits[0] <= value <= limits[1]:
            remedy = self.unit_advice(value) or f"give a number {self.range_text}"
            raise ValueError(f"{value:g} will not do; {remedy}")
        return float(value)


def key(path: str, default: Any = MISSING, **declaration: Any) -> Any:
    """Declare a dataclass field as an instrument key. The keywords are the fields of `Key`.

    A key without a default is one that each preset must give.
    """
    declared = Key(path=path, **declaration)
    if isinstance(default, bool):
        raise TypeError(f'{path}: declare a switch as text, with the choices "on" and "off"')
    if declared.limits is None and default is not MISSING and not isinstance(default, str):
        raise TypeError(f"{path}: this key holds numbers, so give its limits")
    return field(default=default, metadata={"key": declared})
