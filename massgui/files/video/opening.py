"""Opening a video, whose format is told by its content."""

import gzip
import re
import tempfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

from massgui.errors import InputError, file_error
from massgui.files.video import SER_MAGICS, VIDEO_MAGICS
from massgui.files.video.frames import Video
from massgui.files.video.ser import ser_video

_GZIP_MAGIC = b"\x1f\x8b"
_FITS_NAME = re.compile(r"[^.].*\.(fits?|fts)(\.fz|\.gz)?|[^.].*\.fz", re.IGNORECASE)
_LARGEST_UNPACKED = 10**9  # bytes that a gzip file may unpack to, in a temporary file


def video_files(paths: Sequence[Path]) -> list[Path]:
    """Return the files that these files and folders stand for, with frame9 before frame10."""
    files = []
    for path in paths:
        if not path.is_dir():
            files.append(path)
        elif frames := [file for file in path.iterdir() if _FITS_NAME.fullmatch(file.name)]:
            files += frames
        else:
            raise InputError(f"{path}: this folder has no FITS files; name a video in it")
    return sorted(dict.fromkeys(files), key=_natural_order)


@contextmanager
def open_video(files: Sequence[Path]) -> Iterator[Video]:
    """Open one SER or FITS file, or several FITS files with a frame each. Raises InputError."""
    if len(files) > 1:
        from massgui.files.video.fits import video_of_files

        try:
            video = video_of_files(files, _open_file)
        except ValueError as error:
            raise InputError(f"{files[0].parent}: {error}") from error
        yield video
        return
    with _open_file(files[0]) as file:
        if _head(file).startswith(SER_MAGICS):
            yield ser_video(file)
        else:
            from massgui.files.video.fits import fits_video

            with fits_video(file) as video:
                yield video


@contextmanager
def _open_file(path: Path) -> Iterator[BinaryIO]:
    """Open a SER or FITS file, gzipped or not. A ValueError meanwhile is blamed on the file."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is not an ordinary file; name a SER or FITS file")
    try:
        with ExitStack() as stack:
            file: BinaryIO = stack.enter_context(path.open("rb"))
            if _head(file).startswith(_GZIP_MAGIC):
                file = stack.enter_context(_unpacked(file))
            _check_format(_head(file))
            yield file
    except OSError as error:
        raise file_error(path, error) from error
    except ValueError as error:
        raise InputError(f"{path}: {error}") from error


@contextmanager
def _unpacked(packed: BinaryIO) -> Iterator[BinaryIO]:
    """Unpack into a temporary file, since every step back in a gzip file starts it over."""
    with tempfile.TemporaryFile() as copy:
        try:
            with gzip.open(packed) as source:
                _check_format(source.peek(14))
                while data := source.read(1 << 20):
                    copy.write(data)
                    if copy.tell() > _LARGEST_UNPACKED:
                        raise ValueError("it unpacks to over 1 GB; unpack it first, with gunzip")
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise ValueError("the gzip file is damaged or cut off; copy it again") from error
        copy.flush()
        # astropy would open a writable file for updating.
        with open(copy.fileno(), "rb", closefd=False) as readable:
            yield readable


def _head(file: BinaryIO) -> bytes:
    file.seek(0)
    head = file.read(14)
    file.seek(0)
    return head


def _check_format(head: bytes) -> None:
    if head.startswith(b"PK"):
        raise ValueError("it is a zip archive; unpack it first")
    if not head.startswith(VIDEO_MAGICS):
        raise ValueError("it is neither a SER video nor a FITS file; convert it to one")


def _natural_order(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path))
