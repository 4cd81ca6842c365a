"""With a mount: slew, search, centre, step aside and park."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from device.errors import TelescopeError
from massgui.observing.sighting import STEADY_SERIES
from massgui.observing.station import Station
from massgui.observing.telescope.mount import MountControl
from massgui.sky.stars import Star
from restoration.channels import Array

LONGEST_ACQUISITION_S = 900.0
LONGEST_MOVE_S = 300.0
_SHORT_SLEW_DEG = 1.0  # a longer one may pass the Moon, so the voltage goes off
_PAST_MERIDIAN_DEG = 1.5  # before a German mount is turned over
_SEARCH_PLACES = 49
_WIDEST_STEP_ARCSEC, _BLIND_STEP_ARCSEC = 180.0, 65.0  # with a camera, and by the MASS alone
_TRIAL_ARCSEC = 12.0
_CENTRED_ARCSEC = 4.0
_ASIDE_ARCSEC = 300.0


def steer_to(station: Station, star: Star, until_s: float = math.inf) -> None:
    """Have this star in the middle of the field, and guided. Raises TelescopeError."""
    station.set_star(star)
    if not (mount := station.steered_mount):
        return
    flip = _flip_due(station, mount, star)
    if mount.holding and mount.star == star and not flip:
        return
    station.journal.pause(station.now)
    station.point(at_star=True)
    station.devices.stream(wide=True)
    station.begin(f"Slewing to {star.name}")
    if mount.star != star or flip:
        mount.home = None
    if mount.home:
        _slew(station, mount, mount.home)
    if not (place := mount.home):  # also if that slew has turned the mount over
        place = star.of_date(station.instrument.site, station.now)
        _slew(station, mount, place, long=True)
        mount.star, mount.to_sky = star, None
    if not _search(station, mount, place, until_s):
        mount.home = None
        raise TelescopeError(f"{star.name} is not found, through cloud or a mount out of alignment")
    if station.devices.sees:
        _centre(station, mount)
    mount.hold(station.now)
    station.devices.stream(wide=False)


def step_aside(station: Station) -> None:
    """For the background. `steer_to` comes back."""
    if (mount := station.steered_mount) and mount.home:
        station.begin("Stepping aside")
        ra_deg, dec_deg = mount.home
        _slew(station, mount, (ra_deg, dec_deg - math.copysign(_ASIDE_ARCSEC / 3600, dec_deg)))


def park(station: Station) -> None:
    """Raises TelescopeError."""
    if (mount := station.steered_mount) and not mount.look().parked:
        if station.status.tubes_live:
            station.rest()
        station.begin("Parking")
        mount.park()
        await_rest(station, mount)
        if not mount.look().parked:
            raise TelescopeError("The mount has not parked; look at it")
        station.board.notify("The mount is parked.")


def await_rest(station: Station, mount: MountControl) -> None:
    deadline_s = station.now + LONGEST_MOVE_S
    try:
        while mount.look().moving:
            if station.now > deadline_s:
                raise TelescopeError("The mount does not come to rest, and is stopped; look at it")
            station.idle()
    except BaseException:
        mount.abort()
        raise


def move_image(station: Station, mount: MountControl, nudge_arcsec: Array) -> Array | None:
    """Nudge, and give the star's offset from the target in pixels, if it is seen."""
    mount.nudge(*nudge_arcsec.tolist())
    await_rest(station, mount)
    return _fresh_offset(station)


def _flip_due(station: Station, mount: MountControl, star: Star) -> bool:
    """West of the pier a mount looks east, and cannot follow a star far past the meridian."""
    site, now_s = station.instrument.site, station.now
    hour_deg = (site.sidereal_deg(now_s) - star.of_date(site, now_s)[0] + 180) % 360 - 180
    return bool(mount.look().pier_west and mount.star == star and hour_deg > _PAST_MERIDIAN_DEG)


def _slew(
    station: Station, mount: MountControl, place: tuple[float, float], long: bool = False
) -> None:
    site, before = station.instrument.site, mount.look()
    here, there = (site.direction_of_date(*x, station.now) for x in (before[:2], place))
    west = (site.sidereal_deg(station.now) - place[0]) % 360 < 180
    may_flip = before.pier_west is not None and before.pier_west == west
    if (
        long or may_flip or here.separation_deg(there) > _SHORT_SLEW_DEG
    ) and station.status.tubes_live:
        station.hardware.switch_off()
    station.check()
    mount.slew(*place, station.now, station.instrument)
    await_rest(station, mount)
    after = mount.look()
    if after.pier_west != before.pier_west:
        mount.to_sky = mount.home = None
    here, there = (site.direction_of_date(*x, station.now) for x in (after[:2], place))
    if here.separation_deg(there) > _SHORT_SLEW_DEG:
        raise TelescopeError("The mount has not gone where it was sent; look at it")


def _spiral() -> Iterator[tuple[int, int]]:
    """Whole steps east and north, ring after ring."""
    east = north = 0
    for leg in range(_SEARCH_PLACES):
        step_east, step_north = ((1, 0), (0, 1), (-1, 0), (0, -1))[leg % 4]
        for _ in range(leg // 2 + 1):
            yield east, north
            east, north = east + step_east, north + step_north


def _search(
    station: Station, mount: MountControl, middle: tuple[float, float], until_s: float
) -> bool:
    station.begin("Searching for the star")
    for number, (east, north) in enumerate(islice(_spiral(), _SEARCH_PLACES)):
        if station.now >= until_s or station.wishes.finish:
            break
        if number:
            step_deg, cos_dec = _step_arcsec(station) / 3600, math.cos(math.radians(middle[1]))
            ra_deg = middle[0] + east * step_deg / max(cos_dec, 0.02)
            _slew(station, mount, (ra_deg, max(min(middle[1] + north * step_deg, 90), -90)))
        if _fresh_offset(station) is not None or (
            not station.devices.sees and _counted_star(station)
        ):
            return True
    return False


def _step_arcsec(station: Station) -> float:
    """The sensor may lie at any angle, so the steps are those of the square inside it."""
    if not (glimpse := station.devices.glimpse):
        return _BLIND_STEP_ARCSEC
    side_arcsec = min(glimpse.sensor) * station.instrument.dimm_scale_arcsec
    return min(0.62 * side_arcsec, _WIDEST_STEP_ARCSEC)


def _counted_star(station: Station) -> bool:
    station.prepare(record=False)
    station.begin("Searching for the star")
    station.watch.forget()
    for _ in range(STEADY_SERIES):
        station.count()
    return station.watch.steadily(in_view=True)


def _fresh_offset(station: Station) -> Array | None:
    """From frames that were all taken from now on."""
    since_s = station.now
    while station.devices.sees and station.now < since_s + 30:
        if (glimpse := station.devices.glimpse) and glimpse.time_s > since_s + 1e-3:
            return glimpse.offset_px
        station.idle()
    return None


def _centre(station: Station, mount: MountControl) -> None:
    station.begin("Centring the star")
    offset = glimpse.offset_px if (glimpse := station.devices.glimpse) else None
    if mount.to_sky is None and offset is not None:
        offset = _learn_directions(station, mount, offset)
    for _ in range(6):
        if offset is None or mount.to_sky is None:
            break
        if np.hypot(*offset) * station.instrument.dimm_scale_arcsec < _CENTRED_ARCSEC:
            return
        offset = move_image(station, mount, -offset @ mount.to_sky)
    mount.to_sky = None
    raise TelescopeError("The star cannot be centred, through cloud or backlash in the mount")


def _learn_directions(station: Station, mount: MountControl, offset: Array) -> Array | None:
    """The camera's angle, anew after each long slew: so the side of the pier cannot mislead."""
    nudges, shifts = [], []
    for trial in _TRIAL_ARCSEC * np.eye(2):
        if (moved := move_image(station, mount, trial)) is None:  # it was at the sensor's edge
            trial = -trial
            if (moved := move_image(station, mount, 2 * trial)) is None:
                return None
        nudges.append(trial)
        shifts.append(moved - offset)
        offset = moved
    expected = (_TRIAL_ARCSEC / station.instrument.dimm_scale_arcsec) ** 2
    if not 0.15 < abs(np.linalg.det(shifts)) / expected < 6:
        raise TelescopeError("The star does not follow the guide pulses; check dimm.scale_arcsec")
    mount.to_sky = np.linalg.solve(shifts, nudges)
    angle_deg = math.degrees(math.atan2(*-shifts[0][::-1] * nudges[0][0])) % 360
    station.board.notify(f"On the camera, east lies at {angle_deg:.0f}° from x.")
    return offset
