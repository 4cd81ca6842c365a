"""With a mount: slew, search, step aside and park."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice

from device.errors import TelescopeError
from massgui.observing.flux_check import STEADY_SERIES
from massgui.observing.procedures.centring import centre, fresh_offset, wait_until_still
from massgui.observing.procedures.context import Deadline, ProcedureContext, never
from massgui.observing.procedures.counting import count, point, prepare, set_star, switch_off
from massgui.observing.safety import FLIP_HOUR_ANGLE_DEG, hour_angle_deg
from massgui.observing.telescope.mount import MountControl
from massgui.sky.stars import Star

_SHORT_SLEW_DEG = 1.0  # a longer one may pass the Moon, so the voltage goes off
_SEARCH_PLACES = 49
_WIDEST_STEP_ARCSEC = 180.0  # of a search with a camera
_BLIND_STEP_ARCSEC = 65.0  # of a search by the counts alone
_BACKGROUND_OFFSET_ARCSEC = 300.0

Place = tuple[float, float]  # right ascension and declination of date, in degrees


def steer_to(context: ProcedureContext, star: Star, time_is_up: Deadline = never) -> None:
    """Have this star in the middle of the field, and guided. Raises TelescopeError."""
    set_star(context, star)
    if not (mount := context.telescope.steered_mount):
        return
    flip = _flip_due(context, mount, star)
    if mount.holding and mount.star == star and not flip:
        return
    context.recorder.pause()
    point(context, at_star=True)
    context.telescope.stream(wide=True)
    context.begin(f"Slewing to {star.name}")
    if mount.star != star or flip:
        mount.home = None
    with _timed(context, "return_s" if mount.home else "acquire_s"):
        _find(context, mount, star, time_is_up)
    mount.hold()
    context.telescope.stream(wide=False)
    context.star_watch.forget()


def _find(context: ProcedureContext, mount: MountControl, star: Star, time_is_up: Deadline) -> None:
    if mount.home:
        _slew(context, mount, mount.home)
    if not (place := mount.home):  # also if that slew has turned the mount over
        place = star.of_date(context.instrument.site, context.clock.now())
        mount.star = mount.pixels_to_arcsec = None
        _slew(context, mount, place, long=True)
        mount.star = star
    if not _search(context, mount, place, time_is_up):
        mount.home = None
        raise TelescopeError(f"{star.name} is not found, through cloud or a mount out of alignment")
    if context.telescope.has_working_camera:
        centre(context, mount)


def step_aside(context: ProcedureContext) -> None:
    """Move off the star for a background. `steer_to` comes back."""
    if (mount := context.telescope.steered_mount) and mount.home:
        context.begin("Stepping aside")
        ra_deg, dec_deg = mount.home
        with _timed(context, "aside_s"):
            _slew(
                context,
                mount,
                (ra_deg, dec_deg - math.copysign(_BACKGROUND_OFFSET_ARCSEC / 3600, dec_deg)),
            )


def park(context: ProcedureContext) -> None:
    """Park a mount that massgui moves, or stop one that cannot unpark. Raises TelescopeError."""
    mount = context.telescope.mount
    if not mount or context.bus.request.by_hand or (mount.pointing and mount.pointing.parked):
        return
    context.begin("Parking")
    with _timed(context, "park_s"):
        mount.park()
        wait_until_still(context, mount)
    if not mount.stopped:
        raise TelescopeError("The mount has not parked; look at it")
    context.bus.notify(
        "The mount is parked." if mount.read_pointing().parked else "The mount is stopped."
    )


@contextmanager
def _timed(context: ProcedureContext, move: str) -> Iterator[None]:
    """Note how long a move takes that goes well, so that a robot can be told the next time."""
    begun_s = context.clock.elapsed_s()
    yield
    taken_s = context.clock.elapsed_s() - begun_s
    context.bus.update(mount_times=replace(context.status.mount_times, **{move: taken_s}))


def _flip_due(context: ProcedureContext, mount: MountControl, star: Star) -> bool:
    """Return whether the mount must turn over to stay on this star.

    West of the pier a mount looks east, and cannot follow a star far past the meridian.
    """
    site = context.instrument.site
    now_s = context.clock.now()
    hour_deg = hour_angle_deg(site, star.of_date(site, now_s)[0], now_s)
    return bool(
        mount.read_pointing().pier_west and mount.star == star and hour_deg > FLIP_HOUR_ANGLE_DEG
    )


def _slew(context: ProcedureContext, mount: MountControl, place: Place, long: bool = False) -> None:
    before = mount.read_pointing()
    is_west = hour_angle_deg(context.instrument.site, place[0], context.clock.now()) > 0
    may_flip = before.pier_west is not None and before.pier_west == is_west
    if long or may_flip or _separation_deg(context, before.place, place) > _SHORT_SLEW_DEG:
        switch_off(context)
    context.job.check()
    mount.slew(*place)
    wait_until_still(context, mount)
    if _separation_deg(context, mount.read_pointing().place, place) > _SHORT_SLEW_DEG:
        raise TelescopeError("The mount has not gone where it was sent; look at it")


def _separation_deg(context: ProcedureContext, one: Place, other: Place) -> float:
    site = context.instrument.site
    now_s = context.clock.now()
    return site.direction_of_date(*one, now_s).separation_deg(site.direction_of_date(*other, now_s))


def _spiral() -> Iterator[tuple[int, int]]:
    """Yield whole steps east and north, ring after ring."""
    east = north = 0
    for leg in range(_SEARCH_PLACES):
        step_east, step_north = ((1, 0), (0, 1), (-1, 0), (0, -1))[leg % 4]
        for _ in range(leg // 2 + 1):
            yield east, north
            east, north = east + step_east, north + step_north


def _search(
    context: ProcedureContext, mount: MountControl, middle: Place, time_is_up: Deadline
) -> bool:
    context.begin("Searching for the star")
    for number, (east, north) in enumerate(islice(_spiral(), _SEARCH_PLACES)):
        if time_is_up():
            break
        if number:
            step_deg = _step_arcsec(context) / 3600
            cos_dec = math.cos(math.radians(middle[1]))
            ra_deg = middle[0] + east * step_deg / max(cos_dec, 0.02)
            _slew(context, mount, (ra_deg, max(min(middle[1] + north * step_deg, 90), -90)))
        if fresh_offset(context) is not None:
            return True
        if not context.telescope.has_working_camera and _counts_show_star(context):
            return True
    return False


def _step_arcsec(context: ProcedureContext) -> float:
    """Return the distance between two places of the search.

    The sensor may lie at any angle, so the steps are those of the square inside it.
    """
    if not (sample := context.telescope.sample):
        return _BLIND_STEP_ARCSEC
    side_arcsec = min(sample.sensor) * context.instrument.dimm_scale_arcsec
    return min(0.62 * side_arcsec, _WIDEST_STEP_ARCSEC)


def _counts_show_star(context: ProcedureContext) -> bool:
    prepare(context)
    context.begin("Searching for the star")
    context.star_watch.forget()
    for _ in range(STEADY_SERIES):
        count(context)
    return context.star_watch.steadily(in_view=True)
