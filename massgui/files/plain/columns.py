"""Columns of numbers, whatever separates them and whatever stands above them."""

import csv
import math
import re

MAX_COLUMNS = 1000

_BLANK_BETWEEN_NUMBERS = re.compile(r"\d\s+[-+]?[\d.]")
_ONE_QUOTED_CELL = re.compile(r'"((?:[^"]|"")*+)"[,;\t]*')


def without_outer_quotes(line: str) -> str:
    """Undo what a spreadsheet does to a line that it has taken for a single cell."""
    if line.startswith('"') and (match := _ONE_QUOTED_CELL.fullmatch(line)):
        return match[1].replace('""', '"')
    return line


def separator(line: str) -> str | None:
    """Return what separates this line's fields, or None if blanks do."""
    for candidate in ";\t|":
        if candidate in line:
            return candidate
    return "," if "," in line and not _BLANK_BETWEEN_NUMBERS.search(line) else None


def split_fields(line: str) -> list[str]:
    """Return a line's fields, without its comment and the empty ones at its end."""
    # Zeros are left by a power cut, \ufeff is a byte order mark, and \x1a ends a file of DOS.
    text = without_outer_quotes(line.replace("\0", " ").strip(" \r\ufeff\x1a"))
    text = text.partition("#")[0].strip(" ")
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
    """Read a finite number, with a decimal point or comma. Anything else gives None."""
    try:  # float() would read 1_0 as 10, so an underscore is made unreadable
        value = float(field.replace(",", ".").replace("−", "-").replace("_", "?"))
    except ValueError:
        return None
    return value if math.isfinite(value) else None
