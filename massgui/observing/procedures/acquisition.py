"""Choosing a star, and getting it into the field and out again."""

import math

from massgui.errors import InputError
from massgui.observing.procedures.steering import steer_to
from massgui.observing.station import Station
from massgui.sky.ranking import Candidate, better_star, rank_stars
from massgui.sky.stars import Star

MIRROR_PROMPT = "The viewer mirror is in the beam. Take it out."
_LOWEST_DEG = 10.0
_JUST_MOVED_S = 300.0


def ranking(station: Station) -> list[Candidate]:
    """The observer's stars, and the one being observed."""
    stars = dict.fromkeys(filter(None, [*station.wishes.stars, station.status.star]))
    return rank_stars(stars, station.instrument.site, station.instrument.horizon_deg, station.now)


def wanted_star(station: Station) -> Star:
    """The observer's choice, or the best one. A telescope moved by hand keeps its star."""
    current, chosen = station.status.star, station.wishes.star
    if chosen:
        lowest_deg = station.instrument.horizon_deg if station.steered_mount else _LOWEST_DEG
        is_up = chosen.direction(station.instrument.site, station.now).altitude_deg > lowest_deg
        if not is_up and chosen != current:
            station.wishes.star = None
            raise InputError(f"{chosen.name} is too low, or below the horizon; choose another star")
        kept = station.wishes.keep_star or chosen != current
        if (is_up and kept) or not station.moves_telescope:
            return chosen
        station.wishes.star = None
    if not current:
        return ranking(station)[0].star
    better = better_star(current, ranking(station)) if station.moves_telescope else None
    return better.star if better else current


def change_advice(station: Station) -> str:
    current = station.status.star
    better = better_star(current, ranking(station)) if current else None
    if not better:
        return ""
    return f"Time to change star: {better.star.name} is at airmass {better.airmass:.2f}."


def go_to(station: Station, star: Star) -> None:
    """By hand: see the old star leave first, lest it pass for the new one."""
    had_star = station.status.star is not None
    moved = station.now - station.watch.missed_s < _JUST_MOVED_S
    if had_star and not moved:
        await_star(station, False, f"Move the telescope to {star.name}.")
    station.set_star(star)


def await_star(station: Station, in_view: bool, prompt: str, until_s: float = math.inf) -> bool:
    """Count, without recording, until the star has come or gone. False if time ran out."""
    station.journal.pause(station.now)
    station.begin("Looking for the star" if in_view else "Waiting for the star to leave", prompt)
    station.point(in_view)
    station.watch.forget()
    while station.now < until_s and not station.wishes.finish:
        if in_view and station.wishes.star not in (None, station.status.star):
            break  # the observer has chosen another
        if station.steered_mount:
            break  # the mount is back
        station.count()
        if station.status.mirror:
            station.watch.forget()
        station.board.update(prompt=MIRROR_PROMPT if station.status.mirror else prompt)
        if station.watch.steadily(in_view):
            return True
    return False


def acquire(station: Station) -> None:
    """Live counts for the person at the telescope, until the next command."""
    station.check_daylight()
    while not station.wishes.finish:
        steer_to(station, wanted_star(station))
        station.prepare(record=False)
        station.begin("Acquiring", station.status.prompt)
        station.point(at_star=True)
        station.count()
        station.board.update(prompt=MIRROR_PROMPT if station.status.mirror else "")
