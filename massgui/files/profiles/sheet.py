"""CSV with a header, as a program wrote it or as a spreadsheet saved it again."""

import csv
import math
import re
from abc import abstractmethod
from collections import Counter
from contextlib import suppress
from functools import lru_cache
from itertools import compress
from pathlib import Path
from typing import ClassVar

import fastnumbers
import numpy as np

from massgui.errors import InputError, quoted
from massgui.files.plain.columns import MAX_COLUMNS, without_outer_quotes
from massgui.files.plain.dates import DateOrderError, date_order, iso_times, parse_time
from massgui.files.profiles.reader import ImpossibleValue, Reader, value_of
from massgui.files.profiles.table import USUAL_DURATION_S, Table
from restoration.channels import Array

_SEPARATORS = ",;\t|"
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2},\d{3}")
# What a spreadsheet with a decimal comma makes of 1.01595: 101595, shown as 101.595.
_REGROUPED = re.compile(r"-?[1-9]\d{0,2}([.' \xa0]\d{3})+(,0*)?|-?[1-9]\d{3,}(,0*)?")
_COMMENT = re.compile(r'[" ]*#')
_HOLDS_A_TIME = re.compile(r"\d:\d\d.*[,;\t|]\W*\d")


class SheetReader(Reader):
    """Reads columns by their names, in any order. A second header starts a second table."""

    TIME_COLUMN: ClassVar[str]
    ORIGINAL: ClassVar[str]  # how to get the file again, once a spreadsheet has spoiled it

    def __init__(self, path: Path, details: bool = True) -> None:
        super().__init__(path, details)
        self._places: dict[str, int] = {}  # of each column, by its plain name
        self._width = 0
        self._separator = ","
        self._in_one_column = False
        # The lines that wait for `_flush`:
        self._cells: list[str] = []  # row after row, so that a column is a slice
        self._line_numbers: list[int] = []
        # Times are read last, since any row may settle whether the day or the month comes first.
        self._times: list[str] = []
        self._time_line_numbers: list[int] = []

    @staticmethod
    @abstractmethod
    def is_header(line: str) -> bool:
        """Tell whether this line, in lower case, names the columns."""

    @abstractmethod
    def _table(self) -> Table:
        """Make the waiting lines into rows, from `_texts` and `_numbers`. Times come later."""

    @classmethod
    def recognises(cls, head: list[str]) -> bool:
        return any(cls.is_header(line.lower()) for line in head)

    def finish(self) -> Table:
        table = super().finish()
        if (plain_s := iso_times(self._times)) is not None:
            return table.with_fields(time_s=plain_s)
        try:
            order = date_order(self._times)
        except DateOrderError as error:
            line_number = self._time_line_numbers[error.position]
            raise InputError(f"{self.path}, line {line_number}: {error}") from error
        # Rows from bare counts have no time, and are placed one after another from 1970 on.
        times_s = (np.arange(len(table)) + 0.5) * USUAL_DURATION_S
        for row in np.flatnonzero(table["dated"]).tolist():
            try:
                times_s[row] = parse_time(self._times[row], order)
            except ValueError as error:
                times_s[row] = math.nan
                self._skip(self._time_line_numbers[row], str(error))
        return table.with_fields(time_s=times_s).take(np.isfinite(times_s))

    def _read_line(self, line: str) -> None:
        if self.is_header(line.lower()):
            self._flush()
            self._read_header(line)
        elif _COMMENT.match(line):
            self._read_comment(line.strip('"# ').lower())
        elif self._places:
            self._read_row(line)
        elif _HOLDS_A_TIME.search(line):  # anything else up here is a title
            raise ValueError("a row stands above the header")

    def _read_comment(self, text: str) -> None:
        """Take note of a comment, which is given in lower case."""

    def _read_header(self, line: str) -> None:
        self._places = {}
        unquoted = without_outer_quotes(line)
        self._in_one_column = unquoted != line
        # Empty columns at the end may have another separator, if the others were never split.
        self._separator = max(_SEPARATORS, key=unquoted.rstrip(_SEPARATORS).count)
        names = [plain_name(x) for x in self._split(unquoted.lstrip("# ").rstrip(_SEPARATORS))]
        if len(names) > MAX_COLUMNS:
            raise InputError(
                f"{self.path}, line {self._line_number}: over {MAX_COLUMNS} columns are too many; "
                "check the file"
            )
        if twice := [name for name, count in Counter(names).items() if name and count > 1]:
            raise ValueError(f"two columns are called {quoted(twice[0])}")
        if self.TIME_COLUMN not in names:
            raise ValueError("the header's names are not separated by commas, semicolons or tabs")
        self._places = {name: place for place, name in enumerate(names)}
        self._width = len(names)

    def _read_row(self, line: str) -> None:
        if self._in_one_column:
            line = without_outer_quotes(line)
        cells = self._split(line.rstrip(_SEPARATORS.replace(self._separator, "")))
        if not any(map(str.strip, cells)):
            return
        if len(cells) != self._width:
            if len(cells) < self._width or any(map(str.strip, cells[self._width :])):
                raise ValueError(f"{len(cells)} columns where the header has {self._width}")
            cells = cells[: self._width]
        self._cells += cells
        self._line_numbers.append(self._line_number)

    def _split(self, line: str) -> list[str]:
        if '"' not in line:
            return line.split(self._separator)
        try:
            return next(csv.reader([line], delimiter=self._separator, skipinitialspace=True))
        except csv.Error as error:
            raise ValueError("not a line of a table") from error

    def _flush(self) -> None:
        if not self._cells:
            return
        try:
            table = self._table()
        except ValueError as error:
            raise InputError(f"{self.path}: {error}; check its header") from error
        times = self._texts(self.TIME_COLUMN)
        kept = self._keep(table, self._line_numbers).tolist()
        self._times += compress(times, kept)
        self._time_line_numbers += compress(self._line_numbers, kept)
        self._cells = []
        self._line_numbers = []

    def _has(self, name: str) -> bool:
        return plain_name(name) in self._places

    def _column(self, name: str) -> list[str]:
        return self._cells[self._places[plain_name(name)] :: self._width]

    def _texts(self, name: str) -> list[str]:
        """Return a column of the waiting lines. One that the file lacks is empty."""
        if not self._has(name):
            return [""] * len(self._line_numbers)
        cells = self._column(name)
        # Equal cells share one object, or a year's rows would hold as many copies.
        texts = {cell: cell.strip().removeprefix("'") for cell in set(cells)}
        return list(map(texts.__getitem__, cells))

    def _numbers(self, name: str) -> Array:
        """Return a column as numbers, with NaN for none. A line that has text there is skipped."""
        cells = self._column(name) if self._has(name) else []
        if not any(cells):
            return np.full(len(self._line_numbers), np.nan)
        if self._separator != ",":
            cells = [cell.replace(",", ".") for cell in cells]
        with suppress(ValueError):  # the fast way, for a column of plain numbers
            return fastnumbers.try_array(cells, on_fail=_nan_if_empty, inf=math.nan)
        return np.array([self._number(row, text) for row, text in enumerate(self._texts(name))])

    def _number(self, row: int, text: str) -> float:
        try:
            if self._separator == "," and _THOUSANDS_OR_DECIMALS.fullmatch(text):
                raise ValueError(f"{text} may mean thousands or decimals")
            return value_of(text)
        except ValueError as error:
            self._refuse_if_regrouped(row, text, str(error))
            self._skip(self._line_numbers[row], str(error))
            return math.nan

    def _reject(self, line_number: int, impossible: ImpossibleValue) -> None:
        start = impossible.row * self._width
        for cell in self._cells[start : start + self._width]:
            with suppress(ValueError):
                if value_of(cell) == impossible.value:
                    self._refuse_if_regrouped(impossible.row, cell.strip(), str(impossible))
        super()._reject(line_number, impossible)

    def _refuse_if_regrouped(self, row: int, cell: str, problem: str) -> None:
        """Refuse the whole file: other numbers in it will be wrong too, and look possible."""
        if self._separator != "," and _REGROUPED.fullmatch(cell):
            raise InputError(
                f"{self.path}, line {self._line_numbers[row]}: {problem}; a spreadsheet has taken "
                f"the decimal points for marks of thousands. {self.ORIGINAL}"
            )


def _nan_if_empty(cell: str) -> float:
    if cell:
        raise ValueError
    return math.nan


@lru_cache(maxsize=MAX_COLUMNS)
def plain_name(name: str) -> str:
    """Return a column's name in lower case, with single blanks between its words."""
    return " ".join(re.sub(r"_|(?<=[a-z])-(?=[a-z])", " ", name.lower()).split()).removeprefix("'")
