"""The DIMM's rows, waiting for the accumulations that they belong to."""

from collections import deque

import numpy as np

from massgui.files.stm.records import Motion
from restoration.channels import Array
from restoration.dimm import motion


class MotionQueue:
    def __init__(self) -> None:
        self._waiting: deque[tuple[float, Array]] = deque()

    def add(self, record: Motion) -> None:
        self._waiting.extend(zip(record.times_s.tolist(), record.rows, strict=True))

    @property
    def first_s(self) -> float:
        return self._waiting[0][0] if self._waiting else np.inf

    def take(self, before_s: float) -> Motion:
        """The rows up to this time, or up to where the times step back."""
        taken: list[tuple[float, Array]] = []
        while self.first_s < before_s and not (taken and self.first_s < taken[-1][0] - 1):
            taken.append(self._waiting.popleft())
        rows = np.array([row for _, row in taken]).reshape(-1, motion.MOTION_COUNT)
        return Motion(np.array([time_s for time_s, _ in taken]), rows)


def confirmed_columns(record: Motion) -> Array:
    """Another program's rows, without the columns whose meaning there is not known."""
    rows = np.zeros_like(record.rows)
    for column in (motion.FRAMES, motion.SEPARATION, motion.RMS, motion.LAG_1, motion.NOISE_RMS):
        rows[:, column] = record.rows[:, column]
    if len(rows) > 1:  # its frames are taken to follow one another without a pause
        lasting_ms = 1e3 * np.median(np.diff(record.times_s))
        timed = rows[:, motion.LAG_1].any(axis=1)
        rows[:, motion.INTERVAL_MS] = timed * lasting_ms / rows[:, motion.FRAMES].clip(min=1)
    return rows
