"""Lines of a .stm file to records. No I/O, so a file and a live night take the same way."""

import re
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from itertools import groupby

import fastnumbers
import numpy as np

from massgui.files.plain.columns import without_outer_quotes
from massgui.files.star_list import parse_star
from massgui.files.stm.records import Mode, Motion, NewMode, NewStar, Parameter, Record, Seconds
from restoration.channels import Array
from restoration.counting.moments import LAG_0, MEANS, MOMENT_COUNT
from restoration.dimm.motion import FRAMES, MOTION_COUNT

NO_KIND = "it does not begin with a letter, a date and a time"

_LINE = re.compile(r"(\w)\s+(\d{4})[-/.](\d\d?)[-/.](\d\d?)[\sT]+(\d\d?):(\d\d?):([\d.]+)Z?(\s.*)?")
_PLAIN_STAMPS = re.compile(r"(?:(?:19[89]|20\d)\d-\d\d-\d\d \d\d:\d\d:\d\d )*", re.ASCII)
# Where a file without a last line end has been joined to the next.
_JOINT = re.compile(r"(?<=.)(?=[POMmd] \d{4}-\d\d-\d\d \d\d:\d\d:\d\d )")
_ANY_TEXT = re.compile(r"\w")
_MANY_NUMBERS = re.compile(r"(?:\s[-+]?\d[-+.\deE]{0,20}){8}")  # more than any title has
_PADDING = " \t\r\0\ufeff\x1a"


def line_kind(line: str) -> str:
    """Return the letter that stands alone at the start of a line, or "" if none does."""
    return "" if line[1:2].strip() else line[:1]


def line_kinds(lines: list[str]) -> set[str]:
    """Return the letters that begin those lines which go on with a date and a time."""
    texts = (without_outer_quotes(line.strip(_PADDING)) for line in lines)
    return {match[1] for text in texts if (match := _LINE.fullmatch(text))}


class StmParser:
    """Turns lines into records. `warn` is told the number of a line that is left out, and why."""

    def __init__(self, warn: Callable[[int, str], None]) -> None:
        self._warn = warn
        self._line_number = 0
        self._past_title = False
        self._has_mode = False
        self._said: set[str] = set()

    def feed(self, lines: list[str]) -> Iterator[Record]:
        """Yield these lines' records. Within a run of `m` and `d` lines, the DIMM's come first."""
        for measured, run in groupby(lines, lambda line: line[:2] in ("m ", "d ")):
            group = list(run)
            if measured and (records := _plain_records(group)):
                self._past_title = True
                self._check_mode(records, self._line_number + 1)
                self._line_number += len(group)
                yield from records
                continue
            for line in group:
                self._line_number += 1
                text = without_outer_quotes(line.strip(_PADDING))
                if text and not text.startswith("#"):
                    yield from filter(None, map(self._record, _JOINT.split(text)))

    def _record(self, line: str) -> Record | None:
        text = line.strip(_PADDING)
        kind = line_kind(text)
        if kind not in ("P", "O", "M", "m", "d"):
            self._note_unknown(text)
            return None
        self._past_title = True
        self._has_mode |= kind == "M"
        try:
            record = _parse(text, self._line_number)
        except ValueError as error:
            self._warn(self._line_number, f"{error}; the line is skipped")
            return _in_place_of_damaged(kind)
        if isinstance(record, NewMode) and record.mode.value.lower() not in text.lower():
            problem = "the mode is not Normal, Background or Flux, so its seconds are left out"
            self._warn_once(self._line_number, problem)
        self._check_mode([record], self._line_number)
        return record

    def _check_mode(self, records: list[Record], line_number: int) -> None:
        if not self._has_mode and any(isinstance(record, Seconds) for record in records):
            self._warn_once(line_number, "the m lines before the first M line are left out")

    def _note_unknown(self, text: str) -> None:
        if match := _LINE.fullmatch(text):
            problem = f"lines of the kind {match[1]} are not known, and are left out"
            self._warn_once(self._line_number, problem)
        elif is_damaged(text, self._past_title):
            self._warn(self._line_number, f"{NO_KIND}; the line is skipped")

    def _warn_once(self, line_number: int, problem: str) -> None:
        if problem not in self._said:
            self._said.add(problem)
            self._warn(line_number, problem)


def is_damaged(line: str, past_title: bool) -> bool:
    """Tell whether a line that lacks a kind, a date and a time has lost them, or is mere text."""
    if line.startswith("#") or _LINE.fullmatch(line):
        return False
    return bool((_ANY_TEXT if past_title else _MANY_NUMBERS).search(line))


def _in_place_of_damaged(kind: str) -> Record | None:
    """What follows a damaged O or M line must not pass for the star or the mode before it."""
    if kind == "O":
        return NewStar(time_s=np.nan, star=None)
    if kind == "M":
        return NewMode(time_s=np.nan, mode=Mode.FLUX)
    return None


def split_line(line: str) -> tuple[str, float, str]:
    """Return a line's kind, its time in seconds since 1970, and the rest. Raises ValueError."""
    match = _LINE.fullmatch(line.strip(_PADDING))
    if not match or not 1970 < int(match[2]) < 2200 or not 0 <= float(match[7]) < 61:
        raise ValueError("no date and time such as 2020-03-20 00:00:30")
    year, month, day, hour, minute = map(int, match.group(2, 3, 4, 5, 6))
    time_s = datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp() + float(match[7])
    return match[1], time_s, (match[8] or "").strip()


def _plain_records(lines: list[str]) -> list[Record] | None:
    """Read `m` and `d` lines the fast way. Return None unless all are as they should be."""
    stamps = "".join([line[2:22] for line in lines])
    if len(stamps) != 20 * len(lines) or not _PLAIN_STAMPS.fullmatch(stamps):
        return None
    records = []
    try:
        for kind in "dm":
            if own := [line for line in lines if line[0] == kind]:
                times = np.array([line[2:21] for line in own], "datetime64[s]").astype(float)
                records.append(_measured(kind, times, _numbers([line[22:] for line in own])))
    except ValueError:
        return None
    return records


def _numbers(texts: list[str]) -> Array:
    """Return a row of numbers for each text. Raises ValueError unless all have equally many."""
    # One split of bytes is the fastest way. The marks show that no row is longer than another.
    words = " | ".join([*texts, ""]).encode("ascii").split()
    width = words.index(b"|")
    if words[width :: width + 1] != [b"|"] * len(texts):
        raise ValueError("the rows differ in length")
    del words[width :: width + 1]
    return fastnumbers.try_array(words).reshape(len(texts), width)


def _measured(kind: str, times_s: Array, rows: Array) -> Record:
    """Make the record of `m` or `d` lines from their numbers. Raises ValueError."""
    if kind == "m":
        _check_moments(rows)
        return Seconds(times_s, rows)
    if rows.shape[1] != MOTION_COUNT:
        raise ValueError(f"{rows.shape[1]} numbers where {MOTION_COUNT} belong")
    if not (np.abs(rows) < 1e12).all() or (rows[:, FRAMES] < 0).any():
        raise ValueError("a number is impossible")
    return Motion(times_s, rows)


def _check_moments(moments: Array) -> None:
    if moments.shape[1] != MOMENT_COUNT:
        raise ValueError(f"{moments.shape[1]} numbers where {MOMENT_COUNT} belong")
    sizes = np.abs(moments)
    if not sizes.max() < 1e9 or moments[:, MEANS].min() < 0:
        raise ValueError("a number is impossible")
    # No covariance exceeds the variance, but 1.5e-05 that has lost its end does.
    if (sizes[:, -1] > 2 * sizes[:, LAG_0][:, 3] + 1e-3).any():
        raise ValueError("the last number is impossible, or cut off")


def _parse(text: str, line_number: int) -> Record:
    kind, time_s, rest = split_line(text)
    if kind == "P":
        key, equals, value = rest.partition("=")
        if not equals:
            raise ValueError("no key = value")
        return Parameter(line_number, key.strip(), value.strip())
    if kind == "O":
        return NewStar(time_s, parse_star(rest))
    if kind == "M":
        named = (mode for mode in reversed(Mode) if mode.value.lower() in rest.lower())
        return NewMode(time_s, next(named, Mode.FLUX))
    try:
        moments = np.array([rest.partition("#")[0].replace(",", ".").split()], dtype=float)
    except ValueError:
        raise ValueError("something among its values is not a number") from None
    return _measured(kind, np.array([time_s]), moments)
