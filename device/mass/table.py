"""A unit's addresses, command codes, status bits and scales. They are data, never constants."""

import difflib
import math
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import resources

FORMAT_VERSION = 1
EMULATOR_TABLE = resources.FOLDER / "commands" / "emulator.toml"

# The whole numbers that each section, or key, may hold.
_RANGES = {
    "addresses": range(32),
    "counter": range(32, 256),  # a lower code would be read as the length of data
    "auxiliary": range(32, 256),
    "status_bits": range(8),
    "link.baud": range(9600, 4_000_001),
    "link.block_exposures": range(1, 8),
}


@dataclass(frozen=True)
class CommandTable:
    """All that differs between units: addresses, command codes, status bits and scales."""

    baud: int
    identity: str
    block_exposures: int
    addresses: Mapping[str, int]
    counter: Mapping[str, int]
    auxiliary: Mapping[str, int]
    status_bits: Mapping[str, int]
    scales: Mapping[str, float]

    @property
    def highest_threshold_mv(self) -> float:
        return max(self.value("threshold", "mv", steps) for steps in (0, 255))

    def value(self, quantity: str, unit: str, steps: int) -> float:
        """Return the value, in `unit`, that a number on the wire stands for."""
        zero, step = self._scale(quantity, unit)
        return zero + steps * step

    def steps(self, quantity: str, unit: str, value: float) -> int:
        """Return the number on the wire that is nearest to this value in `unit`."""
        zero, step = self._scale(quantity, unit)
        return round((value - zero) / step)

    def _scale(self, quantity: str, unit: str) -> tuple[float, float]:
        return self.scales[f"{quantity}_zero_{unit}"], self.scales[f"{quantity}_step_{unit}"]


@cache
def _template() -> dict[str, Any]:
    return tomllib.loads(EMULATOR_TABLE.read_text(encoding="utf-8"))


def emulator_table() -> CommandTable:
    return parse_table(_template())


def parse_table(document: Mapping[str, Any]) -> CommandTable:
    """Check a table against the emulator's, which has every name. Raises ValueError."""
    given = _flatten(document)
    expected = _flatten(_template())
    for name in given:
        if name not in expected:
            nearest = difflib.get_close_matches(name, expected, n=1, cutoff=0)[0]
            raise ValueError(f"unknown key {name}; did you mean {nearest}?")
    if missing := [name for name in expected if name not in given]:
        raise ValueError(
            f"the table is incomplete; add from the unit's manual: {', '.join(missing)}"
        )
    for name, value in given.items():
        _check_value(name, value)
    for section in ("addresses", "counter", "auxiliary", "status_bits"):
        _check_distinct(section, document[section])
    sections: dict[str, Any] = {k: v for k, v in document.items() if isinstance(v, Mapping)}
    return CommandTable(**sections.pop("link"), **sections)


def _flatten(document: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for section, table in document.items():
        if isinstance(table, Mapping):
            flat |= {f"{section}.{key}": value for key, value in table.items()}
        elif section != "format_version":
            flat[section] = table
    return flat


def _check_value(name: str, value: object) -> None:
    allowed = _RANGES.get(name) or _RANGES.get(name.partition(".")[0])
    if allowed:
        if type(value) is not int or value not in allowed:
            raise ValueError(
                f"{name} is {value!r}; give a whole number from {allowed[0]} to {allowed[-1]}"
            )
    elif name == "link.identity":
        if not isinstance(value, str):
            raise ValueError(f"{name} is {value!r}; give text in quotes")
    elif not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(f"{name} is {value!r}; give a number")
    elif "_step_" in name and value == 0:
        raise ValueError(f"{name} is 0; give the size of one step")


def _check_distinct(section: str, values: Mapping[str, int]) -> None:
    seen: dict[int, str] = {}
    for key, value in values.items():
        if (other := seen.setdefault(value, key)) != key:
            raise ValueError(f"{section}.{key} is the same as {section}.{other}; correct one")
