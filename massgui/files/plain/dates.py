"""Dates and times as programs write them, and as spreadsheets save them again."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from enum import Enum

import numpy as np

from massgui.errors import quoted
from restoration.channels import Array

_ISO = re.compile(r"(?:19[89]|20\d)\d-\d\d-\d\d[T ]\d\d:\d\d:\d\dZ?", re.ASCII)
# An optional weekday; the date's parts a, b and c, with the mark after the first; the clock.
_DATE_AND_CLOCK = re.compile(
    r"(?:[A-Z]{3,9},? )??(?P<a>\w+)(?P<mark>[-/. ]) ?(?P<b>\w+)[-/., ]+(?P<c>\d+)[.,]?[ T]+"
    r"(?P<hour>\d\d?)(?P<rest>:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(?P<half>[AP]M)? ?"
    r"(?:UTC?|GMT|Z)?(?P<zone>[-+]\d\d(?::?\d\d)?)?",
    re.ASCII,
)
_YEAR_LAST = re.compile(r"(\d\d?)[-/](\d\d?)[-/]\d{2,4}\b", re.ASCII)
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_REMEDY = "write the dates as 2020-03-20"


class DateOrder(Enum):
    """How a file means a date such as 01/02/2024."""

    DAY_FIRST = "day"
    MONTH_FIRST = "month"


class DateOrderError(ValueError):
    """A file's dates do not show whether the day or the month comes first."""

    def __init__(self, position: int, problem: str) -> None:
        super().__init__(problem)
        self.position = position  # of the text that shows the problem


def iso_times(texts: Sequence[str]) -> Array | None:
    """Return seconds since 1970 the fast way, or None unless all texts are plain ISO times."""
    if all(map(_ISO.fullmatch, texts)):
        with suppress(ValueError):
            return np.array([text[:19] for text in texts], "datetime64[s]").astype(float)
    return None


def date_order(texts: Sequence[str]) -> DateOrder:
    """Work out from all of a file's times whether the day or the month comes first.

    Raises DateOrderError if it matters and no time settles it, or if two times disagree.
    """
    settled: dict[DateOrder, int] = {}  # the position of the first text that proves each order
    doubtful = None  # the position of the first text that could be read in both
    for position, text in enumerate(texts):
        if not (match := _YEAR_LAST.match(text)):
            continue
        first, second = int(match[1]), int(match[2])
        if first > 12 >= second:
            settled.setdefault(DateOrder.DAY_FIRST, position)
        elif second > 12 >= first:
            settled.setdefault(DateOrder.MONTH_FIRST, position)
        elif first != second and doubtful is None:
            doubtful = position
    if len(settled) == 2:
        earlier, later = sorted(settled.values())
        both = f"{quoted(texts[earlier])} and {quoted(texts[later])}"
        raise DateOrderError(later, f"{both} put the day and month in different orders; {_REMEDY}")
    if not settled and doubtful is not None:
        problem = "may have the day or the month first, and no other row settles it"
        raise DateOrderError(doubtful, f"{quoted(texts[doubtful])} {problem}; {_REMEDY}")
    return next(iter(settled), DateOrder.DAY_FIRST)


def parse_time(text: str, order: DateOrder) -> float:
    """Return seconds since 1970. A time that names no zone is UTC. Raises ValueError."""
    if match := _DATE_AND_CLOCK.fullmatch(" ".join(text.upper().split())):
        with suppress(ValueError):
            year, month, day = _year_month_day(match, order)
            hour = int(match["hour"])
            if match["half"] == "AM":
                hour %= 12
            elif match["half"] == "PM":
                hour = hour % 12 + 12
            clock = f"{hour:02}{match['rest']}{match['zone'] or ''}"
            return _seconds(datetime.fromisoformat(f"{year:04}-{month:02}-{day:02}T{clock}"))
    raise ValueError(f"{quoted(text)} is not a time such as 2020-03-20T00:00:30")


def _year_month_day(match: re.Match[str], order: DateOrder) -> tuple[int, int, int]:
    a, b, c = match.group("a", "b", "c")
    if len(a) == 4 and a.isdigit():
        year, month, day = a, b, c
    elif a.isalpha():
        month, day, year = a, b, c
    elif b.isalpha() or match["mark"] == "." or order is DateOrder.DAY_FIRST:
        day, month, year = a, b, c
    else:
        month, day, year = a, b, c
    if match["mark"] == " " and len(year) < 4 and month.isdigit():
        raise ValueError("any of the three numbers may be the year")
    if len(year) == 2:
        year = f"19{year}" if year >= "90" else f"20{year}"
    month_number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
    return int(year), month_number, int(day)


def _seconds(time: datetime) -> float:
    if not 1970 < time.year < 2200:
        raise ValueError("the year is impossible")
    return (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()
