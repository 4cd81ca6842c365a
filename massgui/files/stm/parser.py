"""Lines of a .stm file to records. No I/O, so a file and a live night take the same way."""

import re
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from itertools import groupby

import numpy as np

from massgui.files.star_list import parse_star
from massgui.files.stm.records import Mode, NewMode, NewStar, Parameter, Record, Seconds
from restoration.moments import MEANS, MOMENT_COUNT

_LINE = re.compile(r"(\w)\s+(\d{4})[-/.](\d\d?)[-/.](\d\d?)[\sT]+(\d\d?):(\d\d?):([\d.]+)Z?(\s.*)?")
_PLAIN_SECOND = re.compile(r"m (19[7-9]|20\d)\d-\d\d-\d\d \d\d:\d\d:\d\d ")
_PADDING = " \t\r\0\ufeff\x1a"


def looks_like_stm(lines: list[str]) -> bool:
    return any((x := _LINE.fullmatch(line.strip(_PADDING))) and x[1] in "POMmd" for line in lines)


class StmParser:
    """A damaged line is skipped, and `warn` is told its number and what is wrong."""

    def __init__(self, warn: Callable[[int, str], None]) -> None:
        self._warn = warn
        self._line_number = 0

    def feed(self, lines: list[str]) -> Iterator[Record]:
        for plain, run in groupby(lines, lambda line: bool(_PLAIN_SECOND.match(line))):
            group = list(run)
            if plain and (seconds := _plain_seconds(group)):
                self._line_number += len(group)
                yield seconds
            else:
                yield from filter(None, map(self._record, group))

    def _record(self, line: str) -> Record | None:
        self._line_number += 1
        text = line.strip(_PADDING)
        if not text or text[0] not in "POMm" or text[1:2].strip():
            return None
        try:
            return _parse(text, self._line_number)
        except ValueError as error:
            self._warn(self._line_number, f"{error}; the line is skipped")
        # What follows must not pass for the star or the mode that went before.
        unknown: dict[str, Record] = {"O": NewStar(None), "M": NewMode(np.nan, Mode.FLUX)}
        return unknown.get(text[0])


def _plain_seconds(lines: list[str]) -> Seconds | None:
    """The fast way, for `m` lines that are all as they should be."""
    try:
        times = np.array([line[2:21] for line in lines], "datetime64[s]").astype(float)
        moments = np.loadtxt([line[21:].rstrip() or "x" for line in lines], ndmin=2, comments=None)
        _check_moments(moments)
    except ValueError:
        return None
    return Seconds(times, moments)


def _check_moments(moments: np.ndarray) -> None:
    if moments.shape[1] != MOMENT_COUNT:
        raise ValueError(f"{moments.shape[1]} numbers where {MOMENT_COUNT} belong")
    if not (np.abs(moments) < 1e9).all() or (moments[:, MEANS] < 0).any():
        raise ValueError("a number is impossible")


def _parse(text: str, line_number: int) -> Record:
    match = _LINE.fullmatch(text)
    if not match or not 1970 < int(match[2]) < 2200 or not 0 <= float(match[7]) < 61:
        raise ValueError("no date and time such as 2020-03-20 00:00:30")
    year, month, day, hour, minute = map(int, match.group(2, 3, 4, 5, 6))
    time_s = datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp() + float(match[7])
    kind, rest = match[1], (match[8] or "").strip()
    if kind == "P":
        key, equals, value = rest.partition("=")
        if not equals:
            raise ValueError("no key = value")
        return Parameter(line_number, key.strip(), value.strip())
    if kind == "O":
        return NewStar(parse_star(rest))
    if kind == "M":
        named = (mode for mode in reversed(Mode) if mode.value.lower() in rest.lower())
        return NewMode(time_s, next(named, Mode.FLUX))
    try:
        moments = np.array([rest.replace(",", ".").split()], dtype=float)
    except ValueError:
        raise ValueError("something among the moments is not a number") from None
    _check_moments(moments)
    return Seconds(np.array([time_s]), moments)
