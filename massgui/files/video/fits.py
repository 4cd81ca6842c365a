"""FITS cubes: the first array with three axes, be it the primary one or an image extension."""

import math
from datetime import UTC, datetime
from typing import BinaryIO

import numpy as np

from massgui.files.video.layout import Layout, whole_frames

FITS_MAGIC = b"SIMPLE  ="
_BLOCK, _CARD = 2880, 80
_MOST_BLOCKS = 1000  # of a header
_MOST_UNITS = 20
_TYPES = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}

Header = dict[str, str]


def fits_layout(file: BinaryIO, size: int) -> Layout:
    """Raises ValueError."""
    for _ in range(_MOST_UNITS):
        header = _read_header(file)
        count = min(int(_number(header, "NAXIS")), 999)
        axes = [int(_number(header, f"NAXIS{i + 1}")) for i in range(count)]
        if (bits := int(_number(header, "BITPIX"))) not in _TYPES or min(axes, default=0) < 0:
            raise ValueError("its BITPIX or an NAXIS is impossible; save it again")
        if header.get("ZIMAGE") == "T":
            raise ValueError("it is compressed; unpack it with funpack")
        if len(axes) >= 3 and math.prod(axes[3:]) == 1:
            return _cube(header, axes, _TYPES[bits], file.tell(), size)
        values = math.prod(axes) * bool(axes) + max(int(_number(header, "PCOUNT", 0)), 0)
        following = file.tell() - (-values * abs(bits) // 8 // _BLOCK) * _BLOCK
        if following >= size:
            break
        file.seek(following)
    raise ValueError("it holds no cube; save the frames as one array with three axes")


def _cube(header: Header, axes: list[int], dtype: str, offset: int, size: int) -> Layout:
    width, height, promised = axes[:3]
    frames = whole_frames(width, height, np.dtype(dtype).itemsize, promised, size - offset)
    scale, zero = _number(header, "BSCALE", 1), _number(header, "BZERO", 0)
    if scale <= 0:
        raise ValueError("its BSCALE is not positive; save it again")
    top = math.inf if "f" in dtype else np.iinfo(dtype).max * scale + zero
    start_s = _start_s(header.get("DATE-OBS", ""))
    return Layout(offset, width, height, frames, promised, dtype, top, scale, zero, None, start_s)


def _read_header(file: BinaryIO) -> Header:
    header: Header = {}
    for _ in range(_MOST_BLOCKS):
        block = file.read(_BLOCK).decode("latin-1")
        for card in (block[i : i + _CARD] for i in range(0, len(block), _CARD)):
            if card[:8].rstrip() == "END":
                return header
            if card[8:9] == "=":
                header.setdefault(card[:8].rstrip(), card[9:].partition("/")[0].strip(" '"))
    raise ValueError("its header has no END; copy it again")


def _number(header: Header, key: str, default: float = math.nan) -> float:
    try:
        value = float(header[key].replace("D", "E")) if key in header else default
    except ValueError:
        value = math.nan
    if not abs(value) < 1e12:
        raise ValueError(f"its {key} is missing or impossible; save it again")
    return value


def _start_s(text: str) -> float:
    """A date without its time of day is no start."""
    try:
        start = datetime.fromisoformat(text if "T" in text else "")
    except ValueError:
        return math.nan
    known = 1970 < start.year < 2200
    return start.replace(tzinfo=start.tzinfo or UTC).timestamp() if known else math.nan
