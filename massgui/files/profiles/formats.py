"""Telling the formats of finished profiles apart, and reading a file of any of them."""

import numpy as np

from massgui.errors import InputError
from massgui.files.plain.line_warnings import LineWarnings
from massgui.files.plain.text import Progress, Warn, line_chunks
from massgui.files.profiles.eso import EsoExport
from massgui.files.profiles.joining import FileResults
from massgui.files.profiles.mauna_kea import MaunaKea
from massgui.files.profiles.reader import Reader
from massgui.files.profiles.result_table import ResultTable
from massgui.files.profiles.t_lines import TLines
from massgui.files.profiles.table import USUAL_DURATION_S, Table

_READERS: tuple[type[Reader], ...] = (TLines, ResultTable, EsoExport, MaunaKea)
_LONGEST_ACCUMULATION_S = 3600.0


def reader_for(head: list[str]) -> type[Reader] | None:
    """Return the reader of a file that begins with these lines, if there is one."""
    return next((reader for reader in _READERS if reader.recognises(head)), None)


def read_profiles(
    reader: Reader, warn: Warn, progress: Progress | None = None, growing: bool = False
) -> FileResults:
    """Read the reader's file, and sort its rows by time. Raises InputError if it has none.

    A damaged line is skipped with a warning. If the file is `growing`, a last line that has no end
    yet is left for the next time.
    """
    path = reader.path
    for lines in line_chunks(path, progress, warn, growing):
        reader.feed(lines)
    table = reader.finish()
    if not len(table):
        raise InputError(_why_empty(reader))
    unique = _one_for_each_time(table)
    if repeats := len(table) - len(unique):
        reader.warnings.add(f"{repeats} rows are left out, since another has the same time")
    for warning in sorted(reader.warnings):
        warn(f"{path}: {warning}")
    line_warnings = LineWarnings(str(path))
    for line_number, problem in sorted(reader.skipped.items()):
        line_warnings.add(line_number, f"{problem}; the line is skipped")
    for warning in line_warnings.take():
        warn(warning)
    if line_warnings.overflowed:
        warn(f"{path}: {len(reader.skipped)} lines are skipped in all")
    return FileResults(
        path=path, table=_with_durations(unique), rank=reader.RANK, lag_s=reader.lag_s
    )


def _why_empty(reader: Reader) -> str:
    if not reader.skipped:
        return f"{reader.path}: it has no rows of results; check the file"
    line_number, problem = min(reader.skipped.items())
    return f"{reader.path}, line {line_number}: {problem}, and no row can be read; check the file"


def _one_for_each_time(table: Table) -> Table:
    """Sort by time, and keep the last good row of each time, or else its last row."""
    order = np.lexsort((~table.flagged, table["time_s"]))
    is_last = np.diff(table["time_s"][order], append=np.inf) > 0
    return table.take(order[is_last])


def _with_durations(table: Table) -> Table:
    """Return the table with a duration for each row.

    No format states them: a row lasts until the next, or the usual step if a gap follows.
    """
    steps = np.diff(table["time_s"], append=np.inf)
    short = np.sort(steps[steps <= _LONGEST_ACCUMULATION_S])
    usual = short[(len(short) - 1) // 2] if len(short) else USUAL_DURATION_S
    return table.with_fields(duration_s=np.where(steps <= 1.5 * usual, steps, usual))
