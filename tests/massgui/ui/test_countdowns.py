import pytest
from PySide6.QtWidgets import QTabWidget

from massgui.observing import commands
from massgui.observing.status import MountState, ObservingRequest, Status
from massgui.sky.ranking import better_star, next_change_s, rank_stars
from massgui.sky.stars import bright_stars, find_star
from massgui.ui.widgets.countdowns import Countdowns, countdown_text
from massgui.ui.widgets.status_line import StatusLine
from tests.massgui.support.rig import MIDNIGHT, NOON, quick_instrument

INSTRUMENT = quick_instrument()
SITE, STARS = INSTRUMENT.site, bright_stars()


def first_minute(holds):
    return next(x for x in range(1440) if holds(MIDNIGHT + 60 * x))


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(-5, "now"), (1, "in 1 min"), (3541, "in 1 h 00"), (3900, "in 1 h 05"), (3e5, "in 3 days")],
)
def test_a_countdown_in_words(seconds, text):
    assert countdown_text(seconds) == text


def test_the_next_change_of_star_is_when_the_ranking_first_advises_one():
    star, limit = find_star("Capella", STARS), INSTRUMENT.horizon_deg
    minutes = first_minute(lambda t: better_star(star, rank_stars(STARS, SITE, limit, t)))
    assert minutes > 10
    change_s = next_change_s(star, STARS, SITE, limit, MIDNIGHT, MIDNIGHT + 36000)
    assert change_s == pytest.approx(MIDNIGHT + 60 * minutes, abs=60)
    assert next_change_s(star, STARS, SITE, limit, MIDNIGHT, MIDNIGHT + 60) == float("inf")


def test_the_times_until_the_next_star_background_and_flip(qtbot, tmp_path):
    qtbot.addWidget(tabs := QTabWidget())
    tabs.setCornerWidget(line := Countdowns(tabs))
    star, request = find_star("Regulus", STARS), ObservingRequest(INSTRUMENT, tmp_path)
    state = {"time_s": MIDNIGHT, "star": star, "background_due_s": MIDNIGHT + 700}
    state |= {"mount": MountState.GUIDING, "task": commands.Observe()}
    line.show_status(Status(**state, pier_west=True), request)
    qtbot.waitUntil(lambda: not line.worker.busy)
    line.show_status(Status(**state, pier_west=True), request)
    line.worker.close()
    # The flip comes 1.5°, or six minutes, after the star has passed the south.
    flip_min = first_minute(lambda t: star.direction(SITE, t).azimuth_deg > 180) + 6
    next_star, background, flip = line.text().strip().split(" · ")
    assert next_star == "Next star now"  # Regulus is still low
    assert background == "background in 12 min"
    assert flip == f"meridian flip in {flip_min // 60} h {flip_min % 60:02d}"
    line.show_status(Status(**state, pier_west=False), request)
    assert "flip" not in line.text()
    line.show_status(Status(**state | {"task": None}), request)
    assert line.text() == ""


def test_the_sun_and_the_time_to_dawn_or_dusk(qtbot):
    qtbot.addWidget(line := StatusLine())
    line.show_status(Status(time_s=MIDNIGHT), SITE)
    # In mid-January the Sun's declination is -21°, and the site's latitude is 38.7°.
    assert line.sun.text().startswith("Sun -72°, dawn in ")
    hours, minutes = map(int, line.sun.text().split(" in ")[1].split(" h "))
    dawn_min = first_minute(lambda t: SITE.sun_altitude_deg(t) > -12)
    assert 60 * hours + minutes == pytest.approx(dawn_min, abs=3)
    line.show_status(Status(time_s=NOON), SITE)
    assert line.sun.text().startswith("Sun 30°, dusk in 5 h ")
