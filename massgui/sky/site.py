"""A place on Earth, and its nights."""

import math
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

import ephem
import numpy as np

from massgui.sky.times import utc
from restoration.channels import Array

DARK_SUN_DEG = -12.0  # dusk and dawn
_WHITE_SUN_DEG = -6.0  # a degree below the altitude at which the voltage is forbidden
_WHITE_NIGHT_S = 7200.0
_STEP_S = 120.0  # dusk and dawn are found to this precision
_DAY_S = 86400.0
_EPHEM_1970 = 25567.5  # ephem counts days from noon on the last day of 1899


class Direction(NamedTuple):
    """A point in the sky above a site, in degrees."""

    altitude_deg: float
    azimuth_deg: float  # from north through east

    @property
    def airmass(self) -> float:
        """The airmass is sec z, as for flat layers. It is NaN below the horizon."""
        return 1 / math.sin(math.radians(self.altitude_deg)) if self.altitude_deg > 0 else math.nan

    def separation_deg(self, other: "Direction") -> float:
        a, b = ([math.radians(x) for x in reversed(d)] for d in (self, other))
        return math.degrees(ephem.separation(a, b))


@dataclass(frozen=True)
class Site:
    """A place on Earth. Its methods take times in seconds since 1970, and give degrees."""

    latitude_deg: float
    longitude_deg: float  # east positive
    altitude_m: float = 0.0

    def direction(self, body: Any, time_s: float) -> Direction:
        """Return where an ephem body stands, with precession and without refraction."""
        body.compute(self._observer(time_s))
        return Direction(math.degrees(body.alt), math.degrees(body.az))

    def direction_of_date(self, ra_deg: float, dec_deg: float, time_s: float) -> Direction:
        """Return where a mount points that reports these coordinates of date."""
        hour, dec, north = map(
            math.radians, (self.sidereal_deg(time_s) - ra_deg, dec_deg, self.latitude_deg)
        )
        toward_equator = math.cos(dec) * math.cos(hour)
        up = math.sin(north) * math.sin(dec) + math.cos(north) * toward_equator
        northward = math.cos(north) * math.sin(dec) - math.sin(north) * toward_equator
        azimuth = math.atan2(-math.cos(dec) * math.sin(hour), northward)
        return Direction(math.degrees(math.asin(max(min(up, 1), -1))), math.degrees(azimuth) % 360)

    def sidereal_deg(self, time_s: float) -> float:
        """Return the local sidereal time as an angle."""
        return math.degrees(self._observer(time_s).sidereal_time())

    def sun(self, time_s: float) -> Direction:
        return self.direction(ephem.Sun(), time_s)

    def sun_altitude_deg(self, time_s: float) -> float:
        return self.sun(time_s).altitude_deg

    def moon(self, time_s: float) -> tuple[Direction, float]:
        """Return where the Moon stands, and the share of it that is lit."""
        moon = ephem.Moon()
        return self.direction(moon, time_s), float(moon.moon_phase)

    def night_of(self, time_s: float) -> date:
        """Return the date on which this night began, at local solar noon."""
        return utc(time_s + self.longitude_deg * 240 - _DAY_S / 2).date()

    def next_dark_hours(self, time_s: float) -> tuple[float, float]:
        """Return dusk and dawn of this night or, if it is over, of the next that has any."""
        night = self.night_of(time_s)
        dusk_s, dawn_s = self.dark_hours(night)
        if time_s < dawn_s:
            return dusk_s, dawn_s
        return self.dark_hours(night + timedelta(days=1))

    def dark_hours(self, night: date) -> tuple[float, float]:
        """Return dusk and dawn of this night, in seconds since 1970.

        They enclose the time in which the Sun is below -12°. A polar night lasts from noon to
        noon, so that it joins the next. A white night has the two hours round midnight, as far
        as the Sun is below -6° in them. In polar summer the answer is the first later night
        that has dark hours, which may be months ahead.
        """
        while (hours := _dark_hours(self, night)) is None:
            night += timedelta(days=1)
        return hours

    def _observer(self, time_s: float) -> Any:
        observer = ephem.Observer()
        observer.lat, observer.lon = map(math.radians, (self.latitude_deg, self.longitude_deg))
        observer.elevation = self.altitude_m
        observer.pressure = 0
        observer.date = _EPHEM_1970 + time_s / _DAY_S
        return observer


@lru_cache(maxsize=1024)
def _dark_hours(site: Site, night: date) -> tuple[float, float] | None:
    greenwich_noon_s = datetime(night.year, night.month, night.day, 12, tzinfo=UTC).timestamp()
    noon_s = math.ceil(greenwich_noon_s - site.longitude_deg * 240)
    times_s = noon_s + np.arange(0, _DAY_S + 1, _STEP_S)
    altitudes_deg = _sun_altitudes_deg(site, times_s)
    near_midnight = abs(times_s - (noon_s + _DAY_S / 2)) <= _WHITE_NIGHT_S / 2
    dark = (altitudes_deg < DARK_SUN_DEG) | (near_midnight & (altitudes_deg < _WHITE_SUN_DEG))
    # On the edge of the polar night a few dark minutes may lie beyond the true noon.
    indices = np.flatnonzero(dark)
    longest = max(np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1), key=len)
    if len(longest) < 2:
        return None
    return float(times_s[longest[0]]), float(times_s[longest[-1]])


def _sun_altitudes_deg(site: Site, times_s: Array) -> Array:
    """Return the Sun's altitudes through one day, to 0.01°, from its places at the two ends."""
    sun = ephem.Sun()
    ends_s = (float(times_s[0]), float(times_s[-1]))
    hour_angles = []
    declinations = []
    for time_s in ends_s:
        site.direction(sun, time_s)
        hour_angles.append(math.radians(site.sidereal_deg(time_s)) - sun.ra)
        declinations.append(float(sun.dec))
    turn = math.tau + math.remainder(hour_angles[1] - hour_angles[0], math.tau)
    hour_angle = hour_angles[0] + np.interp(times_s, ends_s, (0, turn))
    dec = np.interp(times_s, ends_s, declinations)
    latitude = math.radians(site.latitude_deg)
    sine = math.sin(latitude) * np.sin(dec) + math.cos(latitude) * np.cos(dec) * np.cos(hour_angle)
    altitudes_deg: Array = np.degrees(np.arcsin(sine.clip(-1, 1)))
    return altitudes_deg
