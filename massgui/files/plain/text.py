"""Text as editors and spreadsheets save it: any usual encoding and line end, gzipped or not."""

import codecs
import gzip
import io
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from itertools import chain, islice
from pathlib import Path

from massgui.errors import InputError, file_error

LONGEST_LINE = 1_000_000  # characters
LARGEST_SMALL_FILE = 10_000_000  # characters of an instrument file, a curve or a list
GZIP_MAGIC = b"\x1f\x8b"
_CHUNK_BYTES = 1 << 19
_MAX_EMPTY_LINES = 100_000
_MAX_PACKING_RATIO = 50  # measurements shrink to between a third and a tenth
_OFFICE_MAGICS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # of zip files, and of old Office files

Progress = Callable[[int], object]  # told how many more bytes of the file have been read
Warn = Callable[[str], object]


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("windows_text", _as_windows_text)


def decode(data: bytes) -> str:
    """Decode UTF-8, and take what is not UTF-8 for Windows' western code page."""
    return data.decode("utf-8-sig", "windows_text")


def whole_lines(data: bytes) -> list[str]:
    """Decode the data, and return the lines that have their line feed."""
    return decode(data).split("\n")[:-1]


def read_text(path: Path) -> str:
    """Return the whole text of a small file. Raises InputError."""
    lines: list[str] = []
    size = 0
    for chunk in line_chunks(path):
        lines += chunk
        size += sum(map(len, chunk)) + len(chunk)
        if size > LARGEST_SMALL_FILE:
            raise InputError(f"{path}: over 10 MB is too large for such a file; check the name")
    return "\n".join(lines) + "\n"


def line_chunks(
    path: Path, progress: Progress | None = None, warn: Warn | None = None, growing: bool = False
) -> Generator[list[str]]:
    """Yield the file's lines, up to half a megabyte at a time. Raises InputError.

    With `warn`, a gzip file that is cut off gives the whole lines that it has. If the file is
    `growing`, a last line that has no end yet is left out.
    """
    try:
        with path.open("rb") as file:
            done = 0
            for lines in stream_chunks(file, str(path), warn, growing):
                yield lines
                if progress and file.seekable():
                    before, done = done, file.tell()
                    progress(done - before)
    except OSError as error:
        raise file_error(path, error) from error


def stream_chunks(
    file: io.BufferedReader, name: str, warn: Warn | None = None, growing: bool = False
) -> Generator[list[str]]:
    """Do as `line_chunks` for an open file, or for a pipe, whose lines are passed on at once."""
    pending = ""  # the start of a line whose end has not come yet
    empty_lines = 0  # in a row
    try:
        for text in _decoded(file, name):
            lines = (pending + text).split("\n")
            pending = lines.pop()
            if len(pending) > LONGEST_LINE:
                raise InputError(f"{name}: a line is over 1 MB long; check the file")
            empty_lines = 0 if any(lines) else empty_lines + len(lines)
            if empty_lines > _MAX_EMPTY_LINES:
                raise InputError(
                    f"{name}: over {_MAX_EMPTY_LINES:,} lines in a row are empty; check the file"
                )
            yield lines
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        if not (warn and isinstance(error, EOFError)):
            raise InputError(
                f"{name}: the gzip file is damaged or cut off; copy it again"
            ) from error
        if not growing:
            warn(f"{name}: the gzip file is cut off, and is read up to there; copy it again")
    else:
        if pending and not growing:
            yield [pending]


def first_lines(path: Path, count: int) -> list[str]:
    """Return the first lines of a file that are not empty, which tell what it is."""
    with closing(line_chunks(path, warn=lambda _: None)) as chunks:
        return list(islice(filter(None, chain.from_iterable(chunks)), count))


def _decoded(file: io.BufferedReader, name: str) -> Iterator[str]:
    """Yield the file's text piece by piece, unpacked and with line feeds for all line ends."""
    blocks = _unpacked(file, name) if file.peek(2).startswith(GZIP_MAGIC) else _blocks(file)
    first = next(blocks, b"")
    if first.startswith(_OFFICE_MAGICS):
        raise InputError(f"{name}: this is a workbook or an archive; unpack it, or save it as CSV")
    characters = codecs.getincrementaldecoder(_encoding(first[:200]))("windows_text")
    decoder = io.IncrementalNewlineDecoder(characters, translate=True)
    text = decoder.decode(first)
    # Zeros further on are what a power cut leaves, and spoil only their own line.
    if text.count("\0", 0, 1000) > len(text[:1000]) / 2:
        raise InputError(f"{name}: this is not a text file; check the name")
    yield text
    yield from map(decoder.decode, blocks)
    yield decoder.decode(b"", final=True)


def _blocks(stream: io.BufferedIOBase) -> Iterator[bytes]:
    # read() would drop what it has if the rest is cut off.
    while block := stream.read1(_CHUNK_BYTES):
        yield block


def _unpacked(file: io.BufferedReader, name: str) -> Iterator[bytes]:
    size = 0
    for block in _blocks(gzip.GzipFile(fileobj=file)):
        size += len(block)
        if size > 4 * _CHUNK_BYTES and file.seekable() and size > _MAX_PACKING_RATIO * file.tell():
            raise InputError(
                f"{name}: it unpacks to over {_MAX_PACKING_RATIO} times its size, so it repeats "
                "itself as no measurements do; unpack it, and check it"
            )
        yield block


def _encoding(head: bytes) -> str:
    """Tell the encoding by its byte order mark, or by the zero in every other byte of UTF-16."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for name, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if head[high::2].count(0) > len(head) / 3 and 0 not in head[low::2]:
            return name
    return "utf-8-sig"
