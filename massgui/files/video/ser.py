"""SER videos: a header of 178 bytes, the frames and, if there are any, their times."""

import math
import struct
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from massgui.files.video.layout import Layout, whole_frames

# The format fixes the first, but INDI signs its recordings with the second.
SER_MAGICS = (b"LUCAM-RECORDER", b"INDI-RECORDER")
_HEADER = struct.Struct("<14s7i120x2q")
_TICKS_PER_S = 10**7
_TICKS_1970 = 621_355_968 * 10**9  # ticks count from the year 1
_MONO = 0


def ser_layout(file: BinaryIO, size: int) -> Layout:
    """Raises ValueError."""
    header = file.read(_HEADER.size)
    if len(header) < _HEADER.size:
        raise ValueError("its header is cut off; copy it again")
    _, _, colour, _, width, height, depth, promised, _, _ = _HEADER.unpack(header)
    if colour != _MONO:
        raise ValueError("it is in colour, which displaces centroids; record it in mono")
    if not 1 <= depth <= 16:
        raise ValueError(f"it claims {depth} bits a pixel; record it with 8 to 16")
    pixel_bytes, room = (depth + 7) // 8, size - _HEADER.size
    # A capture that was interrupted never came back to write its count.
    frames = whole_frames(width, height, pixel_bytes, promised or room, room)
    full_scale = 255 if depth <= 8 else 2**depth - 1
    layout = Layout(
        _HEADER.size, width, height, frames, promised or frames, f"<u{pixel_bytes}", full_scale
    )
    if pixel_bytes == 2:
        layout = _as_really_written(file, layout)
    return _with_times(file, layout) if frames == promised else layout


def _as_really_written(file: BinaryIO, layout: Layout) -> Layout:
    """Most programs write the flag for the byte order inverted, and some do not.

    So the pixels decide: in the wrong order, the noise lands in the upper byte.
    """
    sample = np.stack([layout.read(file, i, 1)[0, :256, :256] for i in (0, layout.frames // 2)])
    # In logarithms, lest the steep flanks of the spots outweigh all the sky.
    straight, swapped = (
        np.log1p(np.abs(np.diff(x.astype(float)))).mean() for x in (sample, sample.byteswap())
    )
    if swapped < straight:
        layout, sample = replace(layout, dtype=">u2"), sample.byteswap()
    # Fewer than 16 bits stand at either end of the word.
    at_the_top = sample.max() > layout.full_scale or not (sample & 3).any()
    return replace(layout, full_scale=65535) if at_the_top else layout


def _with_times(file: BinaryIO, layout: Layout) -> Layout:
    file.seek(layout.offset + layout.frames * layout.frame_bytes)
    trailer = file.read(8 * layout.frames)
    if len(trailer) < 8 * layout.frames:
        return layout
    ticks = np.frombuffer(trailer, "<i8") & (2**62 - 1)  # .NET keeps flags in the top two bits
    steps = np.diff(ticks)
    if not len(steps) or steps.min() < 0 or np.median(steps) <= 0:
        return layout
    start_s = (int(ticks[0]) - _TICKS_1970) / _TICKS_PER_S
    times_s = (ticks - ticks[0]) / _TICKS_PER_S
    dated = start_s > 0 and start_s + times_s[-1] < 7e9
    return replace(layout, times_s=times_s, start_s=start_s if dated else math.nan)
