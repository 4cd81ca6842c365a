"""The habits of mounts: Debian's real LX200 driver on a stand-in handset, and scripted drivers."""

import time
from contextlib import ExitStack

import pytest

from device.errors import TelescopeError
from device.indi import client as client_module
from device.indi import mount as mount_module
from device.indi import server as server_module
from device.indi import tracking as tracking_module
from device.indi.server import open_telescope
from tests.device.handset import AUTOSTAR
from tests.device.indi_server import until
from tests.device.scripted_driver import DEVICE, ScriptedDriver

SITE_DEG = 38.67, 66.9
COORDINATES, PARK = "EQUATORIAL_EOD_COORD", "TELESCOPE_PARK"


@pytest.fixture
def connect():
    with ExitStack() as stack:

        def open_mount(server, name=AUTOSTAR):
            telescope = open_telescope(server.address, "", name, SITE_DEG)
            stack.callback(telescope.close)
            if name == AUTOSTAR:
                until(lambda: not failure_of(telescope.mount))
            return telescope

        yield open_mount


@pytest.fixture
def driver():
    scripted = ScriptedDriver(
        "indi_lx200_OnStep",
        EQUATORIAL_EOD_COORD={"RA": 5, "DEC": 20},
        ON_COORD_SET={"TRACK": "On", "SYNC": "Off"},
        TELESCOPE_PARK={"PARK": "On", "UNPARK": "Off"},
    )
    scripted.habits[COORDINATES] = lambda **place: scripted.set(COORDINATES, "Busy")
    yield scripted
    scripted.close()


def failure_of(mount):
    try:
        mount.pointing()
    except TelescopeError as error:
        return str(error)


def at_rest(mount):
    until(lambda: not mount.pointing().moving)
    return mount.pointing()


def test_after_a_lost_reply_a_slew_is_not_over_and_stop_still_aborts_it(handset, autostar, connect):
    mount = connect(autostar).mount
    mount.slew(90, 30)
    until(lambda: "D" in handset.commands)
    handset.lose_reply_to = "GR"

    def driver_has_given_up():
        assert mount.pointing().moving
        return "Error reading RA/DEC." in mount.take_messages()

    until(driver_has_given_up)
    assert handset.slewing
    mount.abort()
    until(lambda: not handset.slewing)
    assert at_rest(mount)[:2] == (75, 20)


def test_a_dead_handset_is_lost_and_is_taken_up_when_it_is_back(
    handset, autostar, connect, monkeypatch
):
    monkeypatch.setattr(mount_module, "LOST_AFTER_S", 0.2)
    mount = connect(autostar).mount
    handset.dead = True
    assert "does not answer" in until(lambda: failure_of(mount))
    with pytest.raises(TelescopeError, match="check its power and its cable"):
        mount.slew(90, 30)
    handset.dead = False
    until(lambda: not failure_of(mount))
    assert "MS" not in handset.commands


def test_a_bad_reply_does_not_end_a_slew_and_many_are_an_error(
    handset, autostar, connect, monkeypatch
):
    mount = connect(autostar).mount
    mount.slew(90, 30)
    until(lambda: "D" in handset.commands)
    handset.garbles = True
    until(lambda: "Error reading RA/DEC." in mount.take_messages())
    assert mount.pointing()[:3] == (75, 20, True)

    monkeypatch.setattr(mount_module, "LOST_AFTER_S", 0.2)
    assert 'driver says "Error reading RA/DEC."' in until(lambda: failure_of(mount))

    handset.garbles = False
    until(lambda: not failure_of(mount))
    assert mount.pointing().moving
    handset.arrive()
    assert at_rest(mount)[:2] == (90, 30)

    autostar.set(f"{AUTOSTAR}.Use Pulse Cmd.On=On")
    until(lambda: "Pulse guiding is enabled." in mount.take_messages())
    mount.pulse(-15956, 250)
    assert mount.pointing().moving
    at_rest(mount)
    assert [x for x in handset.commands if x.startswith("Mg")] == ["Mgw0999", "Mgn0250"]

    handset.goto_reply = "1Object below horizon#"
    mount.slew(90, -80)
    assert "Object below horizon" in until(lambda: failure_of(mount))


def test_an_autostar_is_stopped_and_not_parked_and_another_process_starts_it(
    handset, autostar, connect
):
    handset.alignment = "A"
    first_night = connect(autostar)
    first_night.mount.slew(90, 30)
    until(lambda: handset.slewing)
    first_night.mount.park()
    first_night.close()
    until(lambda: not handset.tracking)
    assert (handset.slewing, handset.parked) == (False, False)

    mount = connect(autostar).mount
    assert not mount.pointing().tracking
    handset.slews_at_once = True
    mount.slew(120, 40)
    assert at_rest(mount) == (120, 40, False, False, None, True)
    assert handset.alignment == "A"


def test_a_handset_that_ignores_land_is_parked_and_the_observer_is_told(
    handset, autostar, connect, monkeypatch
):
    monkeypatch.setattr(tracking_module, "LAND_CHECK_S", 0.3)
    handset.knows_land = False
    mount = connect(autostar).mount
    mount.stop_tracking()
    until(lambda: any("cannot stop tracking, so it is parked" in x for x in mount.take_messages()))
    until(lambda: handset.parked)


def test_a_wrong_clock_is_refused(handset, autostar, connect):
    handset.clock_error_s = -3600
    with pytest.raises(TelescopeError, match="60 min behind"):
        connect(autostar).mount.slew(90, 30)


def test_a_mount_that_is_set_to_another_site_is_not_moved(driver, connect):
    driver.vectors["GEOGRAPHIC_COORD"] = {"LAT": -30.2, "LONG": 289.2}
    driver.vectors[COORDINATES] = driver.vectors.pop(COORDINATES)  # told last, and so waited for
    mount = connect(driver, DEVICE).mount
    with pytest.raises(TelescopeError, match=r"set to -30\.2° north, 289\.2° east"):
        mount.slew(90, 30)
    assert not driver.ordered(COORDINATES)


def test_a_late_unpark_is_waited_for(driver, connect):
    driver.habits[PARK] = lambda **switches: driver.set(PARK, "Busy")
    mount = connect(driver, DEVICE).mount
    mount.slew(90, 30)
    until(lambda: driver.ordered(PARK))
    driver.set(COORDINATES, "Alert")  # it restarts
    driver.set(PARK, UNPARK="On", message="Unparked")
    until(lambda: "Unparked" in mount.take_messages())
    assert mount.pointing().moving
    assert not driver.ordered(COORDINATES)
    driver.set(COORDINATES, "Idle")
    assert until(lambda: driver.ordered(COORDINATES)) == [{"RA": 6, "DEC": 30}]


def test_a_refused_unpark_is_an_error_in_the_drivers_words(driver, connect):
    driver.habits[PARK] = lambda **switches: driver.set(PARK, "Alert", "The dome is locking")
    mount = connect(driver, DEVICE).mount
    mount.slew(90, 30)
    assert 'cannot be unparked (its driver says "The dome' in until(lambda: failure_of(mount))
    assert not driver.ordered(COORDINATES)


def test_attempts_to_connect_come_ever_more_rarely(driver, connect, monkeypatch):
    monkeypatch.setattr(server_module, "_PATIENCE_S", 0)
    monkeypatch.setattr(client_module, "_KEEP_ALIVE_S", 0.01)
    monkeypatch.setattr(client_module, "_FIRST_BACK_OFF_S", 0.1)
    times_s = []

    def refuse(**switches):
        times_s.append(time.monotonic())
        driver.set("CONNECTION", "Alert", "Port failure")

    del driver.vectors[COORDINATES]
    driver.vectors["CONNECTION"] = {"CONNECT": "Off", "DISCONNECT": "On"}
    driver.habits["CONNECTION"] = refuse
    began_s = time.monotonic()
    mount = connect(driver, DEVICE).mount
    until(lambda: len(times_s) == 4)
    assert times_s[3] - began_s >= 0.1 + 0.2 + 0.4
    assert 'is not connected (its driver says "Port failure")' in failure_of(mount)
