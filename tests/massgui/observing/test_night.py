import re
from datetime import datetime
from functools import partial

import pytest

from massgui.errors import InputError
from massgui.observing.events import Level, Second
from massgui.observing.procedures.acquisition import acquire
from massgui.observing.procedures.night import observe
from massgui.observing.procedures.scenario import parse_scenario, run_scenario
from massgui.observing.status import LinkState, Status
from massgui.sky.catalogue import bright_stars, find_star
from tests.massgui.support.rig import measuring, quick_instrument

SHORT = quick_instrument(accumulation_s=20)


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


class Saboteur:
    """Skips time after each accumulation, and makes trouble in some of them."""

    def __init__(self, rig, skip_s):
        self.rig, self.skip_s = rig, skip_s
        self.begun, self.whole, self.clouded = 0, [], []
        self._last = Status()
        rig.engine.board.listen(self)

    def __call__(self, status):
        if not isinstance(status, Status):
            return
        last, self._last, switches = self._last, status, self.rig.switches
        if status.activity == "Waiting after too much light":
            switches.too_much_light = False
        if status.link is LinkState.LOST and status.time_s > last.time_s:
            switches.cable_pulled = False
        if status.activity != "Measuring" or status.progress == last.progress:
            return
        self.begun += round(60 * status.progress) == 1
        moment = (self.begun, round(60 * status.progress))
        switches.cloud = (6, 5) <= moment < (7, 55)
        switches.cable_pulled |= moment == (12, 8)
        switches.too_much_light |= moment == (18, 8)
        if status.progress == 1:
            (self.clouded if self.begun in (6, 7) else self.whole).append(status.time_s - 30)
            self.rig.engine._station.clock.counted(self.skip_s)


def test_a_night_from_dusk_to_dawn(make_rig):
    rig = make_rig().connect()
    saboteur = Saboteur(rig, skip_s=1600)
    dusk, dawn = rig.wishes.instrument.site.next_dark_hours(rig.engine.status.time_s)
    assert rig.run(observe, nights=1)

    assert not rig.emulator.high_voltage
    assert 25 * 60 < rig.emulator.clock_s < 40 * 60
    table = {seconds(x["time_utc"]): x for x in rig.table()}
    assert min(table) < dusk + 60
    assert max(table) > dawn - 1700
    assert len({x["star"] for x in table.values()}) >= 4
    assert max(float(x["airmass"]) for x in table.values()) < 1.5
    assert [table.pop(time)["flags"] for time in saboteur.whole] == [""] * len(saboteur.whole)
    for time in saboteur.clouded:
        row = table.pop(time)
        assert "no_star" in row["flags"]
        assert row["seeing_free_arcsec"] == ""
        assert int(row["left_out"]) > 45
    assert [x["flags"] for x in table.values()] == ["few_samples"] * 2  # the cable, and the light
    assert rig.said("state is unknown", Level.ERROR)
    assert rig.said("The link is back")
    assert rig.said("Too much light", Level.ERROR)
    assert len(re.findall(r"^# .* gap: ", rig.record(), re.MULTILINE)) == 2
    assert any("star is lost" in prompt for prompt in rig.prompts)


def test_backgrounds_come_more_often_in_twilight(make_rig):
    def backgrounds(hours_after_dusk):
        rig = make_rig(SHORT.changed({"background_every_s": 120})).connect()
        rig.engine._station.clock.counted(3600 * hours_after_dusk)
        rig.run(observe, duration_s=80)
        rig.engine.close()
        return len(rig.said("Background:"))

    assert (backgrounds(0), backgrounds(3)) == (4, 1)


class Observer:
    """Does what the banner asks, as a person at a telescope would."""

    def __init__(self, rig):
        self.rig = rig
        rig.wishes.by_hand = rig.switches.star_away = True
        rig.engine.board.listen(self)

    def __call__(self, status):
        if isinstance(status, Status) and status.prompt.startswith("Bring"):
            self.rig.switches.star_away = False
        elif isinstance(status, Status) and "move the telescope" in status.prompt.lower():
            self.rig.switches.star_away = True


def test_by_hand_massgui_sees_the_star_leave_and_come_back(make_rig):
    rig = make_rig(SHORT).connect()
    Observer(rig)
    rig.run(observe, duration_s=40)
    assert [x.split()[0] for x in rig.prompts if "lost" not in x] == [
        "Bring",
        "Background",
        "Bring",
    ]
    assert [(x["samples"], x["flags"]) for x in rig.table()] == [("20", "")] * 2
    assert 0.01 < rig.engine.status.background.counts_per_ms[3] / rig.results.rows[-1].flux[3] < 0.2


def test_by_hand_the_old_star_is_not_taken_for_the_new_one(make_rig):
    rig = make_rig(SHORT).connect()
    Observer(rig)
    rig.run(observe, duration_s=20)
    rig.engine._station.clock.counted(600)
    rig.wishes.star = find_star("Mirfak", bright_stars())
    rig.run(observe, duration_s=20)
    assert "Move the telescope to Mirfak." in rig.prompts
    assert [x["star"] == "Mirfak" for x in rig.table()] == [False, True]


def test_a_request_for_a_background_that_nobody_sees_loses_no_second(make_rig):
    rig = make_rig(SHORT).connect()
    rig.wishes.by_hand = True
    rig.run(observe, duration_s=40)
    assert [(x["samples"], x["flags"]) for x in rig.table()] == [("20", "no_background")] * 2


def test_a_background_with_a_star_in_it_is_refused_live_and_in_the_record(make_rig):
    rig = make_rig(SHORT).connect()
    rig.run(run_scenario, steps="B")
    good, rig.wishes.by_hand = rig.engine.status.background, True
    rig.run(run_scenario, steps="BN")
    assert rig.said("refused: there is a star in it", Level.WARNING)
    assert rig.engine.status.background == good
    assert float(rig.table()[0]["background_D"]) == pytest.approx(good.counts_per_ms[3], rel=0.2)


def test_by_hand_a_background_that_falls_due_later_is_asked_for(make_rig):
    rig = make_rig(SHORT).connect()
    Observer(rig)
    rig.when(measuring(0.99), lambda: rig.engine._station.clock.counted(2000))
    rig.run(observe, duration_s=44)
    assert len(rig.said("Background:")) == 2
    assert [x["samples"] for x in rig.table() if not x["flags"]] == ["20", "20"]


def test_the_dark_behind_the_mirror_is_never_taken_for_the_sky(make_rig):
    rig = make_rig(SHORT).connect()
    rig.switches.mirror = True
    with pytest.raises(InputError, match="No background was taken"):
        rig.run(run_scenario, steps="B")
    assert rig.said("refused: the viewer mirror", Level.WARNING)
    rig.when(lambda x: "background" in x.activity and x.progress > 0.5, partial(mirror, rig, False))
    rig.run(run_scenario, steps="BNB")
    partly_dark, clear = (float(x.text.split()[4]) for x in rig.said("Background:"))
    assert partly_dark == pytest.approx(clear, rel=0.1)
    assert float(rig.table()[0]["background_D"]) == pytest.approx(partly_dark, rel=0.1)


def mirror(rig, in_beam):
    rig.switches.mirror = in_beam


def test_the_background_button_is_heeded_at_once(make_rig):
    rig = make_rig(SHORT).connect()
    rig.when(measuring(0.5), lambda: setattr(rig.wishes, "background", True))
    rig.run(observe, duration_s=31)
    assert [x["samples"] for x in rig.table()] == ["11", "20"]
    assert len(rig.said("Background:")) == 2


def test_a_star_below_the_horizon_is_refused(rig):
    rig.wishes.star = find_star("Achernar", bright_stars())
    with pytest.raises(InputError, match="Achernar is too low"):
        rig.run(observe)
    assert not rig.emulator.high_voltage


@pytest.mark.parametrize(
    ("condition", "in_view", "warning"),
    [
        ("moon", True, ""),
        ("star_away", False, ""),
        ("vignetted", True, "Too little light in D "),
        ("off_centre", True, "Too little light in C and D "),
    ],
)
def test_acquiring_tells_what_is_in_the_field(rig, condition, in_view, warning):
    setattr(rig.switches, condition, True)
    sightings = []

    def look(event):
        if isinstance(event, Second) and rig.engine.status.activity == "Acquiring":
            sightings.append(event.sighting)
            rig.wishes.finish = len(sightings) == 5

    rig.engine.board.listen(look)
    rig.run(acquire)
    assert [x.in_view for x in sightings] == [in_view] * 5
    assert all(
        x.warning.startswith(warning) and bool(x.warning) == bool(warning) for x in sightings
    )
    assert not rig.wishes.data_dir.exists()


@pytest.mark.parametrize(
    ("formula", "steps"),
    [("3*N", "NNN"), ("n*2 + b", "NNB"), ("2*(B+2*N)+F", "BNNBNNF"), ("2*2*(N)", "NNNN")],
)
def test_scenarios(formula, steps):
    assert parse_scenario(formula) == steps


@pytest.mark.parametrize(
    "formula",
    [
        "",
        "3",
        "N+",
        "N*N",
        "(N",
        "N)",
        "X",
        "0*N",
        "999999999*N",
        "(" * 5000,
        "9" * 150 + "*(0*N)",
        "²*N",
    ],
    ids=range(12),
)
def test_bad_scenarios_are_refused(formula):
    with pytest.raises(InputError, match="scenario"):
        parse_scenario(formula)
