"""SER videos: a header of 178 bytes, the frames and, if there are any, their times."""

import math
import os
import struct
from dataclasses import replace
from functools import partial
from typing import BinaryIO

import numpy as np

from massgui.files.video.frames import (
    Video,
    are_frame_times,
    check_frame_count,
    check_frame_size,
    cut_off_warnings,
)
from restoration.dimm.search import Pixels

_HEADER = struct.Struct("<14s7i120x2q")
_TICKS_PER_S = 10**7
_TICKS_1970 = 621_355_968 * 10**9  # ticks count from the year 1
_MONO = 0


def ser_video(file: BinaryIO) -> Video:
    """Return the video in this file, which must stay open. Raises ValueError."""
    header = file.read(_HEADER.size)
    if len(header) < _HEADER.size:
        raise ValueError("its header is cut off; copy it again")
    _, _, colour, _, width, height, depth, promised, _, _ = _HEADER.unpack(header)
    if colour != _MONO:
        raise ValueError("it is in colour, which displaces centroids; record it in mono")
    if not 1 <= depth <= 16:
        raise ValueError(f"it claims {depth} bits a pixel; record it with 8 to 16")
    check_frame_size(width, height)
    frame_type = np.dtype(("u1" if depth <= 8 else "<u2", (height, width)))
    room = (file.seek(0, os.SEEK_END) - _HEADER.size) // frame_type.itemsize
    # A capture that was interrupted never came back to write its count.
    frames = min(promised, room) if promised else room
    check_frame_count(frames)
    video = Video(
        read=partial(_read_frames, file, frame_type),
        width=width,
        height=height,
        frames=frames,
        full_scale=255 if depth <= 8 else 2**depth - 1,
        warnings=cut_off_warnings(frames, promised),
    )
    if depth > 8:
        video = _as_really_written(file, video)
    if frames == promised:
        file.seek(_HEADER.size + frames * frame_type.itemsize)
        video = _with_times(video, trailer=file.read(8 * frames))
    return video


def _read_frames(file: BinaryIO, frame_type: np.dtype, first: int, end: int) -> Pixels:
    file.seek(_HEADER.size + first * frame_type.itemsize)
    return np.frombuffer(file.read((end - first) * frame_type.itemsize), frame_type)


def _as_really_written(file: BinaryIO, video: Video) -> Video:
    """Return the video with the byte order and the full scale that its pixels show.

    Most programs write the flag for the byte order inverted, and some do not. So the pixels decide:
    in the wrong order, the noise lands in the upper byte.
    """
    sample = np.stack([video.read(i, i + 1)[0, :256, :256] for i in (0, video.frames // 2)])
    if _roughness(sample.byteswap()) < _roughness(sample):
        big_endian = np.dtype((">u2", (video.height, video.width)))
        video = replace(video, read=partial(_read_frames, file, big_endian))
        sample = sample.byteswap()
    # Fewer than 16 bits stand at either end of the word.
    at_the_top = sample.max() > video.full_scale or not (sample & 3).any()
    return replace(video, full_scale=65535) if at_the_top else video


def _roughness(frames: Pixels) -> float:
    """Return how much neighbouring pixels differ.

    It is taken in logarithms, so that the steep flanks of the spots do not outweigh the sky.
    """
    return float(np.log1p(np.abs(np.diff(frames.astype(float)))).mean())


def _with_times(video: Video, trailer: bytes) -> Video:
    if len(trailer) < 8 * video.frames:
        return video
    ticks = np.frombuffer(trailer, "<i8") & (2**62 - 1)  # .NET keeps flags in the top two bits
    times_s = (ticks - ticks[0]) / _TICKS_PER_S
    if not are_frame_times(times_s):
        return video
    start_s = (int(ticks[0]) - _TICKS_1970) / _TICKS_PER_S
    dated = start_s > 0 and start_s + times_s[-1] < 7e9
    return replace(video, times_s=times_s, start_s=start_s if dated else math.nan)
