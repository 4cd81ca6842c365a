"""What keeps light from harming the photomultipliers."""

from device.errors import DeviceError
from massgui.sky.site import Site

SUN_LIMIT_DEG = -5.0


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
