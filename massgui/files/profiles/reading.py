"""Telling the formats apart, and what is done to the rows of any of them."""

from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from massgui.errors import InputError
from massgui.files.plain.line_warnings import LineWarnings
from massgui.files.plain.text import Progress, Warn, line_chunks
from massgui.files.profiles.eso import EsoExport
from massgui.files.profiles.mauna_kea import MaunaKea
from massgui.files.profiles.reader import USUAL_DURATION_S, Reader
from massgui.files.profiles.result_table import ResultTable
from massgui.files.profiles.t_lines import TLines
from massgui.files.results import Row

_READERS: tuple[type[Reader], ...] = (TLines, ResultTable, EsoExport, MaunaKea)
_LONGEST_ACCUMULATION_S = 3600.0


def reader_for(head: list[str]) -> type[Reader] | None:
    return next((reader for reader in _READERS if reader.recognises(head)), None)


def read_profiles(
    path: Path, reader_type: type[Reader], warn: Warn, progress: Progress | None = None
) -> list[Row]:
    """The rows by time. A damaged line is skipped with a warning. Raises InputError."""
    reader, damage, first_fault = reader_type(path), LineWarnings(str(path)), ""
    for line_number, line in enumerate(chain.from_iterable(line_chunks(path, progress, warn)), 1):
        try:
            reader.feed(line.strip(" \0\ufeff\x1a"))
        except ValueError as error:
            damage.add(line_number, f"{error}; the line is skipped")
            first_fault = first_fault or f", line {line_number}: {error}, and no row can be read"
    if not reader.rows:
        raise InputError(f"{path}{first_fault or ': it has no rows of results'}; check the file")
    rows = _one_for_each_time(reader.rows)
    if repeats := len(reader.rows) - len(rows):
        reader.notes.add(f"{repeats} rows are left out, since another has the same time")
    for warning in [*(f"{path}: {note}" for note in sorted(reader.notes)), *damage.take()]:
        warn(warning)
    return _with_durations(rows)


def _one_for_each_time(rows: list[Row]) -> list[Row]:
    """The last good row of each time, or else the last."""
    chosen: dict[float, Row] = {}
    for row in rows:
        if not row.flags or chosen.get(row.time_s, row).flags:
            chosen[row.time_s] = row
    return [chosen[time_s] for time_s in sorted(chosen)]


def _with_durations(rows: list[Row]) -> list[Row]:
    """No format states them: a row lasts until the next, or the usual step if a gap follows."""
    steps = np.diff([row.time_s for row in rows]).tolist()
    short = sorted(step for step in steps if step <= _LONGEST_ACCUMULATION_S)
    usual = short[(len(short) - 1) // 2] if short else USUAL_DURATION_S
    return [
        replace(row, duration_s=step if step <= 1.5 * usual else usual)
        for row, step in zip(rows, [*steps, usual], strict=True)
    ]
