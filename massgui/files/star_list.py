"""Stars as a line of text: HR number, name, RA, Dec, V, B-V and spectrum code."""

import re

from massgui.errors import one_line
from massgui.files.columns import number
from massgui.sky.angles import format_sexagesimal, parse_sexagesimal
from massgui.sky.stars import Star

_NUMBER = r"[-+]?\d+(?:[.,]\d*)?"
_STAR = re.compile(
    rf"(?P<hr>\d{{1,9}}|-+) (?P<name>\S+(?: \S+){{0,3}}?) "
    rf"(?P<ra>\d+ {_NUMBER} {_NUMBER}) (?P<dec>(?:[-+] ?)?\d+ {_NUMBER} {_NUMBER}) "
    rf"(?P<magnitude>{_NUMBER}) (?P<colour>{_NUMBER}) (?P<spectrum>[A-Za-z-]\S*)(?: .*)?"
)


def parse_star(text: str) -> Star:
    """Raises ValueError."""
    match = _STAR.fullmatch(" ".join(text[:500].replace(":", " ").replace("−", "-").split()))
    if not match:
        raise ValueError("not a star such as 7001 Vega 18 36 56 +38 47 1 0.03 0.00 A05")
    ra_hours = parse_sexagesimal(match["ra"].replace(",", ".").split())
    dec_deg = parse_sexagesimal(re.sub(r"^([-+]) ", r"\1", match["dec"]).replace(",", ".").split())
    magnitude, colour = (number(match[name]) or 0.0 for name in ("magnitude", "colour"))
    if ra_hours > 24 or abs(dec_deg) > 90:
        raise ValueError("RA goes up to 24 hours, and Dec to 90 degrees")
    if not (-2 <= magnitude <= 10 and -1 <= colour <= 4):
        raise ValueError("V must lie between -2 and 10, and B-V between -1 and 4")
    hr = int(match["hr"]) if match["hr"].isdigit() else 0
    name = one_line(match["name"]).replace("_", " ")
    return Star(hr, name, ra_hours * 15, dec_deg, magnitude, colour, match["spectrum"].upper())


def star_text(star: Star) -> str:
    name = "_".join(one_line(star.name).split()) or "unnamed"
    position = f"{format_sexagesimal(star.ra_deg / 15)} {format_sexagesimal(star.dec_deg)}"
    return f"{star.hr} {name} {position} {star.magnitude:.2f} {star.colour:.2f} {star.spectrum}"
