"""The emulated camera and mount, under the emulator's sky."""

import math
import re
from functools import partial

import numpy as np
import pytest

from device.emulator.camera import FIELD_PX, EmulatedCamera
from device.emulator.mount import EmulatedMount
from device.errors import TelescopeError
from massgui.observing import commands
from massgui.observing.conditions import Level
from massgui.observing.events import DetectorOutcome
from massgui.observing.safety import hour_angle_deg
from massgui.observing.status import LinkState, MountState, Status
from massgui.remote.protocol import RobotProtocol
from massgui.sky.stars import bright_stars, find_star
from tests.massgui.support.rig import NOON, measuring, quick_instrument

SHORT = quick_instrument(accumulation_s=20)


class Watcher:
    """Notes at each status where the star really is, and skips time after each accumulation."""

    def __init__(self, rig, skip_s=0):
        self.rig, self.skip_s, self.activities = rig, skip_s, []
        self.offsets, self.unsafe, self.sides, self._last = [], [], set(), Status()
        rig.listen(self.hear)

    def hear(self, status):
        if not isinstance(status, Status):
            return
        last, self._last = self._last, status
        offset = np.hypot(*self.rig.emulator.star_offset_arcsec())
        if status.activity != last.activity:
            self.activities.append((status.activity, offset))
        if status.mount is MountState.SLEWING and offset > 3600 and self.rig.emulator.high_voltage:
            self.unsafe.append(status)
        if status.activity == "Measuring" and status.progress != last.progress:
            self.offsets.append(offset)
            self.sides.add((status.star, status.pier_west))
            if status.progress == 1:
                self.rig.clock.counted(self.skip_s)


def numbers(rows, name):
    return np.array([float(row[name] or "nan") for row in rows])


def test_a_night_with_nobody_there_begins_with_the_star_outside_the_field(
    make_rig, run, monkeypatch
):
    monkeypatch.setattr("device.emulator.mount._DRIFT_ARCSEC_S", 0.002)  # time is skipped
    rig = make_rig(SHORT, dimm=True).connect()
    watcher = Watcher(rig, skip_s=1500)
    assert rig.observe(nights=1)

    assert next(x for name, x in watcher.activities if name.startswith("Searching")) > 100
    assert max(watcher.offsets) < 20
    assert all(x > 200 for name, x in watcher.activities if name == "Measuring the background")
    assert watcher.unsafe == []
    stars = {star for star, _ in watcher.sides}
    assert len(watcher.sides) > len(stars) >= 4  # some star was seen from both sides of the pier
    assert (rig.status.mount, rig.emulator.high_voltage) == (MountState.PARKED, False)
    assert [x for x in rig.prompts if "change star" not in x] == []
    table = rig.table()
    assert len(table) > 20
    assert {x["flags"] + x["dimm_flags"] for x in table} == {""}
    assert (numbers(table, "seeing_total_arcsec") > numbers(table, "seeing_free_arcsec")).all()
    assert run("reduce", rig.folder).rows == table


def test_when_the_camera_drops_out_the_mass_goes_on(make_rig):
    rig = make_rig(SHORT, dimm=True).connect()
    unplug = partial(setattr, rig.switches, "camera_unplugged")
    rig.when(measuring(0.9), partial(unplug, True))
    rig.when(lambda _: len(rig.results.rows) >= 3, partial(unplug, False))
    rig.observe(duration_s=140)
    table = rig.table()
    assert {x["flags"] for x in table} == {""}
    assert [bool(table[x]["seeing_total_arcsec"]) for x in (0, 2, -1)] == [True, False, True]
    assert rig.said("goes on without the DIMM", Level.WARNING)
    assert rig.said("The camera is back")


def test_when_the_mass_drops_out_the_dimm_goes_on(make_rig, run):
    rig = make_rig(SHORT, dimm=True).connect()
    pull, start_s = partial(setattr, rig.switches, "cable_pulled"), rig.status.time_s
    rig.when(measuring(0.9), partial(pull, True))
    rig.when(lambda x: x.link is LinkState.LOST and x.time_s > start_s + 150, partial(pull, False))
    rig.observe(duration_s=60)
    table = rig.table()
    alone = [x for x in table if x["flags"] == "dimm_only"]
    assert len(alone) >= 3
    assert ((numbers(alone, "seeing_total_arcsec") - 0.7) ** 2 < 0.3**2).all()
    assert {x["seeing_free_arcsec"] + x["J_ground"] for x in alone} == {""}
    assert table[-2]["flags"] == "" != table[-2]["J_ground"]
    assert run("reduce", rig.folder).rows == table


def test_without_the_camera_the_mass_finds_the_star_by_itself(make_rig):
    rig = make_rig(SHORT, dimm=True).connect()
    rig.switches.camera_unplugged = True
    rig.observe(duration_s=20)
    assert rig.said("goes on without the DIMM", Level.WARNING)
    assert [x["flags"] for x in rig.table()] == [""]


def test_when_the_mount_drops_out_measuring_goes_on(make_rig):
    rig = make_rig(SHORT, dimm=True).connect()
    rig.when(measuring(0.5), partial(setattr, rig.switches, "mount_unplugged", True))
    rig.observe(duration_s=60)
    assert rig.conditions == ["mount_lost"]
    assert [x["flags"] for x in rig.table()] == [""] * 3


def test_cloud_at_the_start_is_waited_out(make_rig):
    rig = make_rig(SHORT, dimm=True).connect()
    rig.switches.cloud = True
    rig.when(lambda x: "try again" in x.activity, partial(setattr, rig.switches, "cloud", False))
    rig.observe(duration_s=20)
    assert rig.said("is not found", Level.WARNING)
    assert [x["flags"] for x in rig.table()] == [""]


def test_stop_ends_a_slew_at_once(make_rig):
    rig, places = make_rig(SHORT, dimm=True).connect(), []

    def stop():
        rig.send(commands.Stop())
        places.append(rig.mount.state)

    start_s = rig.status.time_s
    rig.when(lambda x: x.mount is MountState.SLEWING and x.time_s > start_s + 2, stop)
    assert not rig.observe()
    rig.clock.counted(60)
    assert not places[0].moving
    assert rig.mount.state == places[0]


@pytest.mark.parametrize("mishap", ["stop", "cable"])
def test_a_german_mount_does_not_track_into_its_pier_whatever_else_goes_on(real_rig, mishap):
    rig = real_rig(NOON + 6 * 3600, SHORT.changed({"exposure_ms": 10}), dimm=True)
    rig.send(commands.ChooseStar(find_star("Mirfak", bright_stars())))
    rig.send(commands.Observe())
    rig.wait_until(lambda: measuring()(rig.status))
    assert rig.mount.state.pier_west
    if mishap == "stop":
        rig.run(commands.Stop())
    else:
        rig.switches.cable_pulled = True
    while rig.mount.state.tracking and rig.utc_s < NOON + 12 * 3600:
        rig.utc_s += 60
        rig.wait(1)
    assert 5 < hour_angle_deg(SHORT.site, rig.mount.state.ra_deg, rig.clock.now()) < 5.6
    assert "mount_at_limit" in rig.conditions


@pytest.mark.parametrize("way_out", [commands.Stop(), commands.Disconnect(), commands.Finish()])
def test_an_unattended_run_does_not_leave_the_mount_tracking(make_rig, way_out):
    rig = make_rig(SHORT, dimm=True).connect()
    rig.when(measuring(0.9), lambda: rig.send(way_out))
    rig.observe(nights=math.inf)
    assert not rig.mount.state.tracking


def test_closing_stops_a_mount_that_massgui_has_pointed(make_rig):
    rig = make_rig(SHORT, dimm=True).connect()
    rig.observe(duration_s=1)
    assert rig.mount.state.tracking
    rig.close()
    assert not rig.mount.state.tracking


def test_backlash_short_pulses_and_a_slow_camera_cost_little(make_rig, monkeypatch):
    rig, pulses_ms, pulse = make_rig(SHORT, dimm=True), [], EmulatedMount.pulse
    monkeypatch.setattr(EmulatedMount, "pulse", lambda *x: (pulses_ms.extend(x[1:]), pulse(*x)))
    rig.switches.backlash = rig.switches.short_pulses = rig.switches.slow_camera = True
    watcher, dusk_s = Watcher(rig.connect()), rig.clock.now()
    rig.observe(duration_s=60)
    assert rig.clock.now() - dusk_s < 60 + 200
    assert max(watcher.offsets) < 10
    assert max(map(abs, pulses_ms)) == 999
    assert [x["flags"] + x["dimm_flags"] for x in rig.table()] == [""] * 3


def test_a_large_nudge_is_a_goto(make_rig, monkeypatch):
    rig = make_rig(SHORT, dimm=True).connect()
    rig.observe(duration_s=1)
    monkeypatch.delattr(EmulatedMount, "pulse")
    before = rig.mount.state
    rig.run(commands.Nudge(0, 120))
    rig.wait(2)
    assert 3600 * abs(rig.mount.state.dec_deg - before.dec_deg) == pytest.approx(120)


def test_a_mount_that_cannot_unpark_observes_a_second_night(make_rig, monkeypatch):
    monkeypatch.setattr("device.emulator.mount._DRIFT_ARCSEC_S", 0)
    rig = make_rig(SHORT, dimm=True).connect()
    rig.switches.no_unpark = True
    Watcher(rig, skip_s=13 * 3600)
    assert rig.observe(nights=2)
    assert len(rig.said("The mount is stopped")) == 2
    assert len(list(rig.data_dir.glob("*/*/*.stm"))) == 2


def test_a_mount_gets_coordinates_of_date():
    """Meeus, Astronomical Algorithms, example 23.a: θ Persei, with its proper motion to 2028."""
    star = bright_stars()[0].__class__(799, "", 41.054063, 49.227750, 4.1, 0.5, "F75")
    time_s = (2462088.69 - 2440587.5) * 86400
    assert star.of_date(SHORT.site, time_s) == pytest.approx((41.559964, 49.352068), abs=2e-4)
    direct = star.direction(SHORT.site, time_s)
    assert SHORT.site.direction_of_date(41.559964, 49.352068, time_s) == pytest.approx(
        direct, abs=1e-3
    )


def test_the_middle_of_the_field_is_found(make_rig):
    rig, reports = make_rig(SHORT, dimm=True).connect(), []
    rig.listen(lambda x: reports.append(x) if isinstance(x, DetectorOutcome) else None)
    rig.run(commands.RunDetectorTest("field"))
    assert list(reports[0].measured.values()) == pytest.approx(FIELD_PX, abs=3)
    angle = re.search(r"east lies at (\d+)°", rig.said("east lies")[0].text)[1]
    assert int(angle) % 180 == pytest.approx(27, abs=6)


def test_a_parked_mount_is_not_nudged(make_rig):
    rig = make_rig(SHORT, dimm=True).connect()
    with pytest.raises(TelescopeError, match="parked"):
        rig.run(commands.Nudge(5, 0))
    rig.send(commands.Acquire())
    rig.wait_until(lambda: rig.status.mount is MountState.GUIDING)
    assert not list(rig.data_dir.glob("**/*.stm"))  # acquiring records nothing


def test_a_robots_run_finds_the_star_and_its_park_parks(make_rig):
    rig = make_rig(SHORT, dimm=True)
    robot = RobotProtocol(rig.engine, lambda: rig.factory)
    for command in ("init", "run background", "run", "park"):
        assert rig.result(robot.handle(command).later)
    assert (robot.state, rig.status.mount) == ("PARKED", MountState.PARKED)
    assert [x["flags"] + x["dimm_flags"] for x in rig.table()] == [""]


def test_the_star_is_found_again_when_a_step_aside_turns_the_mount_over(make_rig, monkeypatch):
    monkeypatch.setattr("device.emulator.mount._DRIFT_ARCSEC_S", 0)
    monkeypatch.setattr("device.emulator.mount._POINTING_ERROR_ARCSEC", 250)
    rig = make_rig(SHORT, dimm=True).connect()
    rig.send(commands.ChooseStar(find_star("Mirfak", bright_stars())))
    hour_deg = SHORT.site.sidereal_deg(rig.clock.now()) - rig.engine.request.star.ra_deg

    def past_the_meridian():
        rig.clock.counted(
            (1 - (SHORT.site.sidereal_deg(rig.clock.now()) - rig.engine.request.star.ra_deg)) * 240
        )
        rig.send(commands.TakeBackground())

    assert -30 < hour_deg < -3
    rig.when(measuring(0.5), past_the_meridian)
    rig.observe(duration_s=30)
    assert (rig.said("not found"), len(rig.said("east lies"))) == ([], 2)
    assert rig.table()[-1]["flags"] == ""


def test_a_camera_that_exposes_longer_than_asked_is_reported_once(make_rig, monkeypatch):
    take = EmulatedCamera.take
    monkeypatch.setattr(
        EmulatedCamera, "take", lambda camera, window, _: take(camera, window, 0.01)
    )
    rig = make_rig(SHORT, dimm=True).connect()
    rig.observe(duration_s=20)
    assert len(rig.said("exposes for 10 ms, not 1,", Level.WARNING)) == 1


def test_a_star_that_is_found_in_a_corner_of_the_sensor_is_centred(make_rig):
    rig = make_rig(SHORT, dimm=True).connect()
    rig.mount._slews = 1  # which way the emulated mount misses its next star
    rig.send(commands.ChooseStar(find_star("Alpheratz", bright_stars())))
    rig.send(commands.Acquire())
    rig.wait_until(lambda: rig.status.tubes_live or rig.conditions)
    assert rig.conditions == []
    assert np.hypot(*rig.emulator.star_offset_arcsec()) < 15
