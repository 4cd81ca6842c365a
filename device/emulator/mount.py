"""An emulated German mount, with pointing errors and drift."""

import math
from collections.abc import Callable

import numpy as np

from device.emulator.conditions import Conditions
from device.errors import TelescopeError
from device.telescope import Pointing
from restoration.channels import Array

_SLEW_DEG_S, _GUIDE_ARCSEC_S = 8.0, 7.5
_POINTING_ERROR_ARCSEC = 170.0
_DRIFT_ARCSEC_S = 0.08
_ANOTHER_STAR_DEG = 0.7
_PARK = (0.0, 90.0)


class EmulatedMount:
    """There is a star wherever a long slew was meant to end. The mount misses it by some way.

    `steered` says whether massgui is pointing it; if not, somebody else keeps the star centred.
    """

    def __init__(
        self,
        now: Callable[[], float],
        sidereal_deg: Callable[[float], float],
        conditions: Conditions,
        steered: Callable[[], bool],
    ) -> None:
        self._now, self._sidereal_deg = now, sidereal_deg
        self._conditions, self._steered = conditions, steered
        self._from = self._to = self._star = np.array(_PARK)
        self._start_s = self._end_s = self._star_s = -math.inf
        self._error, self._drift, self._slews = np.zeros(2), np.zeros(2), 0
        self._parked = True
        self.pier_west = False

    def pointing(self) -> Pointing:
        if self._conditions.mount_unplugged:
            raise TelescopeError("The emulated mount does not answer; plug it back in")
        ra_deg, dec_deg = self._place().tolist()
        moving = self._now() < self._end_s
        return Pointing(ra_deg % 360, dec_deg, moving, self._parked and not moving, self.pier_west)

    def slew(self, ra_deg: float, dec_deg: float) -> None:
        self.pointing()
        target, now_s = np.array([ra_deg, dec_deg]), self._now()
        pier_west = (self._sidereal_deg(now_s) - ra_deg) % 360 > 180  # it then looks east
        flips, self.pier_west, self._parked = pier_west != self.pier_west, pier_west, False
        elsewhere = np.linalg.norm(_arcsec(target, self._star)) > 3600 * _ANOTHER_STAR_DEG
        if elsewhere or flips:
            turn = 2.4 * self._slews + 0.3  # so that no two errors point the same way
            self._error = _POINTING_ERROR_ARCSEC * np.array([math.cos(turn), math.sin(turn)])
            self._drift = _DRIFT_ARCSEC_S * np.array([math.sin(2 * turn), math.cos(2 * turn)])
            self._star = target if elsewhere else self._star
            self._star_s, self._slews = now_s, self._slews + 1
        way_deg = np.abs((target - self._place() + 180) % 360 - 180).max()
        self._move(target, 0.5 + max(way_deg, 90 * flips) / _SLEW_DEG_S)

    def nudge(self, east_arcsec: float, north_arcsec: float) -> None:
        place = self.pointing()
        step = [east_arcsec / _cos(place.dec_deg), north_arcsec * (-1 if self.pier_west else 1)]
        self._move(self._place() + np.array(step) / 3600, np.abs(step).max() / _GUIDE_ARCSEC_S)

    def park(self) -> None:
        self.pointing()
        self._move(np.array(_PARK), 90 / _SLEW_DEG_S)
        self._parked = True

    def abort(self) -> None:
        self._parked &= self._now() >= self._end_s
        self._move(self._place(), 0.0)

    def star_offset_arcsec(self) -> Array:
        """East and north of the middle of the MASS's field."""
        if not self._steered():
            return np.zeros(2)
        if self._parked:
            return np.full(2, 1e6)
        drift = self._drift * (self._now() - self._star_s)
        offset: Array = _arcsec(self._star, self._place()) + self._error + drift
        return offset

    def _move(self, target: Array, seconds: float) -> None:
        self._from, self._start_s = self._place(), self._now()
        self._to = self._from + (target - self._from + 180) % 360 - 180
        self._end_s = self._start_s + seconds

    def _place(self) -> Array:
        if (now_s := self._now()) >= self._end_s:
            return self._to
        done = (now_s - self._start_s) / (self._end_s - self._start_s)
        place: Array = self._from + done * (self._to - self._from)
        return place


def _cos(dec_deg: float) -> float:
    return max(math.cos(math.radians(dec_deg)), 0.01)


def _arcsec(star: Array, place: Array) -> Array:
    east, north = (star - place + 180) % 360 - 180
    return np.array([3600 * east * _cos(star[1]), 3600 * north])
