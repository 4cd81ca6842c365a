"""Where a file's frames lie, and how to read some of them."""

import math
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from restoration.channels import Array
from restoration.dimm.finding import Pixels

SIDES = (12, 8192)  # pixels
MOST_FRAMES = 20_000_000


@dataclass(frozen=True, eq=False)
class Layout:
    offset: int
    width: int
    height: int
    frames: int  # whole ones that are in the file
    promised: int  # by its header
    dtype: str
    full_scale: float
    scale: float = 1.0
    zero: float = 0.0
    times_s: Array | None = None  # from the first frame
    start_s: float = math.nan  # UTC

    @property
    def frame_bytes(self) -> int:
        return self.width * self.height * np.dtype(self.dtype).itemsize

    def read(self, file: BinaryIO, first: int, count: int) -> Pixels:
        file.seek(self.offset + first * self.frame_bytes)
        stored = np.frombuffer(file.read(count * self.frame_bytes), self.dtype)
        frames = stored.reshape(count, self.height, self.width)
        if frames.dtype.kind == "f":  # NaN is how FITS marks a pixel without a value
            frames = np.nan_to_num(frames).clip(-1e12, 1e12)
        return frames if (self.scale, self.zero) == (1, 0) else frames * self.scale + self.zero


def whole_frames(width: int, height: int, pixel_bytes: int, promised: int, room: int) -> int:
    """How many of the promised frames fit into so many bytes. Raises ValueError."""
    if not (SIDES[0] <= min(width, height) and max(width, height) <= SIDES[1]):
        raise ValueError(
            f"its frames are {width} x {height} pixels; record {SIDES[0]} to {SIDES[1]} a side"
        )
    frames = min(promised, room // (width * height * pixel_bytes))
    if frames < 1:
        raise ValueError("it holds no whole frame; record it, or copy it, again")
    if frames > MOST_FRAMES:
        raise ValueError(f"it has over {MOST_FRAMES} frames; split it")
    return frames
