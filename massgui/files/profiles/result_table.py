"""massgui's own result table, read back."""

import re

import numpy as np

from massgui.errors import quoted
from massgui.files.profiles.reader import check_heights, value_of, with_flag
from massgui.files.profiles.sheet import SheetReader
from massgui.files.profiles.table import (
    DETAIL_FIELDS,
    EMPTY,
    LAYER_FIELDS,
    Grid,
    Table,
    Values,
    as_array,
    repeated,
)
from massgui.files.results import Column, columns

_LAYER = re.compile(r"j ([\d.,]+)km")
_RESULT = re.compile(r"(seeing|theta0|tau0)[_ ]|j[_ ][\d.,]+km")
_YES_OR_NO = {"": False, "0": False, "false": False, "1": True, "true": True}
_MAX_SAMPLES = 1e9


class ResultTable(SheetReader):
    """Reads massgui's result table, of which any columns may be missing or reordered."""

    KIND = "a massgui result table"
    RANK = 1
    TIME_COLUMN = "time utc"
    ORIGINAL = "Make the table again from the record, with massgui reduce"

    @staticmethod
    def is_header(line: str) -> bool:
        return ("time_utc" in line or "time utc" in line) and bool(_RESULT.search(line))

    def _table(self) -> Table:
        grid = self._grid()
        length = len(self._line_numbers)
        fields = {
            "time_s": np.zeros(length),
            "dated": np.array([bool(cell.strip()) for cell in self._column("time_utc")]),
            "heights_km": repeated("heights_km", grid, length),
        }
        for column in columns(grid):
            name = column.attribute
            if name not in EMPTY or not self._has(column.name):
                continue
            if not self._details and (name in DETAIL_FIELDS or column.name.endswith("_err")):
                continue
            if column.index is None:
                fields[name] = self._field(column)
                continue
            if name not in fields:
                width = len(grid) if name in LAYER_FIELDS else len(EMPTY[name])
                fields[name] = np.full((length, width), np.nan)
            fields[name][:, column.index] = self._numbers(column.name)
        if not self._has("flags"):
            self.warnings.add("there is no column of flags, so every row counts as good")
        table = Table(fields)
        incomplete = np.asarray(np.isnan(table["intensities"]).any(axis=1))
        return with_flag(table, "missing_values", incomplete)

    def finish(self) -> Table:
        table = super().finish()
        if table["dated"].any() and not table["dated"].all():
            self.warnings.add("rows without a time are placed at the start of 1970")
        return table

    def _grid(self) -> Grid:
        """Return the heights that the header names, however it spells them."""
        spellings = [match[1] for match in map(_LAYER.fullmatch, self._places) if match]
        grid = tuple(sorted(map(value_of, spellings)))
        check_heights(grid)
        for spelling in spellings:
            written = f" {spelling}km"
            usual = f" {value_of(spelling):g}km"
            self._places = {x.replace(written, usual): place for x, place in self._places.items()}
        return grid

    def _field(self, column: Column) -> Values:
        """Read a column that is a whole field of `Row`, according to that field's type."""
        empty = EMPTY[column.attribute]
        if isinstance(empty, bool):
            return self._yes_or_no(column.name)
        if isinstance(empty, int):
            return np.nan_to_num(self._numbers(column.name)).clip(0, _MAX_SAMPLES).astype(int)
        if isinstance(empty, float):
            return self._numbers(column.name)
        texts = self._texts(column.name)
        if isinstance(empty, str):
            return as_array(column.attribute, texts)
        words = {text: tuple(text.split()) for text in set(texts)}
        return as_array(column.attribute, [words[text] for text in texts])

    def _yes_or_no(self, name: str) -> Values:
        texts = self._texts(name)
        answers = {x: _YES_OR_NO.get(re.sub(r"[.,]0*$", "", x.lower())) for x in set(texts)}
        if None in answers.values():
            for line_number, text in zip(self._line_numbers, texts, strict=True):
                if answers[text] is None:
                    self._skip(line_number, f"{name} is {quoted(text)}, not 0 or 1")
        return np.array([bool(answers[text]) for text in texts])
