"""Text as editors and spreadsheets save it: any usual encoding and line end, gzipped or not."""

import codecs
import gzip
import io
import zlib
from collections.abc import Callable, Generator
from pathlib import Path
from typing import TextIO

from massgui.errors import InputError, file_error

LONGEST_LINE = 1_000_000  # characters
LARGEST_SMALL_FILE = 10_000_000  # characters of an instrument file, a curve or a list
_CHUNK = 1 << 20

Progress = Callable[[int], object]  # told how many more bytes of the file have been read


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("windows_text", _as_windows_text)


def decode(data: bytes) -> str:
    """UTF-8, or Windows' western code page where it is not."""
    return data.decode("utf-8-sig", "windows_text")


def read_text(path: Path) -> str:
    """A small file, whole."""
    lines: list[str] = []
    size = 0
    for chunk in line_chunks(path):
        lines += chunk
        if (size := size + sum(map(len, chunk)) + len(chunk)) > LARGEST_SMALL_FILE:
            raise InputError(f"{path}: over 10 MB is too large for such a file; check the name")
    return "\n".join(lines) + "\n"


def line_chunks(path: Path, progress: Progress | None = None) -> Generator[list[str]]:
    """The file's lines, about a megabyte at a time."""
    try:
        with path.open("rb") as file, _as_text(file) as text:
            pending, done = "", 0
            while chunk := text.read(_CHUNK):
                if chunk.count("\0") > len(chunk) / 2 and not done:
                    raise InputError(f"{path}: this is not a text file; check the name")
                *lines, pending = (pending + chunk).split("\n")
                if len(pending) > LONGEST_LINE:
                    raise InputError(f"{path}: a line is over 1 MB long; check the file")
                yield lines
                before, done = done, file.tell() if file.seekable() else 1
                if progress:
                    progress(done - before)
            if pending:
                yield [pending]
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the gzip file is damaged or cut off; copy it again") from error
    except OSError as error:
        raise file_error(path, error) from error


def _as_text(file: io.BufferedReader) -> TextIO:
    stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
    return io.TextIOWrapper(stream, _encoding(stream.peek(200)[:200]), "windows_text")


def _encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for name, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if head[high::2].count(0) > len(head) / 3 and 0 not in head[low::2]:
            return name
    return "utf-8-sig"
