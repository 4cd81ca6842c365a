"""Follows the two spots from one batch of frames to the next."""

import math

import numpy as np

from restoration.channels import Array
from restoration.dimm.optics import Dimm
from restoration.dimm.search import Pixels, find_pair, follow_pair
from restoration.dimm.spots import Fault, Spots, measure_spots

_ROAMING_ARCSEC = 30.0  # how far from their last place the spots are looked for first
_STEADY_AXIS_DEG = 3.0  # a smaller turn of the line between the spots is taken for their motion
_LEFT_TO_RIGHT = np.array([1e-3, 1e-6])  # too short to count once the axis is known
_LAST_FRAMES = 5  # which give the place to start from in the next batch


class Tracker:
    """Measures the two spots in batches of frames, and searches for them when they are lost.

    `pair` is where they last were on the sensor, of shape (2, 2). It is None while they are lost.
    """

    def __init__(self, dimm: Dimm) -> None:
        self.dimm = dimm
        self.pair: Array | None = None
        self._axis = np.zeros(2)  # a unit vector from the first spot to the second

    @property
    def baseline_rad(self) -> float:
        """The baseline's direction on the sensor."""
        return math.atan2(*self._axis[::-1]) + math.radians(self.dimm.baseline_angle_deg)

    def find(self, frame: Pixels, origin: tuple[int, int] = (0, 0)) -> bool:
        """Search this whole frame for the spots, and return whether they were found.

        `origin` is the x and y of the frame's corner on the sensor.
        """
        pair = find_pair(frame, self.dimm)
        # At first they are ordered from left to right. Later they keep the order that they had.
        if pair is not None and (pair[1] - pair[0]) @ (self._axis + _LEFT_TO_RIGHT) < 0:
            pair = pair[::-1]
        self.pair = None if pair is None else pair + origin
        return pair is not None

    def measure(self, frames: Pixels, full_scale: float, origin: tuple[int, int] = (0, 0)) -> Spots:
        """Return the spots of these frames, in the sensor's pixels. `origin` is as in `find`.

        `full_scale` is the highest value that a pixel can have.
        """
        spots = self._follow(frames, full_scale, origin)
        if 2 * np.count_nonzero(spots.faults == Fault.LOST) > len(frames):
            tries = sorted({len(frames) - 1, len(frames) // 2, 0}, reverse=True)
            if any(self.find(frames[i], origin) for i in tries):
                spots = self._follow(frames, full_scale, origin)
        seen = spots.centres[spots.faults != Fault.LOST]
        self.pair = None
        if len(seen):
            separation = np.median(seen[:, 1] - seen[:, 0], axis=0)
            middle = np.median(seen[-_LAST_FRAMES:].mean(axis=1), axis=0)
            self.pair = middle + np.outer([-0.5, 0.5], separation)
            self._turn(separation / max(math.hypot(*separation), 1e-9))
        return spots

    def _turn(self, axis: Array) -> None:
        """Take a new axis only if it has really turned, or the motion across it would be hidden."""
        if axis @ self._axis < math.cos(math.radians(_STEADY_AXIS_DEG)):
            self._axis = axis

    def _follow(self, frames: Pixels, full_scale: float, origin: tuple[int, int]) -> Spots:
        if self.pair is None:
            return _all_lost(len(frames))
        pair = self.pair - origin
        margin = self.dimm.reach_px + _ROAMING_ARCSEC / self.dimm.scale_arcsec
        left, top = (pair.min(axis=0) - margin).clip(min=0).astype(int)
        right, bottom = (pair.max(axis=0) + margin).clip(min=0).astype(int)
        near = frames[:, top:bottom, left:right].astype(np.float32)
        np.nan_to_num(near, copy=False, nan=0, posinf=0, neginf=0)
        separation = pair[1] - pair[0]
        if (np.abs(separation) + 2 > near.shape[:0:-1]).any():
            return _all_lost(len(frames))
        places = follow_pair(near, separation, self.dimm)
        spots = measure_spots(near, places, self.dimm, full_scale)
        return spots._replace(centres=spots.centres + np.add(origin, (left, top)))


def _all_lost(frames: int) -> Spots:
    pairs = np.zeros((frames, 2))
    return Spots(
        faults=np.full(frames, Fault.LOST),
        sky=pairs,
        centres=np.zeros((frames, 2, 2)),
        noise=pairs,
        flux=pairs,
        peak=pairs,
        fwhm_px=pairs,
        elongation=pairs,
    )
