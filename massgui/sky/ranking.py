"""Which star to observe, and when to leave it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from massgui.sky.site import Direction, Site
from massgui.sky.stars import Star

MOON_LIMIT_DEG = 20.0
SIDEREAL_HOUR_S = 3590.17
_FORECAST_STEP_S = 600.0
_BRIGHTEST_MAG = -0.3  # a brighter star drives the counters far into their dead time
_WORTH_A_CHANGE = 0.25  # the drop in cost that pays for a slew and a new background


@dataclass(frozen=True)
class Candidate:
    """A star, and how well it suits observing at one moment."""

    star: Star
    direction: Direction
    airmass: float
    moon_deg: float  # infinite while the Moon is down
    time_left_s: float  # above the horizon limit; infinite if it never sets
    obstacle: str  # why it will not do; empty if it will

    @property
    def cost(self) -> float:
        """The airmass, plus penalties in the same unit. The star with the lowest cost is the best.

        Each magnitude fainter than 1 adds 0.15, a Moon within 60° up to 0.2, and having less than
        two hours left up to 0.3.
        """
        if self.obstacle:
            return math.inf
        faintness = 0.15 * max(self.star.mass_magnitude - 1, 0)
        moonlight = 0.2 * max(1 - self.moon_deg / 60, 0)
        setting_soon = 0.3 * max(1 - self.time_left_s / 7200, 0)
        return self.airmass + faintness + moonlight + setting_soon


def rank_stars(
    stars: Iterable[Star], site: Site, horizon_deg: float, time_s: float
) -> list[Candidate]:
    """Return the stars with the best first. Those that will not do come last, by altitude."""
    moon, _ = site.moon(time_s)
    candidates = [_candidate(star, site, horizon_deg, time_s, moon) for star in stars]
    return sorted(candidates, key=lambda x: (x.cost, -x.direction.altitude_deg))


def better_star(current: Star, ranking: list[Candidate]) -> Candidate | None:
    """Return the star to change to, if one is clearly better. `ranking` holds the current one."""
    best = ranking[0]
    now = next(x for x in ranking if x.star == current)
    return best if now.cost > best.cost + _WORTH_A_CHANGE else None


def next_change_s(
    current: Star,
    stars: Iterable[Star],
    site: Site,
    horizon_deg: float,
    from_s: float,
    until_s: float,
) -> float:
    """Return the time, to a minute, at which another star becomes clearly better than this one.

    It is infinite if none does by `until_s`.
    """
    rivals = list(dict.fromkeys([*stars, current]))

    def is_due(time_s: float) -> bool:
        return better_star(current, rank_stars(rivals, site, horizon_deg, time_s)) is not None

    early_s = late_s = from_s
    while not is_due(late_s):
        if late_s >= until_s:
            return math.inf
        early_s, late_s = late_s, late_s + _FORECAST_STEP_S
    while late_s - early_s > 60:
        middle_s = (early_s + late_s) / 2
        if is_due(middle_s):
            late_s = middle_s
        else:
            early_s = middle_s
    return late_s


def _candidate(
    star: Star, site: Site, horizon_deg: float, time_s: float, moon: Direction
) -> Candidate:
    direction = star.direction(site, time_s)
    moon_deg = direction.separation_deg(moon) if moon.altitude_deg > 0 else math.inf
    obstacles = {
        "too low": direction.altitude_deg < horizon_deg,
        "near the Moon": moon_deg < MOON_LIMIT_DEG,
        "too bright": star.mass_magnitude < _BRIGHTEST_MAG,
    }
    obstacle = next((name for name, hit in obstacles.items() if hit), "")
    left_s = 0.0 if obstacles["too low"] else _time_left_s(direction, site, horizon_deg)
    return Candidate(
        star=star,
        direction=direction,
        airmass=direction.airmass,
        moon_deg=moon_deg,
        time_left_s=left_s,
        obstacle=obstacle,
    )


def _time_left_s(direction: Direction, site: Site, horizon_deg: float) -> float:
    """Return the time until a star sinks to the horizon limit, from its hour angle then and now."""
    altitude, azimuth, latitude, limit = map(
        math.radians, (*direction, site.latitude_deg, horizon_deg)
    )
    north = math.cos(altitude) * math.cos(azimuth)
    up = math.sin(altitude)
    sin_dec = up * math.sin(latitude) + north * math.cos(latitude)
    meridian = up * math.cos(latitude) - north * math.sin(latitude)
    west = -math.cos(altitude) * math.sin(azimuth)
    reach = math.cos(latitude) * math.hypot(meridian, west)
    needed = math.sin(limit) - math.sin(latitude) * sin_dec
    if needed <= -reach or reach == 0:
        return math.inf
    hour_angle_left = math.acos(min(needed / reach, 1)) - math.atan2(west, meridian)
    return max(math.degrees(hour_angle_left) / 15 * SIDEREAL_HOUR_S, 0.0)
