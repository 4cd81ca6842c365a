"""What the emulator is told of the sky."""

import math

from device.emulator.telescope import Target
from massgui.sky.site import Site
from massgui.sky.stars import USUAL_SPECTRUM, Star
from restoration.optics.spectra import subclass_number

_NO_STAR_MAGNITUDE = 30.0


def emulated_target(star: Star | None, site: Site, time_s: float) -> Target:
    """What the emulator must know to show this star, under the Sun and Moon of this time."""
    moon, lit = site.moon(time_s)
    moonlight = lit**3 * math.sqrt(max(math.sin(math.radians(moon.altitude_deg)), 0))
    sky = (min(site.sun_altitude_deg(time_s), 0.0), moonlight)
    airmass = star.direction(site, time_s).airmass if star else math.nan
    if not star or not airmass < 20:
        return Target(_NO_STAR_MAGNITUDE, 20.0, 1.0, *sky)
    try:
        subclass = subclass_number(star.spectrum)
    except ValueError:
        subclass = subclass_number(USUAL_SPECTRUM)
    return Target(star.mass_magnitude, subclass, airmass, *sky)
