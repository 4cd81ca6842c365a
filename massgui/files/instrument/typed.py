"""One setting's number as people type it into a field."""

import re

from massgui.errors import quoted
from massgui.files.plain.columns import number
from massgui.models.declaration import AUTOMATIC, Key
from massgui.sky.angles import parse_typed_angle

# Thousands that are set apart beyond doubt: by blanks or apostrophes, or beside a decimal mark.
_GROUPED = re.compile(r"[-+]?\d{1,3}(?P<mark>[ '’,.])\d{3}(?:(?P=mark)\d{3})*(?:[.,]\d+)?")
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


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
