"""A grid as people type it: a preset's name, or heights in km."""

import re
from collections.abc import Sequence
from itertools import pairwise

from massgui.errors import quoted
from massgui.files.plain.columns import number
from massgui.models.keys import SettingError
from restoration.layers.grids import GRIDS_M

GRIDS_KM = {name: tuple(m / 1e3 for m in heights) for name, heights in GRIDS_M.items()}


def parse_grid(text: str) -> tuple[float, ...]:
    """Return the heights in km, not yet checked against one another. Raises SettingError."""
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
    """Return a list of heights, whose commas may separate them or mark their decimals.

    Raises ValueError, also where both readings are possible.
    """
    text = text.strip(" [](),").removesuffix("km")
    if ";" in text or re.search(r"\d\s+\d", text):
        return _numbers(re.split(r"[\s;]+|,(?!\d)", text))
    separated = _numbers(re.split(r"[\s,]+", text))
    fields = re.split(r"\s*,\s+", text)
    may_be_decimals = len(fields) > 1 and all(re.fullmatch(r"\d+(,\d+)?", x) for x in fields)
    if may_be_decimals and len(fields) < len(separated):
        decimals = _numbers(fields)
        if not _rises_from_zero(separated):
            return decimals
        if _rises_from_zero(decimals):
            raise ValueError(f"this may be {numbers_text(decimals)} or {numbers_text(separated)}")
    if re.search(r"(?<![\d.])0,\d", text) and "." not in text:
        raise ValueError("its commas seem both to mark decimals and to separate the numbers")
    return separated


def _numbers(fields: list[str]) -> list[float]:
    numbers = []
    for field in filter(None, fields):
        value = number(field)
        if value is None:
            raise ValueError(f"{quoted(field)} is not a number")
        numbers.append(value)
    return numbers


def _rises_from_zero(numbers: list[float]) -> bool:
    return all(lower < higher for lower, higher in pairwise([0, *numbers]))


def numbers_text(numbers: Sequence[float]) -> str:
    return ", ".join(f"{value:g}" for value in numbers)
