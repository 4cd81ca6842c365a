"""A video in any format, and the limits of its size."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from restoration.channels import Array
from restoration.dimm.search import Pixels

_SHORTEST_SIDE = 12  # pixels
_MAX_PIXELS = 4096 * 4096  # in a frame; the search for the spots needs 30 bytes for each
_MAX_FRAMES = 20_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Video:
    """An open video. `read(first, end)` returns those frames, with the shape (frames, y, x)."""

    read: Callable[[int, int], Pixels]
    width: int
    height: int
    frames: int
    full_scale: float  # the value of a saturated pixel
    times_s: Array | None = None  # of each frame, from the first
    start_s: float = math.nan  # the first frame's UTC, in seconds since 1970
    warnings: tuple[str, ...] = ()


def check_frame_size(width: int, height: int) -> None:
    """Raise ValueError for frames that are too small or too large."""
    if min(width, height) < _SHORTEST_SIDE or width * height > _MAX_PIXELS:
        raise ValueError(
            f"its frames are {width} x {height} pixels; record a region around the spots, "
            f"from {_SHORTEST_SIDE} x {_SHORTEST_SIDE} to 4096 x 4096"
        )


def check_frame_count(frames: int) -> None:
    """Raise ValueError for a video that is empty or too long."""
    if frames < 1:
        raise ValueError("it holds no whole frame; record it, or copy it, again")
    if frames > _MAX_FRAMES:
        raise ValueError(f"it has over {_MAX_FRAMES} frames; split it")


def cut_off_warnings(frames: int, promised: int) -> tuple[str, ...]:
    """Return the warning, if any is due, for a file with fewer frames than its header promises."""
    return (f"it is cut off: {frames} of {promised} frames",) if frames < promised else ()


def are_frame_times(times: Array) -> bool:
    """Return whether these stamps rise, and are fine enough to tell most frames apart."""
    steps = np.diff(times)
    return bool(len(steps) and steps.min() >= 0 and np.median(steps) > 0)
