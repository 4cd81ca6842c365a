"""The DIMM's rows, waiting for the accumulations that they belong to."""

import heapq

import numpy as np

from massgui.files.stm.records import Motion
from restoration.channels import Array
from restoration.dimm import motion


class MotionQueue:
    """Hands out the DIMM's rows in the order of their times, and not that of their arrival.

    So a row from before a step of the clock cannot hold up the others.
    """

    def __init__(self) -> None:
        # A heap of times, serial numbers and rows. The numbers decide between equal times.
        self._waiting: list[tuple[float, int, Array]] = []
        self._added = 0

    def add(self, record: Motion) -> None:
        for time_s, row in zip(record.times_s.tolist(), record.rows, strict=True):
            self._added += 1
            heapq.heappush(self._waiting, (time_s, self._added, row))

    @property
    def first_s(self) -> float:
        """The time of the earliest row, or infinity if none waits."""
        return self._waiting[0][0] if self._waiting else np.inf

    def take(self, before_s: float) -> Motion:
        """Remove the rows that are earlier than this time, and return them."""
        times_s, rows = [], []
        while self.first_s < before_s:
            time_s, _, row = heapq.heappop(self._waiting)
            times_s.append(time_s)
            rows.append(row)
        table = np.array(rows).reshape(-1, motion.MOTION_COUNT)
        return Motion(times_s=np.array(times_s), rows=table)


def confirmed_columns(record: Motion) -> Array:
    """Return another program's rows, without the columns whose meaning there is not known."""
    rows = np.zeros_like(record.rows)
    for column in (motion.FRAMES, motion.SEPARATION, motion.RMS, motion.LAG_1, motion.NOISE_RMS):
        rows[:, column] = record.rows[:, column]
    if len(rows) > 1:  # its frames are taken to follow one another without a pause
        row_ms = 1e3 * np.median(np.diff(record.times_s))
        has_lag = rows[:, motion.LAG_1].any(axis=1)
        rows[has_lag, motion.INTERVAL_MS] = row_ms / rows[has_lag, motion.FRAMES].clip(min=1)
    return rows
