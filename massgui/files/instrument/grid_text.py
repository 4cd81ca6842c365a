"""A grid as people type it: a preset's name, or heights in km."""

import re
from collections.abc import Sequence

from massgui.errors import quoted
from massgui.files.instrument.keys import SettingError
from massgui.files.plain.columns import number
from restoration.layers.grids import GRIDS_M

GRIDS_KM = {name: tuple(m / 1e3 for m in heights) for name, heights in GRIDS_M.items()}


def parse_grid(text: str) -> tuple[float, ...]:
    """Raises SettingError. The heights are not yet checked against one another."""
    if text.strip() in GRIDS_KM:
        return GRIDS_KM[text.strip()]
    if text.strip().isdigit():
        names = ", ".join(GRIDS_KM)
        raise SettingError("grid_km", f"there is no grid {quoted(text)}; use {names}, or heights")
    try:
        return tuple(sorted(parse_numbers(text)))
    except ValueError as error:
        raise SettingError("grid_km", f"{error}; give heights in km, such as 0.5,1,2") from error


def parse_numbers(text: str) -> list[float]:
    """A comma separates them, unless blanks or semicolons do and it stands between digits."""
    text = text.strip(" []()")
    other_separator = ";" in text or re.search(r"\d\s+\d", text)
    numbers = []
    for field in filter(None, re.split(r"[\s;]+|,(?!\d)" if other_separator else r"[\s,]+", text)):
        if (value := number(field)) is None:
            raise ValueError(f"{quoted(field)} is not a number")
        numbers.append(value)
    return numbers


def numbers_text(numbers: Sequence[float]) -> str:
    return ", ".join(f"{value:g}" for value in numbers)
