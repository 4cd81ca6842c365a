"""A star and where it stands, the built-in stars, and finding one by its name."""

import csv
import difflib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import ephem
import ephem.stars

import resources
from massgui.errors import InputError, quoted
from massgui.sky.site import Direction, Site

USUAL_SPECTRUM = "A05"  # for light whose star is not known
_SAME_STAR_DEG = 2 / 60  # lists round their positions, and some have them for a later epoch


@dataclass(frozen=True)
class Star:
    """A star, as a line of a star list describes it."""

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
    body._ra = math.radians(ra_deg)
    body._dec = math.radians(dec_deg)
    return body


@lru_cache(maxsize=256)
def _bright_star_at(ra_deg: float, dec_deg: float) -> str | None:
    """Return the name of ephem's star at this J2000 position, if there is one."""
    place = math.radians(ra_deg), math.radians(dec_deg)
    for name, body in ephem.stars.stars.items():
        if math.degrees(ephem.separation(place, (body._ra, body._dec))) < _SAME_STAR_DEG:
            return str(name)
    return None


@cache
def bright_stars() -> tuple[Star, ...]:
    """Return the built-in list of stars."""
    lines = (resources.FOLDER / "stars.csv").read_text(encoding="utf-8").splitlines()
    return tuple(map(_star, csv.DictReader(x for x in lines if not x.startswith("#"))))


def _star(entry: dict[str, str]) -> Star:
    body = ephem.star(entry["name"])
    body.compute()
    return Star(
        hr=int(entry["hr"]),
        name=entry["name"],
        ra_deg=math.degrees(body._ra),
        dec_deg=math.degrees(body._dec),
        magnitude=body.mag,
        colour=float(entry["colour"]),
        spectrum=entry["spectrum"],
    )


def find_star(name: str, stars: Sequence[Star]) -> Star:
    """Find a star by its name or HR number, in any letter case. Raises InputError."""
    known = {_plain(star.name): star for star in stars}
    numbered = {f"{prefix}{star.hr}": star for star in stars if star.hr for prefix in ("", "hr")}
    if star := (known | numbered).get(_plain(name)):
        return star
    nearest = difflib.get_close_matches(_plain(name)[:40], known, n=1, cutoff=0)[0]
    raise InputError(f"no star is called {quoted(name)}; did you mean {known[nearest].name}?")


def _plain(name: str) -> str:
    return "".join(name.lower().replace("_", " ").split())
