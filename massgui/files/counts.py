"""Raw counts of A, B, C and D, one row per exposure, as .npy or CSV."""

import io
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from massgui.errors import InputError, file_error, quoted
from massgui.files.plain.columns import MAX_COLUMNS, number, separator, split_fields
from massgui.files.plain.text import Progress, Warn, line_chunks
from restoration.channels import CHANNELS, Counts

NPY_MAGIC = b"\x93NUMPY"
_CHUNK_ROWS = 250_000
_MAX_TITLE_LINES = 100
_REMEDY = "give four columns of whole counts from 0 to 65535, for A, B, C and D"
_SPREADSHEET_ERROR = re.compile(r'(?:^|[,;\t|])"?(#(?:N/A|NV|[A-Z/0]+[!?]))')
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


def npy_chunks(path: Path, progress: Progress | None = None) -> Iterator[Counts]:
    """Yield the counts of a .npy file, some rows at a time. Raises InputError."""
    for start in range(0, len(_mapped(path)), _CHUNK_ROWS):
        # Mapped anew each time, so that the pages already read leave memory.
        chunk = np.array(_mapped(path)[start : start + _CHUNK_ROWS])
        wrong = ~((chunk >= 0) & (chunk <= 0xFFFF) & (chunk == np.round(chunk))).all(axis=1)
        if wrong.any():
            row = int(wrong.argmax())
            raise InputError(f"{path}, row {start + row}: {chunk[row].tolist()}; {_REMEDY}")
        yield chunk.astype(np.uint16)
        if progress:
            progress(chunk.nbytes)


def _mapped(path: Path) -> NDArray[np.float64]:
    try:
        counts: NDArray[np.float64] = np.load(path, mmap_mode="r")
    except OSError as error:
        raise file_error(path, error) from error
    except Exception as error:  # numpy parses the header as Python, and fails in many ways
        raise InputError(
            f"{path}: damaged, cut off or not an array of numbers; {_REMEDY}"
        ) from error
    if counts.ndim != 2 or counts.shape[1] != 4 or counts.dtype.kind not in "iuf":
        raise InputError(f"{path}: it holds {counts.dtype} of shape {counts.shape}; {_REMEDY}")
    return counts


def csv_chunks(
    path: Path, progress: Progress | None = None, warn: Warn | None = None, growing: bool = False
) -> Iterator[Counts]:
    """Yield a text file's counts, some rows at a time. Raises InputError."""
    reader = _CsvReader(path)
    for lines in line_chunks(path, progress, warn, growing):
        yield reader.feed(lines)


class _CsvReader:
    """Reads four columns, or those that a header names A, B, C and D."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._line_number = 0
        self._columns = [0, 1, 2, 3]
        self._width = 4
        self._begun = False

    def feed(self, lines: list[str]) -> Counts:
        rows = []
        for position, line in enumerate(lines):
            self._line_number += 1
            if row := self._row(line):
                rows.append(row)
                if len(rows) == 1 and (rest := self._plain(lines[position:])) is not None:
                    self._line_number += len(lines) - position - 1
                    return rest
        return np.array(rows, dtype=np.uint16).reshape(-1, 4)

    def _plain(self, lines: list[str]) -> Counts | None:
        """Read the fast way. Return None unless the lines hold whole numbers and nothing else."""
        with suppress(ValueError):
            between = separator(lines[0])
            table = np.loadtxt(lines, np.uint16, comments=None, delimiter=between, ndmin=2)
            return table[:, self._columns]
        return None

    def _row(self, line: str) -> list[int] | None:
        if error := _SPREADSHEET_ERROR.search(line):  # it would pass for a comment
            raise InputError(f"{self._path}, line {self._line_number}: {error[1]}; {_REMEDY}")
        fields = split_fields(line)
        if len(fields) > MAX_COLUMNS:
            raise InputError(
                f"{self._path}, line {self._line_number}: over {MAX_COLUMNS} columns are too "
                "many; check the file"
            )
        if not self._begun and sum(number(field) is not None for field in fields) < 3:
            self._note_header(fields or split_fields(line.lstrip("# ")))
            return None
        if not fields:
            return None
        self._begun = True
        place = f"{self._path}, line {self._line_number}"
        if not max(self._columns) < len(fields) <= self._width:
            raise InputError(f"{place}: {len(fields)} columns; {_REMEDY}, or name them in a header")
        return [_count(fields[column], place) for column in self._columns]

    def _note_header(self, fields: list[str]) -> None:
        if self._line_number > _MAX_TITLE_LINES and fields:
            raise InputError(
                f"{self._path}: these are no counts, moments or known profiles; check the name"
            )
        names = [re.sub(r"^(COUNTS?|CHANNEL|CH|FLUX)[\W_]*", "", x.upper()) for x in fields]
        if all(channel in names for channel in CHANNELS):
            self._columns = [names.index(x) for x in CHANNELS]
            self._width = len(names)


def _count(field: str, place: str) -> int:
    if _THOUSANDS_OR_DECIMALS.fullmatch(field):
        raise InputError(f"{place}: {field} may mean thousands or decimals; write plain digits")
    value = number(field)
    if value is None or not value.is_integer() or not 0 <= value <= 0xFFFF:
        raise InputError(f"{place}: {quoted(field)} is not a count; {_REMEDY}")
    return int(value)


def append_counts(path: Path, counts: Counts) -> None:
    """Add to a .npy file that numpy can load at any moment. Raises OSError."""
    path.touch()
    with path.open("r+b") as file:
        start = len(_npy_header(0))  # numpy pads it so that the row count can grow in place
        rows = max(file.seek(0, os.SEEK_END) - start, 0) // 8
        file.seek(start + 8 * rows)
        file.write(counts.astype("<u2").tobytes())
        file.seek(0)
        file.write(_npy_header(rows + len(counts)))


def _npy_header(rows: int) -> bytes:
    header = io.BytesIO()
    npy.write_array_header_1_0(header, {"descr": "<u2", "fortran_order": False, "shape": (rows, 4)})
    return header.getvalue()
