"""Settings as people type them into a field or an option: a number, or a grid of heights."""

import re
from collections.abc import Sequence
from itertools import pairwise

from massgui.errors import quoted
from massgui.files.plain.columns import number
from massgui.models.declaration import AUTOMATIC, Key
from massgui.models.keys import SettingError
from massgui.sky.angles import parse_typed_angle
from restoration.layers.grids import GRIDS_M

# Thousands that are set apart beyond doubt: by blanks or apostrophes, or beside a decimal mark.
_GROUPED = re.compile(r"[-+]?\d{1,3}(?P<mark>[ '’,.])\d{3}(?:(?P=mark)\d{3})*(?:[.,]\d+)?")
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
GRIDS_KM = {name: tuple(m / 1e3 for m in heights) for name, heights in GRIDS_M.items()}


def parse_typed(key: Key, text: str) -> float | None:
    """Return the number that the text stands for, in the key's unit; None leaves the key unset.

    It reads decimal commas, thousands, a trailing unit, and angles in any usual spelling. The range
    is not checked. Raises ValueError, also where two readings are possible.
    """
    text = " ".join(text.replace("−", "-").split())
    if key.optional and text.lower() in ("", AUTOMATIC):
        return None
    if not text:
        raise ValueError(f"it is empty; give a number {key.range_text}")
    if key.hemispheres:
        return parse_typed_angle(text, key.hemispheres)
    if key.unit and text.lower().endswith(key.unit.lower()):
        digits = text[: -len(key.unit)].strip()
    else:
        digits = text
    if _THOUSANDS_OR_DECIMALS.fullmatch(digits):
        return _thousands_or_decimals(key, digits)
    if grouped := _GROUPED.fullmatch(digits):
        digits = digits.replace(grouped["mark"], "")
    value = number(digits)
    if value is None:
        raise ValueError(f"{quoted(text)} will not do; give a number {key.range_text}")
    return value


def _thousands_or_decimals(key: Key, digits: str) -> float:
    """Choose between 2200 and 2.2 for `2,200` or `2.200`, by which of them a real unit has."""
    decimal = float(digits.replace(",", "."))
    thousands = float(re.sub("[.,]", "", digits))
    if not key.is_usual(thousands):
        return decimal
    if not key.is_usual(decimal):
        return thousands
    if "." in digits:  # the form itself shows numbers with a decimal point
        return decimal
    raise ValueError(f"{digits} may be {thousands:g} or {decimal:g}; type one of those")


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
