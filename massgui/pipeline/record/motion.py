"""The DIMM's rows, waiting for the accumulations that they belong to."""

import heapq

import numpy as np

from massgui.files.stm.records import Motion
from restoration.channels import Array
from restoration.dimm import motion


class MotionQueue:
    """By time, so that one row from before a step of the clock cannot hold up the others."""

    def __init__(self) -> None:
        self._waiting: list[tuple[float, int, Array]] = []
        self._added = 0

    def add(self, record: Motion) -> None:
        for time_s, row in zip(record.times_s.tolist(), record.rows, strict=True):
            self._added += 1
            heapq.heappush(self._waiting, (time_s, self._added, row))

    @property
    def first_s(self) -> float:
        return self._waiting[0][0] if self._waiting else np.inf

    def take(self, before_s: float) -> Motion:
        taken = []
        while self.first_s < before_s:
            taken.append(heapq.heappop(self._waiting)[::2])
        rows = np.array([row for _, row in taken]).reshape(-1, motion.MOTION_COUNT)
        return Motion(np.array([time_s for time_s, _ in taken]), rows)


def confirmed_columns(record: Motion) -> Array:
    """Return another program's rows, without the columns whose meaning there is not known."""
    rows = np.zeros_like(record.rows)
    for column in (motion.FRAMES, motion.SEPARATION, motion.RMS, motion.LAG_1, motion.NOISE_RMS):
        rows[:, column] = record.rows[:, column]
    if len(rows) > 1:  # its frames are taken to follow one another without a pause
        lasting_ms = 1e3 * np.median(np.diff(record.times_s))
        timed = rows[:, motion.LAG_1].any(axis=1)
        rows[:, motion.INTERVAL_MS] = timed * lasting_ms / rows[:, motion.FRAMES].clip(min=1)
    return rows
