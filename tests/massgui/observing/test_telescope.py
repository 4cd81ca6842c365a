"""The emulated camera and mount, under the emulator's sky."""

import re
from functools import partial

import numpy as np
import pytest

from device.emulator.camera import FIELD_PX, EmulatedCamera
from device.errors import TelescopeError
from massgui.observing.detector_tests import DETECTOR_TESTS
from massgui.observing.events import Level
from massgui.observing.procedures.acquisition import acquire
from massgui.observing.procedures.night import observe
from massgui.observing.report import Report
from massgui.observing.safety import slew_veto
from massgui.observing.status import CameraState, LinkState, MountState, Status
from massgui.remote.protocol import Robot
from massgui.sky.catalogue import bright_stars, find_star
from tests.massgui.support.rig import NOON, measuring, quick_instrument

SHORT = quick_instrument(accumulation_s=20)


class Watcher:
    """Notes at each status where the star really is, and skips time after each accumulation."""

    def __init__(self, rig, skip_s=0):
        self.rig, self.skip_s, self.activities = rig, skip_s, []
        self.offsets, self.unsafe, self.sides, self._last = [], [], set(), Status()
        rig.engine.board.listen(self)

    def __call__(self, status):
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
            self.sides.add((status.star, self.rig.engine._station.devices.mount.pointing.pier_west))
            if status.progress == 1:
                self.rig.engine._station.clock.counted(self.skip_s)


def numbers(rows, name):
    return np.array([float(row[name] or "nan") for row in rows])


def test_a_night_with_nobody_there_begins_with_the_star_outside_the_field(
    make_rig, run, monkeypatch
):
    monkeypatch.setattr("device.emulator.mount._DRIFT_ARCSEC_S", 0.002)  # time is skipped
    rig = make_rig(SHORT, dimm=True).connect()
    watcher = Watcher(rig, skip_s=1500)
    assert rig.run(observe, nights=1)

    assert next(x for name, x in watcher.activities if name.startswith("Searching")) > 100
    assert max(watcher.offsets) < 20
    assert all(x > 200 for name, x in watcher.activities if name == "Measuring the background")
    assert watcher.unsafe == []
    stars = {star for star, _ in watcher.sides}
    assert len(watcher.sides) > len(stars) >= 4  # some star was seen from both sides of the pier
    assert (rig.engine.status.mount, rig.emulator.high_voltage) == (MountState.PARKED, False)
    assert [x for x in rig.prompts if "change star" not in x] == []
    table = rig.table()
    assert len(table) > 20
    assert {x["flags"] + x["dimm_flags"] for x in table} == {""}
    assert (numbers(table, "seeing_total_arcsec") > numbers(table, "seeing_free_arcsec")).all()
    assert run("reduce", rig.folder).rows == table


def test_the_ground_layer_over_half_an_hour_while_the_guider_takes_out_the_drift(make_rig):
    rig = make_rig(dimm=True).connect()
    watcher, times = Watcher(rig), []
    rig.engine.board.listen(lambda _: times.append(rig.emulator.clock_s) if watcher.offsets else 0)
    assert rig.run(observe, duration_s=1800)
    truth = np.mean([rig.sky.whole(x).intensities[0] for x in sorted(set(times))])
    assert numbers(rig.table(), "J_ground").mean() == pytest.approx(truth, rel=0.1, abs=0)
    assert max(watcher.offsets) < 20


def test_when_the_camera_drops_out_the_mass_goes_on(make_rig):
    rig = make_rig(SHORT, dimm=True).connect()
    unplug = partial(setattr, rig.switches, "camera_unplugged")
    rig.when(measuring(0.9), partial(unplug, True))
    rig.when(lambda _: len(rig.results.rows) >= 3, partial(unplug, False))
    rig.run(observe, duration_s=140)
    table = rig.table()
    assert {x["flags"] for x in table} == {""}
    assert [bool(table[x]["seeing_total_arcsec"]) for x in (0, 2, -1)] == [True, False, True]
    assert rig.said("goes on without the DIMM", Level.WARNING)
    assert rig.said("The camera is back")


def test_when_the_mass_drops_out_the_dimm_goes_on(make_rig, run):
    rig = make_rig(SHORT, dimm=True).connect()
    pull, start_s = partial(setattr, rig.switches, "cable_pulled"), rig.engine.status.time_s
    rig.when(measuring(0.9), partial(pull, True))
    rig.when(lambda x: x.link is LinkState.LOST and x.time_s > start_s + 150, partial(pull, False))
    rig.run(observe, duration_s=60)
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
    rig.run(observe, duration_s=20)
    assert rig.engine.status.camera is CameraState.LOST
    assert [x["flags"] for x in rig.table()] == [""]


def test_when_the_mount_drops_out_measuring_goes_on(make_rig):
    rig = make_rig(SHORT, dimm=True).connect()
    rig.when(measuring(0.5), partial(setattr, rig.switches, "mount_unplugged", True))
    rig.run(observe, duration_s=60)
    assert rig.said("move it by hand", Level.WARNING)
    assert [x["flags"] for x in rig.table()] == [""] * 3


def test_cloud_at_the_start_is_waited_out(make_rig):
    rig = make_rig(SHORT, dimm=True).connect()
    rig.switches.cloud = True
    rig.when(lambda x: "try again" in x.activity, partial(setattr, rig.switches, "cloud", False))
    rig.run(observe, duration_s=20)
    assert rig.said("is not found", Level.WARNING)
    assert [x["flags"] for x in rig.table()] == [""]


def test_stop_ends_a_slew_at_once(make_rig):
    rig, places = make_rig(SHORT, dimm=True).connect(), []
    station = rig.engine._station

    def stop():
        rig.engine.stop()
        places.append(station.devices.mount._mount.pointing())

    start_s = rig.engine.status.time_s
    rig.when(lambda x: x.mount is MountState.SLEWING and x.time_s > start_s + 2, stop)
    assert not rig.run(observe)
    rig.run(lambda station: station.wait(60))
    assert not places[0].moving
    assert station.devices.mount.pointing == places[0]


def test_a_star_that_sets_while_nobody_looks_is_not_tracked_into_the_ground(make_rig):
    rig = make_rig(SHORT, dimm=True).connect()
    rig.run(observe, duration_s=1)
    rig.run(lambda station: [station.wait(x) for x in (7 * 3600, 60)])
    assert rig.engine.status.mount is MountState.PARKED


def test_no_slew_goes_under_the_horizon_limit_or_near_the_sun():
    site, polaris = SHORT.site, (40.0, 89.4)
    assert slew_veto(site, 35, *polaris, NOON) is None
    assert "horizon limit" in str(slew_veto(site, 45, *polaris, NOON))
    altair = find_star("Altair", bright_stars()).of_date(site, NOON)  # 30° from January's Sun
    assert "of the Sun" in str(slew_veto(site, 35, *altair, NOON))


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
    rig.engine.board.listen(lambda x: reports.append(x) if isinstance(x, Report) else None)
    rig.run(DETECTOR_TESTS["field"])
    assert list(reports[0].measured.values()) == pytest.approx(FIELD_PX, abs=3)
    angle = re.search(r"east lies at (\d+)°", rig.said("east lies")[0].text)[1]
    assert int(angle) % 180 == pytest.approx(27, abs=6)


def test_a_parked_mount_is_not_nudged(make_rig):
    rig = make_rig(SHORT, dimm=True).connect()
    with pytest.raises(TelescopeError, match="parked"):
        rig.engine.nudge(5, 0)
    rig.start(acquire)
    rig.wait_until(lambda: rig.engine.status.mount is MountState.GUIDING)
    assert not rig.wishes.data_dir.exists()  # acquiring records nothing


def test_a_robots_run_finds_the_star_and_its_park_parks(make_rig):
    rig = make_rig(SHORT, dimm=True)
    robot = Robot(rig.engine, lambda: rig.wiring)
    for command in ("init", "run background", "run", "park"):
        assert robot.obey(command).later.result(100)
    assert (robot.state, rig.engine.status.mount) == ("PARKED", MountState.PARKED)
    assert [x["flags"] + x["dimm_flags"] for x in rig.table()] == [""]


def test_the_star_is_found_again_when_a_step_aside_turns_the_mount_over(make_rig, monkeypatch):
    monkeypatch.setattr("device.emulator.mount._DRIFT_ARCSEC_S", 0)
    monkeypatch.setattr("device.emulator.mount._POINTING_ERROR_ARCSEC", 250)
    rig = make_rig(SHORT, dimm=True).connect()
    rig.wishes.star, station = find_star("Mirfak", bright_stars()), rig.engine._station
    hour_deg = SHORT.site.sidereal_deg(station.now) - rig.wishes.star.ra_deg

    def past_the_meridian():
        station.clock.counted(
            (1 - (SHORT.site.sidereal_deg(station.now) - rig.wishes.star.ra_deg)) * 240
        )
        rig.wishes.background = True

    assert -30 < hour_deg < -3
    rig.when(measuring(0.5), past_the_meridian)
    rig.run(observe, duration_s=30)
    assert (rig.said("not found"), len(rig.said("east lies"))) == ([], 2)
    assert rig.table()[-1]["flags"] == ""


def test_a_camera_that_exposes_longer_than_asked_is_reported_once(make_rig, monkeypatch):
    take = EmulatedCamera.take
    monkeypatch.setattr(
        EmulatedCamera, "take", lambda camera, window, _: take(camera, window, 0.01)
    )
    rig = make_rig(SHORT, dimm=True).connect()
    rig.run(observe, duration_s=20)
    assert len(rig.said("exposes for 10 ms, not 1,", Level.WARNING)) == 1
