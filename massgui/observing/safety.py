"""What keeps light from harming the photomultipliers, and the telescope from harm."""

from device.errors import DeviceError, TelescopeError
from massgui.sky.site import Site

SUN_LIMIT_DEG = -5.0
_NEAR_SUN_DEG = 45.0
_MARGIN_DEG = 0.5  # for a search, or a step aside, round a star that is at the limit


class UnsafeError(DeviceError):
    """The high voltage may not be on. By the time this is raised, it is off."""


class DaylightError(UnsafeError):
    pass


class OverLightError(UnsafeError):
    pass


def daylight_veto(site: Site, time_s: float, dome_closed: bool) -> DaylightError | None:
    altitude = site.sun_altitude_deg(time_s)
    if dome_closed or altitude < SUN_LIMIT_DEG:
        return None
    return DaylightError(
        f"The Sun is at {altitude:.0f}°, so the high voltage stays off; wait for dusk, "
        "check the site, or say that the dome is closed (--dome-closed)"
    )


def slew_veto(
    site: Site, horizon_deg: float, ra_deg: float, dec_deg: float, time_s: float
) -> TelescopeError | None:
    """For coordinates of date. A closed dome lifts neither rule."""
    target, sun = site.direction_of_date(ra_deg, dec_deg, time_s), site.sun(time_s)
    if not target.altitude_deg >= horizon_deg - _MARGIN_DEG:
        return TelescopeError(
            f"No slew: the star is at {target.altitude_deg:.0f}°, under the horizon limit of "
            f"{horizon_deg:g}°; choose another"
        )
    if sun.altitude_deg > SUN_LIMIT_DEG and target.separation_deg(sun) < _NEAR_SUN_DEG:
        return TelescopeError(
            f"No slew: the star is within {_NEAR_SUN_DEG:g}° of the Sun; choose another"
        )
    return None
