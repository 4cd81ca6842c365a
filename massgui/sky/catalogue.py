"""The built-in stars, and finding one by name."""

import csv
import difflib
import math
from collections.abc import Sequence
from functools import cache

import ephem

import resources
from massgui.errors import InputError, quoted
from massgui.sky.stars import Star


@cache
def bright_stars() -> tuple[Star, ...]:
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
