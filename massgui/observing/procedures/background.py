"""The sky's light beside the star."""

import numpy as np

from massgui.files.stm.records import Mode
from massgui.observing.events import Level
from massgui.observing.procedures.acquisition import await_star, wanted_star
from massgui.observing.procedures.steering import steer_to, step_aside
from massgui.observing.station import Station
from massgui.observing.status import Background
from restoration.counting.indices import true_counts
from restoration.counting.moments import MEANS
from restoration.counting.screening import holds_star

LEAVE_PROMPT = "Background is due: move the telescope a few arcminutes off the star."
_TWILIGHT_SUN_DEG = -18.0
_TWILIGHT_HASTE = 6


def background_due(station: Station) -> bool:
    background, instrument = station.status.background, station.instrument
    if station.wishes.background or not background:
        return True
    twilight = instrument.site.sun_altitude_deg(station.now) > _TWILIGHT_SUN_DEG
    every_s = instrument.background_every_s / (_TWILIGHT_HASTE if twilight else 1)
    return abs(station.now - background.time_s) >= every_s


def take_background(station: Station) -> bool:
    """Where the telescope points or, if massgui moves it, beside the star. False if refused."""
    instrument = station.instrument
    station.journal.pause(station.now)
    step_aside(station)
    station.prepare()
    station.begin("Measuring the background")
    station.point(at_star=False)
    series = max(round(instrument.background_s / station.base_time_s), 1)
    station.journal.begin(station.now, Mode.BACKGROUND, station.status.star)
    rows = []
    for done in range(series):
        second = station.count((done + 1) / series)
        if second and not station.status.mirror:
            rows.append(second.moments)
    if not rows:
        mirror = station.status.mirror
        return _refuse(station, "the viewer mirror is in" if mirror else "no series came whole")
    if holds_star(np.array(rows), instrument.exposures):
        return _refuse(station, "there is a star in it")
    station.journal.pause(station.now)
    means = np.mean(rows, axis=0)[MEANS]
    sky = tuple((true_counts(means, instrument.detectors) / instrument.exposure_ms).tolist())
    station.wishes.background = False
    station.board.update(background=Background(station.now, sky))
    station.board.notify(f"Background: {' '.join(f'{x:.3g}' for x in sky)} counts/ms")
    return True


def background_alone(station: Station) -> None:
    """The command, while nothing else is going on."""
    station.open_night()
    if station.steered_mount:
        steer_to(station, wanted_star(station))
    station.prepare()
    if station.moves_telescope or await_star(station, False, LEAVE_PROMPT):
        take_background(station)


def _refuse(station: Station, cause: str) -> bool:
    station.journal.pause(station.now)
    station.board.notify(f"The background is refused: {cause}.", Level.WARNING)
    return False
