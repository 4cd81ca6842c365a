"""A place on Earth, and its nights."""

import math
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Any, NamedTuple

import ephem

from massgui.sky.times import utc

DARK_SUN_DEG = -12.0  # dusk and dawn
_DAY_S = 86400.0
_EPHEM_1970 = 25567.5  # ephem counts days from noon on the last day of 1899


class Direction(NamedTuple):
    altitude_deg: float
    azimuth_deg: float  # from north through east

    @property
    def airmass(self) -> float:
        """sec z, as for flat layers. NaN below the horizon."""
        return 1 / math.sin(math.radians(self.altitude_deg)) if self.altitude_deg > 0 else math.nan

    def separation_deg(self, other: "Direction") -> float:
        a, b = ([math.radians(x) for x in reversed(d)] for d in (self, other))
        return math.degrees(ephem.separation(a, b))


@dataclass(frozen=True)
class Site:
    latitude_deg: float
    longitude_deg: float  # east positive
    altitude_m: float = 0.0

    def direction(self, body: Any, time_s: float) -> Direction:
        """Where an ephem body stands, with precession and without refraction."""
        body.compute(self._observer(time_s))
        return Direction(math.degrees(body.alt), math.degrees(body.az))

    def direction_of_date(self, ra_deg: float, dec_deg: float, time_s: float) -> Direction:
        hour, dec, north = map(
            math.radians, (self.sidereal_deg(time_s) - ra_deg, dec_deg, self.latitude_deg)
        )
        toward_equator = math.cos(dec) * math.cos(hour)
        up = math.sin(north) * math.sin(dec) + math.cos(north) * toward_equator
        northward = math.cos(north) * math.sin(dec) - math.sin(north) * toward_equator
        azimuth = math.atan2(-math.cos(dec) * math.sin(hour), northward)
        return Direction(math.degrees(math.asin(max(min(up, 1), -1))), math.degrees(azimuth) % 360)

    def sidereal_deg(self, time_s: float) -> float:
        return math.degrees(self._observer(time_s).sidereal_time())

    def sun(self, time_s: float) -> Direction:
        return self.direction(ephem.Sun(), time_s)

    def sun_altitude_deg(self, time_s: float) -> float:
        return self.sun(time_s).altitude_deg

    def moon(self, time_s: float) -> tuple[Direction, float]:
        """Where the Moon stands, and the share of it that is lit."""
        moon = ephem.Moon()
        return self.direction(moon, time_s), float(moon.moon_phase)

    def night_of(self, time_s: float) -> date:
        """The date on which this night began. Nights run from one local solar noon to the next."""
        return utc(time_s + self.longitude_deg * 240 - _DAY_S / 2).date()

    def next_dark_hours(self, time_s: float) -> tuple[float, float]:
        """Dusk and dawn of this night or, if it is over, of the next."""
        night = self.night_of(time_s)
        dusk, dawn = self.dark_hours(night)
        return (dusk, dawn) if time_s < dawn else self.dark_hours(night + timedelta(1))

    def dark_hours(self, night: date) -> tuple[float, float]:
        """Dusk and dawn. A polar night lasts from noon to noon; a white one has two hours."""
        noon = datetime(night.year, night.month, night.day, 12, tzinfo=UTC).timestamp()
        noon = math.ceil(noon - self.longitude_deg * 240)
        minutes = range(noon, noon + int(_DAY_S), 120)
        dark = [time for time in minutes if self.sun_altitude_deg(time) < DARK_SUN_DEG]
        midnight = noon + _DAY_S / 2
        return (dark[0], dark[-1]) if len(dark) > 1 else (midnight - 3600, midnight + 3600)

    def _observer(self, time_s: float) -> Any:
        observer = ephem.Observer()
        observer.lat, observer.lon = map(math.radians, (self.latitude_deg, self.longitude_deg))
        observer.elevation, observer.pressure = self.altitude_m, 0
        observer.date = _EPHEM_1970 + time_s / _DAY_S
        return observer
