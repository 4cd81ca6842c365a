import re
from dataclasses import replace
from datetime import datetime
from functools import partial

import pytest

from massgui.errors import InputError
from massgui.observing import commands
from massgui.observing.conditions import Level
from massgui.observing.events import BaseTime
from massgui.observing.procedures.scenario import parse_scenario
from massgui.observing.status import LinkState, Status
from massgui.pipeline.live import restorer
from massgui.sky.stars import bright_stars, find_star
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
        rig.listen(self.hear)

    def hear(self, status):
        if not isinstance(status, Status):
            return
        last, self._last, switches = self._last, status, self.rig.switches
        if status.activity == "Waiting to switch on again":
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
            self.rig.clock.counted(self.skip_s)


def test_a_night_from_dusk_to_dawn(make_rig):
    rig = make_rig(quick_instrument(exposure_ms=2)).connect()
    saboteur = Saboteur(rig, skip_s=1600)
    dusk, dawn = rig.engine.request.instrument.site.next_dark_hours(rig.status.time_s)
    assert rig.observe(nights=1)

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
    assert rig.said("may still be on", Level.ERROR)
    assert rig.said("The link is back")
    assert rig.said("Too much light", Level.ERROR)
    assert len(re.findall(r"^# .* gap: ", rig.record(), re.MULTILINE)) == 2
    assert len(rig.said("The star is lost", Level.WARNING)) == 1
    assert rig.said("The star is back")


def test_backgrounds_come_more_often_in_twilight(make_rig):
    def backgrounds(hours_after_dusk):
        rig = make_rig(SHORT.changed({"background_every_s": 120})).connect()
        rig.clock.counted(3600 * hours_after_dusk)
        rig.observe(duration_s=80)
        rig.engine.close()
        return len(rig.said("Background:"))

    assert (backgrounds(0), backgrounds(3)) == (4, 1)


class Observer:
    """Does what the banner asks, as a person at a telescope would."""

    def __init__(self, rig):
        self.rig = rig
        rig.send(commands.MoveByHand(True))
        rig.switches.star_away = True
        rig.listen(self.hear)

    def hear(self, status):
        if isinstance(status, Status) and status.prompt.startswith("Bring"):
            self.rig.switches.star_away = False
        elif isinstance(status, Status) and "move the telescope" in status.prompt.lower():
            self.rig.switches.star_away = True


def test_by_hand_massgui_sees_the_star_leave_and_come_back(make_rig):
    rig = make_rig(SHORT).connect()
    Observer(rig)
    rig.observe(duration_s=40)
    assert [x.split()[0] for x in rig.prompts if "lost" not in x] == [
        "Bring",
        "Background",
        "Bring",
    ]
    assert [(x["samples"], x["flags"]) for x in rig.table()] == [("20", "")] * 2
    assert 0.01 < rig.status.background.counts_per_ms[3] / rig.results.rows[-1].flux[3] < 0.2


def test_by_hand_the_old_star_is_not_taken_for_the_new_one(make_rig):
    rig = make_rig(SHORT).connect()
    Observer(rig)
    rig.observe(duration_s=20)
    rig.clock.counted(600)
    rig.send(commands.ChooseStar(find_star("Mirfak", bright_stars())))
    rig.observe(duration_s=20)
    assert "Move the telescope to Mirfak." in rig.prompts
    assert [x["star"] == "Mirfak" for x in rig.table()] == [False, True]


def test_a_request_for_a_background_that_nobody_sees_loses_no_second(make_rig):
    rig = make_rig(SHORT).connect()
    rig.send(commands.MoveByHand(True))
    rig.observe(duration_s=40)
    assert [(x["samples"], x["flags"]) for x in rig.table()] == [("20", "no_background")] * 2


# Without the corrections, a row has the background as it was measured, even in twilight.
AS_MEASURED = SHORT.changed({"saturation": False})


def test_a_background_with_a_star_in_it_is_refused_live_and_in_the_record(make_rig):
    rig = make_rig(AS_MEASURED).connect()
    rig.run(commands.RunScenario("B", leave_on=True))
    good = rig.status.background
    rig.send(commands.MoveByHand(True))
    rig.run(commands.RunScenario("BN", leave_on=True))
    assert rig.said("refused: there is a star in it", Level.WARNING)
    assert rig.status.background == good
    assert float(rig.table()[0]["background_D"]) == pytest.approx(good.counts_per_ms[3], rel=1e-4)


def test_by_hand_a_background_that_falls_due_later_is_asked_for(make_rig):
    rig = make_rig(SHORT).connect()
    Observer(rig)
    rig.when(measuring(0.99), lambda: rig.clock.counted(2000))
    rig.observe(duration_s=44)
    assert len(rig.said("Background:")) == 2
    assert not rig.said("star is lost")  # it was asked to leave
    assert [x["samples"] for x in rig.table() if not x["flags"]] == ["20", "20"]


def test_the_dark_behind_the_mirror_is_never_taken_for_the_sky(make_rig):
    rig = make_rig(AS_MEASURED).connect()
    rig.switches.mirror = True
    with pytest.raises(InputError, match="No background was taken"):
        rig.run(commands.RunScenario("B", leave_on=True))
    assert rig.said("refused: the viewer mirror", Level.WARNING)
    rig.when(lambda x: "background" in x.activity and x.progress > 0.5, partial(mirror, rig, False))
    rig.run(commands.RunScenario("BNB", leave_on=True))
    partly_dark, clear = (float(x.text.split()[4]) for x in rig.said("Background:"))
    assert partly_dark == pytest.approx(clear, rel=0.1)
    assert float(rig.table()[0]["background_D"]) == pytest.approx(partly_dark, rel=0.01)


def mirror(rig, in_beam):
    rig.switches.mirror = in_beam


def test_the_background_button_is_heeded_at_once(make_rig):
    rig = make_rig(SHORT).connect()
    rig.when(measuring(0.5), lambda: rig.send(commands.TakeBackground()))
    rig.observe(duration_s=31)
    assert [x["samples"] for x in rig.table()] == ["11", "20"]
    assert len(rig.said("Background:")) == 2


def test_a_star_below_the_horizon_is_refused(rig):
    rig.send(commands.ChooseStar(find_star("Achernar", bright_stars())))
    with pytest.raises(InputError, match="Achernar is too low"):
        rig.observe()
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
    checks = []

    def look(event):
        if isinstance(event, BaseTime) and rig.status.activity == "Acquiring":
            checks.append(event.flux)
            if len(checks) == 5:
                rig.send(commands.Finish())

    rig.listen(look)
    rig.run(commands.Acquire())
    assert [x.in_view for x in checks] == [in_view] * 5
    assert all(x.warning.startswith(warning) and bool(x.warning) == bool(warning) for x in checks)
    assert not list(rig.data_dir.glob("**/*.stm"))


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


def test_with_no_star_high_enough_it_says_so_and_waits_with_the_voltage_off(rig):
    rig.send(commands.UseStars([find_star("Achernar", bright_stars())]))
    rig.send(commands.Observe())
    rig.wait(10)
    assert rig.conditions == ["no_star_high_enough"]
    assert rig.emulator.clock_s == 0
    rig.send(commands.UseStars(bright_stars()))
    rig.wait_until(lambda: measuring()(rig.status), patience_s=10)
    assert rig.conditions == []


@pytest.mark.parametrize(("month", "first_night"), [(1, "2026-02-2"), (6, "2026-06-15")])
def test_polar_summer_and_polar_night(make_rig, month, first_night):
    pole = SHORT.changed({"latitude_deg": -75.1 if month == 1 else -89, "longitude_deg": 0})
    rig = make_rig(pole, utc_s=seconds(f"2026-{month:02}-15T12:30Z")).connect()
    counted = []

    def skip_a_day(event):
        if isinstance(event, BaseTime) and rig.status.activity == "Measuring":
            counted.append(event)
            if len(counted) % 20 == 0:
                rig.clock.counted(86400)

    rig.listen(skip_a_day)
    assert rig.observe(duration_s=60, nights=float("inf"))
    nights = sorted(x.parent.name for x in rig.data_dir.glob("*/*/*.stm"))
    assert len(nights) == 3
    assert nights[0].startswith(first_night)
    assert not rig.said("", Level.ERROR)


def test_the_background_is_in_counts_per_ms_whatever_the_exposure(make_rig):
    def sky_in_d(exposure_ms):
        rig = make_rig(SHORT.changed({"exposure_ms": exposure_ms})).connect()
        rig.clock.counted(3 * 3600)  # out of the twilight
        rig.run(commands.RunScenario("B"))
        rig.close()
        return rig.status.background.counts_per_ms[3]

    assert sky_in_d(8) == pytest.approx(sky_in_d(2), rel=0.1)


def test_a_row_that_calls_the_background_stale_brings_a_new_one(make_rig, monkeypatch):
    restore = restorer.restore_rows

    def stale_at_first(accumulations):
        notes = () if rig.results.rows else ("stale_background",)
        return [replace(row, notes=notes) for row in restore(accumulations)]

    monkeypatch.setattr(restorer, "restore_rows", stale_at_first)
    rig = make_rig(SHORT.changed({"exposure_ms": 5})).connect()
    rig.clock.counted(3 * 3600)
    rig.observe(duration_s=80)
    assert len(rig.said("Background:")) == 2
