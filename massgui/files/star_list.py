"""Stars as a line of text: HR number, name, RA, Dec, V, B-V and spectrum code."""

import re
from dataclasses import replace
from pathlib import Path

from massgui.errors import InputError, one_line
from massgui.files.plain.columns import number, split_fields
from massgui.files.plain.text import Warn, read_text
from massgui.sky.angles import format_sexagesimal, parse_sexagesimal
from massgui.sky.stars import Star, bright_stars
from restoration.optics.spectra import subclass_number

_EXAMPLE = "7001 Vega 18 36 56 +38 47 1 0.03 0.00 A05"
_MAX_STARS = 2000
_MAX_LEFT_OUT = 500
_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)"
_SPECTRUM = r"[A-Za-z]\S*|-(?![\d.,])\S*"  # a code, or dashes for none
_DECIMAL = r"\d+[.,]\d+"
# A position is either three numbers for RA and three for Dec, or two in decimal degrees.
_POSITIONS = (
    rf"(?P<ra>\d{{1,2}} {_NUMBER} {_NUMBER}) (?P<dec>(?:[-+] ?)?\d+ {_NUMBER} {_NUMBER})",
    rf"(?P<ra>{_DECIMAL}) (?P<dec>(?:[-+] ?)?{_DECIMAL})",
)
_STAR_LINES = [
    re.compile(
        rf"(?P<hr>\d{{1,9}}|-+) (?P<name>\S+(?: \S+){{0,3}}?) {position} "
        rf"(?P<magnitude>{_NUMBER}) (?P<colour>{_NUMBER}) (?P<spectrum>{_SPECTRUM})(?: .*)?"
    )
    for position in _POSITIONS
]
# An angle with marks between its parts, such as 13h25m12s or -11°09'41".
_MARKED_ANGLE = re.compile(r"(?<![A-Za-z])(\d+)[hd°] ?(\d+)[m'′] ?([\d.,]+)(?:''|[s\"″])?")
# An HR number that a spreadsheet has formatted, such as "7,001" or 7001.0.
_FORMATTED_HR = re.compile(r"""^"?(\d)[\s,.'’](\d{3})(?:"|(?=[;\t|]))|^(\d+)\.0(?=[\s,;|])""")
_SAME_PLACE_DEG = 0.1


def parse_star(text: str) -> Star:
    """Return the star of a line such as `7001 Vega 18 36 56 +38 47 1 0.03 0.00 A05`.

    Raises ValueError.
    """
    plain = _MARKED_ANGLE.sub(r"\1 \2 \3", text[:500].replace("−", "-")).replace(":", " ")
    matches = (pattern.fullmatch(" ".join(plain.split())) for pattern in _STAR_LINES)
    match = next(filter(None, matches), None)
    if not match:
        raise ValueError(f"not a star such as {_EXAMPLE}")
    ra_parts = match["ra"].replace(",", ".").split()
    dec_deg = parse_sexagesimal(re.sub(r"^([-+]) ", r"\1", match["dec"]).replace(",", ".").split())
    if len(ra_parts) == 1:
        ra_deg = _decimal_ra_deg(float(ra_parts[0]), dec_deg)
    else:
        ra_deg = 15 * parse_sexagesimal(ra_parts)
    magnitude, colour = (number(match[name]) or 0.0 for name in ("magnitude", "colour"))
    if ra_deg > 360 or abs(dec_deg) > 90:
        raise ValueError("RA goes up to 24 hours, and Dec to 90 degrees")
    if not (-2 <= magnitude <= 10 and -1 <= colour <= 4):
        raise ValueError("V must lie between -2 and 10, and B-V between -1 and 4")
    return Star(
        hr=int(match["hr"]) if match["hr"].isdigit() else 0,
        name=one_line(match["name"]).replace("_", " "),
        ra_deg=ra_deg,
        dec_deg=dec_deg,
        magnitude=magnitude,
        colour=colour,
        spectrum=match["spectrum"].upper(),
    )


def _decimal_ra_deg(ra: float, dec_deg: float) -> float:
    """Return a decimal right ascension in degrees. Raises ValueError if it is ambiguous.

    Up to 24, a decimal RA may be hours or degrees. A known star at either place settles it.
    """
    if ra > 24 or _bright_star_at(ra, dec_deg):
        return ra
    if _bright_star_at(15 * ra, dec_deg):
        return 15 * ra
    raise ValueError(f"the RA {ra:g} may be hours or degrees, so write it as in {_EXAMPLE}")


def _bright_star_at(ra_deg: float, dec_deg: float) -> Star | None:
    for star in bright_stars():
        if max(abs(star.ra_deg - ra_deg), abs(star.dec_deg - dec_deg)) < _SAME_PLACE_DEG:
            return star
    return None


def star_text(star: Star) -> str:
    """Return the star as the record's O line has it."""
    name = "_".join(one_line(star.name).split()) or "unnamed"
    position = f"{format_sexagesimal(star.ra_deg / 15)} {format_sexagesimal(star.dec_deg)}"
    return f"{star.hr} {name} {position} {star.magnitude:.2f} {star.colour:.2f} {star.spectrum}"


def read_star_list(path: Path, warn: Warn) -> tuple[Star, ...]:
    """Read a list of stars. Raises InputError if it has none.

    A line that is wrong gets a warning, and is left out unless its meaning is plain.
    """
    stars: dict[Star, None] = {}
    left_out = 0
    for line_number, line in enumerate(read_text(path).split("\n"), 1):
        text = " ".join(split_fields(_FORMATTED_HR.sub(r"\1\2\3", line)))
        if not text or (not stars and _is_title(text)):
            continue
        place = f"{path}, line {line_number}"
        try:
            star = _parse_listed(text)
        except ValueError as error:
            warn(f"{place}: {error}; the star is left out")
            left_out += 1
            if left_out > _MAX_LEFT_OUT:
                raise InputError(
                    f"{path}: over {_MAX_LEFT_OUT} lines are no stars; check the name"
                ) from error
            continue
        if re.search(r"\d 60 [-+\d]", text):
            warn(f"{place}: 60 in the position of {star.name} is carried to the next unit")
        if not _is_spectrum(star.spectrum):
            star = replace(star, spectrum=_likely_spectrum(star))
            warn(f"{place}: {star.name} has no spectrum such as A05; {star.spectrum} is assumed")
        stars[star] = None
        if len(stars) > _MAX_STARS:
            raise InputError(f"{path}: over {_MAX_STARS} stars; keep those brighter than V = 4")
    if not stars:
        raise InputError(f"{path}: no line is a star such as {_EXAMPLE}; check the file")
    return tuple(stars)


def _is_title(text: str) -> bool:
    """Tell whether a line has too few numbers for a position, besides dates and epochs."""
    words = re.sub(r"\d+[-/.]\d\d?[-/.]\d+|(?:19|20)\d\d(?:\.0)?\b", "", text)
    return len(re.findall(r"\d+(?:\.\d+)?", words)) < 2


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
    """Return the spectrum of the built-in star at this place, or of the one nearest in colour."""
    nearest_in_colour = min(bright_stars(), key=lambda known: abs(known.colour - star.colour))
    return (_bright_star_at(star.ra_deg, star.dec_deg) or nearest_in_colour).spectrum
