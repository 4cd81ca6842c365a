"""A video's kind is told by its content."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from massgui.errors import InputError, file_error
from massgui.files.video.fits import FITS_MAGIC, fits_layout
from massgui.files.video.layout import Layout
from massgui.files.video.ser import SER_MAGICS, ser_layout


@contextmanager
def open_video(path: Path) -> Iterator[tuple[BinaryIO, Layout]]:
    """Raises InputError."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is not an ordinary file; name a SER video or a FITS cube")
    try:
        file = path.open("rb")
    except OSError as error:
        raise file_error(path, error) from error
    with file:
        try:
            layout = _layout(file, path.stat().st_size)
        except ValueError as error:
            raise InputError(f"{path}: {error}") from error
        yield file, layout


def _layout(file: BinaryIO, size: int) -> Layout:
    head = file.read(14)
    file.seek(0)
    if head.startswith(SER_MAGICS):
        return ser_layout(file, size)
    if head.startswith(FITS_MAGIC):
        return fits_layout(file, size)
    if head.startswith((b"\x1f\x8b", b"PK")):
        raise ValueError("it is compressed; unpack it first")
    raise ValueError("it is neither a SER video nor a FITS cube; convert it to one")
