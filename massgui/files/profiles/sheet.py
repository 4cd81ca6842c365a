"""CSV with a header, as a program wrote it or a spreadsheet saved it again."""

import csv
import math
import re
from abc import abstractmethod
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path

from massgui.errors import quoted
from massgui.files.profiles.reader import Reader, value_of

_YEAR_FIRST = re.compile(r"^(\d{4})[-/.](\d\d?)[-/.](\d\d?)[ T]+(\d\d?):")
_DAY_FIRST = re.compile(r"^(\d\d?)\.(\d\d?)\.(\d{4}) +(\d\d?):")  # with slashes it is ambiguous
_MONTH_NAMED = re.compile(r"(\d\d?)[- ]([A-Z]{3})[A-Z]*[- ](\d{4}) +")
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2},\d{3}")


@lru_cache(maxsize=1024)
def _plain(name: str) -> str:
    return " ".join(re.sub(r"(?<=[a-z])-(?=[a-z])", " ", name.lower()).split())


class SheetReader(Reader):
    """Columns go by their names, in lower case. A second header starts a second table."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.names: list[str] = []
        self._separator = ","
        self._cells: dict[str, str] = {}

    @staticmethod
    @abstractmethod
    def is_header(line: str) -> bool: ...

    @abstractmethod
    def add_row(self) -> None:
        """From the cells of the latest line."""

    def feed(self, line: str) -> None:
        if self.is_header(line.lower()):
            self._separator = max(",;\t|", key=line.count)
            self.names = list(map(_plain, self._split(line.lstrip("# "))))
            while self.names and not self.names[-1]:
                self.names.pop()
            if twice := [x for x in self.names if x and self.names.count(x) > 1]:
                self.names = []
                raise ValueError(f"two columns are called {quoted(twice[0])}")
        elif self.names and not line.lstrip('" ').startswith("#") and any(x := self._split(line)):
            if len(x) < len(self.names) or any(x[len(self.names) :]):
                raise ValueError(f"{len(x)} columns where the header has {len(self.names)}")
            self._cells = dict(zip(self.names, x, strict=False))
            self.add_row()

    def text(self, name: str) -> str:
        return self._cells.get(_plain(name), "")

    def value(self, name: str) -> float:
        if not (field := self.text(name)):
            return math.nan
        if self._separator == "," and _THOUSANDS_OR_DECIMALS.fullmatch(field):
            raise ValueError(f"{field} may mean thousands or decimals")
        return value_of(field)

    def time_s(self, name: str) -> float:
        """UTC, unless the cell names a zone."""
        text = _DAY_FIRST.sub(r"\3-\2-\1 \4:", self.text(name).upper().removesuffix("UTC").strip())
        if (named := _MONTH_NAMED.match(text)) and named[2] in _MONTHS:
            month = _MONTHS.index(named[2]) + 1
            text = f"{named[3]}-{month}-{named[1]} {text[named.end() :]}"
        if match := _YEAR_FIRST.match(text):
            date = "{}-{}-{}T{}".format(*(x.zfill(2) for x in match.groups()))
            with suppress(ValueError):
                time = datetime.fromisoformat(f"{date}:{text[match.end() :]}")
                if 1970 < time.year < 2200:
                    return time.replace(tzinfo=time.tzinfo or UTC).timestamp()
        raise ValueError(f"{quoted(self.text(name))} is not a time such as 2020-03-20T00:00:30")

    def _split(self, line: str) -> list[str]:
        try:
            cells = next(csv.reader([line], delimiter=self._separator, skipinitialspace=True))
        except csv.Error as error:
            raise ValueError("not a line of a table") from error
        return [cell.strip().removeprefix("'") for cell in cells]
