"""Measures the seeing in a DIMM's video, one accumulation at a time.

An accumulation is cut into blocks of about a second, each of which gives one row of motion.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from massgui.files.plain.text import Progress
from massgui.files.video.frames import Video
from restoration.channels import Array
from restoration.dimm.motion import motion_row
from restoration.dimm.optics import Dimm
from restoration.dimm.seeing import Seeing, measure_seeing
from restoration.dimm.spots import Fault, Spots
from restoration.dimm.tracker import Tracker

USUAL_FRAME_RATE = 100.0  # per second; it serves only to cut up a video without times
_FEWEST_BLOCKS = 10  # in an accumulation, for its error
_SHORTEST_BLOCK, _LONGEST_BLOCK = 10, 2000  # frames
_BATCH_PIXELS = 4_000_000


@dataclass(frozen=True)
class VideoResult:
    """The seeing of one accumulation, with the number of frames that had each fault."""

    time_s: float  # its middle, from the first frame; NaN if the frames have no times
    seeing: Seeing
    faults: Counter[Fault]


def reduce_video(
    video: Video,
    dimm: Dimm,
    accumulation_s: float,
    airmass: float = 1.0,
    progress: Progress = lambda _: None,
) -> Iterator[VideoResult]:
    """Yield each accumulation's result. `progress` is told how many more frames are done."""
    tracker = Tracker(dimm)
    times = video.times_s
    rate = USUAL_FRAME_RATE if times is None else 1 / float(np.median(np.diff(times)))
    shortest = _FEWEST_BLOCKS * _SHORTEST_BLOCK
    for first, end in _parts(0, video.frames, max(accumulation_s * rate, shortest)):
        block = np.clip(min(rate, (end - first) / _FEWEST_BLOCKS), _SHORTEST_BLOCK, _LONGEST_BLOCK)
        rows: list[Array] = []
        faults: Counter[Fault] = Counter()
        for start, stop in _parts(first, end, block):
            spots = _measure(video, tracker, start, stop)
            own_times = None if times is None else times[start:stop]
            rows.append(motion_row(spots, tracker.baseline_rad, own_times))
            faults.update(map(Fault, spots.faults.tolist()))
            progress(stop - start)
        middle_s = np.nan if times is None else (times[first] + times[end - 1]) / 2
        seeing = measure_seeing(np.array(rows), dimm, airmass)
        yield VideoResult(time_s=float(middle_s), seeing=seeing, faults=faults)


def _parts(first: int, end: int, length: float) -> Iterator[tuple[int, int]]:
    """Cut a range into parts of this length. The last takes up a rest of under half a part."""
    step = round(length)
    return pairwise([*range(first, max(end - step // 2, first + 1), step), end])


def _measure(video: Video, tracker: Tracker, start: int, stop: int) -> Spots:
    """Measure the spots of these frames, in batches that bound the memory."""
    batch = max(_BATCH_PIXELS // (video.width * video.height), 1)
    batches = [
        tracker.measure(video.read(first, end), video.full_scale)
        for first, end in _parts(start, stop, batch)
    ]
    return Spots._make(np.concatenate(field) for field in zip(*batches, strict=True))
