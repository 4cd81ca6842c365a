"""A star, and how high it stands."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import ephem
import ephem.stars

from massgui.sky.site import Direction, Site

USUAL_SPECTRUM = "A05"  # for light whose star is not known
_SAME_STAR_DEG = 2 / 60  # lists round their positions, and some have them for a later epoch


@dataclass(frozen=True)
class Star:
    hr: int  # number in the Bright Star Catalogue; 0 if it has none
    name: str
    ra_deg: float  # J2000
    dec_deg: float
    magnitude: float  # V
    colour: float  # B-V
    spectrum: str  # a code such as A05

    @property
    def mass_magnitude(self) -> float:
        """The magnitude in the band of a MASS/DIMM, which is bluer than V."""
        return self.magnitude + 0.35 * self.colour

    def direction(self, site: Site, time_s: float) -> Direction:
        """Return where the star stands. Proper motion is too small to matter for the airmass."""
        return site.direction(_fixed_body(self.ra_deg, self.dec_deg), time_s)

    def of_date(self, site: Site, time_s: float) -> tuple[float, float]:
        """Return the apparent right ascension and declination in degrees, as a mount takes them.

        Star lists and robots give no proper motion. So a star at the place of one of ephem's
        bright stars, which include the built-in ones, takes that one's position and motion.
        """
        name = _bright_star_at(self.ra_deg, self.dec_deg)
        body = ephem.star(name) if name else _fixed_body(self.ra_deg, self.dec_deg)
        site.direction(body, time_s)
        return math.degrees(body.ra), math.degrees(body.dec)


def _fixed_body(ra_deg: float, dec_deg: float) -> Any:
    body = ephem.FixedBody()
    body._ra, body._dec = math.radians(ra_deg), math.radians(dec_deg)
    return body


@lru_cache(maxsize=256)
def _bright_star_at(ra_deg: float, dec_deg: float) -> str | None:
    """Return the name of ephem's star at this J2000 position, if there is one."""
    place = math.radians(ra_deg), math.radians(dec_deg)
    for name, body in ephem.stars.stars.items():
        if math.degrees(ephem.separation(place, (body._ra, body._dec))) < _SAME_STAR_DEG:
            return str(name)
    return None
