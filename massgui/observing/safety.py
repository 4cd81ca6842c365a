"""What forbids the high voltage, and what the mount must not do. All are pure functions."""

from dataclasses import dataclass
from enum import Enum
from functools import lru_cache

from device.errors import DeviceError, TelescopeError
from device.telescope import Pointing
from massgui.sky.site import Direction, Site

SUN_LIMIT_DEG = -5.0
FLIP_HOUR_ANGLE_DEG = 1.5  # past the meridian, a procedure turns a German mount over
MERIDIAN_LIMIT_DEG = 5.0  # and here it is stopped, whatever else goes on
BELOW_HORIZON_LIMIT_DEG = 5.0
_SLEW_FROM_SUN_DEG = 45.0
_STAY_FROM_SUN_DEG = 40.0
_MARGIN_DEG = 0.5  # for a search, or a step aside, round a star that is at the horizon limit


class UnsafeError(DeviceError):
    """The high voltage may not be on. The supervisor has cut it, or goes on trying to."""


class DaylightError(UnsafeError):
    """The Sun is too high, and the dome is not said to be closed."""


class TrippedError(UnsafeError):
    """Too much light came, or the voltage dropped. It stays off for a while."""


class VoltageLoweredError(UnsafeError):
    """The observer has set a lower voltage than the tubes had."""


@dataclass(frozen=True, kw_only=True)
class VoltageFacts:
    """All that decides whether the high voltage may be on."""

    sun_altitude_deg: float
    dome_closed: bool
    wanted_volts: float = 0.0
    allowed_volts: float = 0.0  # the instrument's setting
    hold_left_s: float = 0.0  # of the wait after a trip
    trip: str = ""  # what the last trip was


def daylight_veto(sun_altitude_deg: float, dome_closed: bool) -> DaylightError | None:
    """Return the error that forbids the high voltage by day, or None if it is dark enough."""
    if sun_altitude_deg >= SUN_LIMIT_DEG and not dome_closed:
        return DaylightError(
            f"The Sun is at {sun_altitude_deg:.0f}°, so the high voltage stays off; "
            "wait for dusk, check the site, or say that the dome is closed (--dome-closed)"
        )
    return None


def voltage_veto(facts: VoltageFacts) -> UnsafeError | None:
    """Return why the high voltage must be off, or None if nothing forbids it."""
    if veto := daylight_veto(facts.sun_altitude_deg, facts.dome_closed):
        return veto
    if facts.hold_left_s > 0:
        return TrippedError(facts.trip)
    if facts.wanted_volts > facts.allowed_volts:
        return VoltageLoweredError(
            f"The high voltage is cut, since its setting is now {facts.allowed_volts:g} V"
        )
    return None


class MountLimit(Enum):
    """A limit that the mount has reached. The value is what the observer is told."""

    SUN = "The telescope is too near the Sun, and is being parked"
    MERIDIAN = "The mount has reached its limit past the meridian, and has stopped tracking"
    HORIZON = "The star has set, and the mount has stopped tracking"


def mount_limit(
    site: Site, horizon_deg: float, pointing: Pointing, time_s: float
) -> MountLimit | None:
    """Return the limit at which a mount must not stay as it is, or None."""
    if pointing.parked or pointing.moving:
        return None
    direction = site.direction_of_date(pointing.ra_deg, pointing.dec_deg, time_s)
    if _near_sun(site, direction, time_s, _STAY_FROM_SUN_DEG):
        return MountLimit.SUN
    if not pointing.tracking:
        return None
    hour_deg = hour_angle_deg(site, pointing.ra_deg, time_s)
    # West of the pier a German mount looks east. East of it, its limit lies under the pole.
    if pointing.pier_west and hour_deg > MERIDIAN_LIMIT_DEG:
        return MountLimit.MERIDIAN
    if pointing.pier_west is False and MERIDIAN_LIMIT_DEG - 180 < hour_deg < -90:
        return MountLimit.MERIDIAN
    if hour_deg > 0 and direction.altitude_deg < horizon_deg - BELOW_HORIZON_LIMIT_DEG:
        return MountLimit.HORIZON
    return None


def slew_veto(
    site: Site, horizon_deg: float, ra_deg: float, dec_deg: float, time_s: float
) -> TelescopeError | None:
    """Return why no slew may go to these coordinates of date. A closed dome lifts neither rule."""
    target = site.direction_of_date(ra_deg, dec_deg, time_s)
    if not target.altitude_deg >= horizon_deg - _MARGIN_DEG:
        return TelescopeError(
            f"No slew: the star is at {target.altitude_deg:.0f}°, under the horizon limit of "
            f"{horizon_deg:g}°; choose another"
        )
    if _near_sun(site, target, time_s, _SLEW_FROM_SUN_DEG):
        return TelescopeError(
            f"No slew: the star is within {_SLEW_FROM_SUN_DEG:g}° of the Sun; choose another"
        )
    return None


def hour_angle_deg(site: Site, ra_deg: float, time_s: float) -> float:
    """Return the hour angle of a right ascension of date, from -180° (east) to 180° (west)."""
    return (site.sidereal_deg(time_s) - ra_deg + 180) % 360 - 180


@lru_cache(maxsize=4)
def sun_at(site: Site, whole_second: int) -> Direction:
    """Return where the Sun stands. The supervisor asks twenty times a second."""
    return site.sun(whole_second)


def _near_sun(site: Site, direction: Direction, time_s: float, radius_deg: float) -> bool:
    sun = sun_at(site, int(time_s))
    return sun.altitude_deg > SUN_LIMIT_DEG and direction.separation_deg(sun) < radius_deg
