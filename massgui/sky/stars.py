"""A star, and how high it stands."""

import math
from dataclasses import dataclass
from typing import Any

import ephem

from massgui.sky.site import Direction, Site

USUAL_SPECTRUM = "A05"  # for light whose star is not known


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
        """In the band of a MASS/DIMM, which is bluer than V."""
        return self.magnitude + 0.35 * self.colour

    def direction(self, site: Site, time_s: float) -> Direction:
        return site.direction(self._body(), time_s)

    def of_date(self, site: Site, time_s: float) -> tuple[float, float]:
        """The apparent right ascension and declination in degrees, as a mount takes them."""
        site.direction(body := self._body(), time_s)
        return math.degrees(body.ra), math.degrees(body.dec)

    def _body(self) -> Any:
        body = ephem.FixedBody()
        body._ra, body._dec = math.radians(self.ra_deg), math.radians(self.dec_deg)
        return body
