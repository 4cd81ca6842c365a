"""An emulated German mount, with pointing errors, drift and, if asked for, backlash."""

import math
from collections.abc import Callable

import numpy as np

from device.emulator.switches import Switches
from device.errors import TelescopeError
from device.telescope import LONGEST_PULSE_MS, Pointing
from restoration.channels import Array

_SLEW_DEG_S = 8.0
_GUIDE_ARCSEC_S = 7.5
_SIDEREAL_DEG_S = 360 / 86164.1
_POINTING_ERROR_ARCSEC = 170.0
_DRIFT_ARCSEC_S = 0.08
_BACKLASH_ARCSEC = 30.0
_ANOTHER_STAR_DEG = 0.7
_PARK = (0.0, 90.0)


class EmulatedMount:
    """A `Mount` that moves on the night's clock.

    There is a star wherever a long slew was meant to end, and the mount misses it by some way.

    `steered` says whether massgui is pointing it; if not, somebody else keeps the star centred.
    Places are arrays of right ascension and declination, in degrees.
    """

    def __init__(
        self,
        now: Callable[[], float],
        sidereal_deg: Callable[[float], float],
        switches: Switches,
        steered: Callable[[], bool],
    ) -> None:
        self._now = now
        self._sidereal_deg = sidereal_deg
        self._switches = switches
        self._steered = steered
        self._from = self._to = self._star = np.array(_PARK)
        self._start_s = self._end_s = self._star_s = now()
        self._error = np.zeros(2)
        self._drift = np.zeros(2)
        self._slews = 0
        self._play_arcsec = 0.0  # how far the declination motor is ahead of the tube
        self._parked = True
        self._tracking = False
        self.pier_west = False

    @property
    def state(self) -> Pointing:
        """Where the mount is, whether or not it can be asked."""
        ra_deg, dec_deg = self._place().tolist()
        moving = self._start_s <= self._now() < self._end_s
        return Pointing(
            ra_deg=ra_deg % 360,
            dec_deg=dec_deg,
            moving=moving,
            parked=self._parked and not moving,
            pier_west=self.pier_west,
            tracking=self._tracking,
        )

    def pointing(self) -> Pointing:
        self._check_cable()
        return self.state

    def slew(self, ra_deg: float, dec_deg: float) -> None:
        self._check_cable()
        target = np.array([ra_deg, dec_deg])
        now_s = self._now()
        pier_west = (self._sidereal_deg(now_s) - ra_deg) % 360 > 180  # it then looks east
        flips = pier_west != self.pier_west
        elsewhere = np.linalg.norm(_arcsec(target, self._star)) > 3600 * _ANOTHER_STAR_DEG
        if elsewhere:
            self._star = target
        if elsewhere or flips:
            turn = 2.4 * self._slews + 0.3  # so that no two errors point the same way
            self._error = _POINTING_ERROR_ARCSEC * np.array([math.cos(turn), math.sin(turn)])
            self._drift = _DRIFT_ARCSEC_S * np.array([math.sin(2 * turn), math.cos(2 * turn)])
            self._star_s = now_s
            self._slews = self._slews + 1
        way_deg = np.abs((target - self._place() + 180) % 360 - 180).max()
        if flips:
            way_deg = max(way_deg, 90)
        self._move(target, 0.5 + way_deg / _SLEW_DEG_S)
        self.pier_west = pier_west
        self._parked = False
        self._tracking = True

    def pulse(self, east_ms: int, north_ms: int) -> None:
        self._check_cable()
        pulses_ms = np.array([east_ms, -north_ms if self.pier_west else north_ms])
        if self._switches.short_pulses:
            pulses_ms = pulses_ms.clip(-LONGEST_PULSE_MS, LONGEST_PULSE_MS)
        step_deg = pulses_ms * 1e-3 * _GUIDE_ARCSEC_S / 3600
        self._move(self._place() + step_deg, 1e-3 * np.abs(pulses_ms).max())

    def guide_rate_arcsec_s(self) -> float:
        return _GUIDE_ARCSEC_S

    def park(self) -> None:
        self.stop_tracking()
        if not self._switches.no_unpark:
            self._move(np.array(_PARK), 90 / _SLEW_DEG_S)
            self._parked = True

    def stop_tracking(self) -> None:
        self._check_cable()
        self.abort()
        self._tracking = False

    def abort(self) -> None:
        if not self._switches.mount_unplugged:
            self._parked = self.state.parked
            self._move(self._place(), 0.0)

    def take_messages(self) -> list[str]:
        return []

    def star_offset_arcsec(self) -> Array:
        """Return how far the star is east and north of the middle of the MASS's field."""
        if not self._steered():
            return np.zeros(2)
        if self._parked:
            return np.full(2, 1e6)
        drift = self._drift * (self._now() - self._star_s)
        offset: Array = _arcsec(self._star, self._place()) + self._error + drift
        offset[1] += self._play_arcsec
        return offset

    def _check_cable(self) -> None:
        if self._switches.mount_unplugged:
            raise TelescopeError("The emulated mount does not answer; plug it back in")

    def _move(self, target: Array, seconds: float) -> None:
        self._from = self._place()
        self._start_s = self._now()
        self._to = self._from + (target - self._from + 180) % 360 - 180
        self._end_s = self._start_s + seconds
        half_play = _BACKLASH_ARCSEC / 2 if self._switches.backlash else 0.0
        play_arcsec = self._play_arcsec + 3600 * (self._to[1] - self._from[1])
        self._play_arcsec = min(max(play_arcsec, -half_play), half_play)

    def _place(self) -> Array:
        now_s = self._now()
        if self._start_s <= now_s < self._end_s:
            done = (now_s - self._start_s) / (self._end_s - self._start_s)
            place: Array = self._from + done * (self._to - self._from)
            return place
        if self._tracking:
            return self._to
        drifted: Array = self._to + np.array([_SIDEREAL_DEG_S * (now_s - self._end_s), 0.0])
        return drifted


def _arcsec(star: Array, place: Array) -> Array:
    east, north = (star - place + 180) % 360 - 180
    return np.array([3600 * east * max(math.cos(math.radians(star[1])), 0.01), 3600 * north])
