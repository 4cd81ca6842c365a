"""Columns of numbers, whatever separates them and whatever stands above them."""

import csv
import math
import re

_BLANK_BETWEEN_NUMBERS = re.compile(r"\d\s+[-+]?[\d.]")


def separator(line: str) -> str | None:
    """What separates this line's fields; None for blanks."""
    for candidate in ";\t|":
        if candidate in line:
            return candidate
    return "," if "," in line and not _BLANK_BETWEEN_NUMBERS.search(line) else None


def split_fields(line: str) -> list[str]:
    """A line's fields, less its comment and the empty ones at its end."""
    text = line.partition("#")[0].replace("\0", " ").strip(" \r\ufeff\x1a")
    between = separator(text)
    if between is None:
        fields = text.split()
    elif '"' in text and len(text) < csv.field_size_limit():
        fields = next(csv.reader([text], delimiter=between, skipinitialspace=True))
    else:
        fields = text.split(between)
    fields = [field.strip().strip("\"'") for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def number(field: str) -> float | None:
    """A finite number, with a decimal point or comma; None for anything else."""
    try:
        value = float(field.replace(",", ".").replace("−", "-").replace("_", "?"))
    except ValueError:
        return None
    return value if math.isfinite(value) else None
