"""Stars as a line of text: HR number, name, RA, Dec, V, B-V and spectrum code."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from massgui.errors import InputError, one_line
from massgui.files.plain.columns import number, split_fields
from massgui.files.plain.text import read_text
from massgui.sky.angles import format_sexagesimal, parse_sexagesimal
from massgui.sky.catalogue import bright_stars
from massgui.sky.stars import Star
from restoration.optics.spectra import subclass_number

_EXAMPLE = "7001 Vega 18 36 56 +38 47 1 0.03 0.00 A05"
_MOST_STARS = 2000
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
        raise ValueError(f"not a star such as {_EXAMPLE}")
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


def read_star_list(path: Path, warn: Callable[[str], object]) -> tuple[Star, ...]:
    """Each line that is wrong gets a warning, and is skipped unless its meaning is plain."""
    stars: dict[Star, None] = {}
    for line_number, line in enumerate(read_text(path).split("\n"), 1):
        text = " ".join(split_fields(line))
        if not text or (
            not stars and not re.search(r"\d[\s:]+\d+[\s:]+\d", text.replace(",", " "))
        ):
            continue  # a title or a header
        place = f"{path}, line {line_number}"
        try:
            star = _parse_listed(text)
        except ValueError as error:
            warn(f"{place}: {error}; the star is left out")
            continue
        if re.search(r"\d 60 [-+\d]", text):
            warn(f"{place}: 60 in the position of {star.name} is carried to the next unit")
        if not _is_spectrum(star.spectrum):
            star = replace(star, spectrum=_likely_spectrum(star))
            warn(f"{place}: {star.name} has no spectrum such as A05; {star.spectrum} is assumed")
        stars[star] = None
        if len(stars) > _MOST_STARS:
            raise InputError(f"{path}: over {_MOST_STARS} stars; keep those brighter than V = 4")
    if not stars:
        raise InputError(f"{path}: no line is a star such as {_EXAMPLE}; check the file")
    return tuple(stars)


def _parse_listed(text: str) -> Star:
    commas_between_columns = text.count(",") > 4 and "." in text
    return parse_star(text.replace(",", " ").replace('"', " ") if commas_between_columns else text)


def _is_spectrum(code: str) -> bool:
    try:
        subclass_number(code)
    except ValueError:
        return False
    return True


def _likely_spectrum(star: Star) -> str:
    """That of the built-in star at this place or, failing that, of the nearest colour."""
    for known in bright_stars():
        if abs(known.dec_deg - star.dec_deg) < 0.05 and abs(known.ra_deg - star.ra_deg) < 0.1:
            return known.spectrum
    return min(bright_stars(), key=lambda known: abs(known.colour - star.colour)).spectrum
