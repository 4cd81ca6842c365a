"""What guards the tubes. Each test looks at the emulator's own voltage, not at massgui's status."""

from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from types import SimpleNamespace

import pytest

from device.emulator import modules
from device.errors import DeviceError, LinkError
from device.link.frames import encode, request
from massgui.observing import commands
from massgui.observing.conditions import Level
from massgui.observing.safety import (
    DaylightError,
    UnsafeError,
)
from massgui.observing.status import LinkState, Voltage
from massgui.observing.unit_control import counting_for
from massgui.remote.protocol import RobotProtocol
from massgui.sky.stars import bright_stars, find_star
from tests.massgui.support.disk import FULL, HUNG, FaultyDisk
from tests.massgui.support.rig import MIDNIGHT, NOON, measuring, quick_instrument

SHORT = quick_instrument(accumulation_s=20)
POLARIS = commands.ChooseStar(find_star("Polaris", bright_stars()))


def start_measuring(rig, task=None):
    done = rig.send(task or commands.Observe())
    rig.wait_until(lambda: measuring()(rig.status))
    assert rig.emulator.high_voltage
    return done


def seconds_until_off(rig):
    begun_s = rig.scheduler.time_s
    rig.wait_until(lambda: not rig.emulator.high_voltage, patience_s=30)
    return rig.scheduler.time_s - begun_s


def test_the_voltage_is_refused_by_day_unless_the_dome_is_closed(real_rig):
    rig = real_rig(NOON)
    with pytest.raises(DaylightError, match="Sun is at 30°"):
        rig.observe()
    with pytest.raises(DaylightError):
        rig.run(commands.GetReady())
    assert not rig.emulator.high_voltage
    assert not list(rig.data_dir.glob("20*"))
    rig.send(commands.SetDomeClosed(True))
    rig.run(commands.GetReady())
    rig.wait(10)
    assert rig.emulator.high_voltage
    rig.send(commands.SetDomeClosed(False))  # with no task running, the supervisor must see to it
    assert seconds_until_off(rig) < 1


def test_observing_ends_by_itself_at_daylight(real_rig):
    rig = real_rig(MIDNIGHT)
    rig.send(POLARIS)
    done = start_measuring(rig)
    rig.utc_s = NOON + 86000
    assert seconds_until_off(rig) < 1
    assert rig.result(done)
    assert rig.said("Dawn")
    assert rig.folder == rig.data_dir / "2026-01-15"  # not among the emulated nights


def test_a_link_that_is_down_at_dawn_has_the_voltage_cut_when_it_comes_back(real_rig):
    _, dawn_s = SHORT.site.next_dark_hours(MIDNIGHT)
    rig = real_rig(dawn_s - 60)
    start_measuring(rig, commands.Observe(nights=2))
    rig.switches.cable_pulled = True
    rig.wait(180)
    assert rig.status.activity == "Waiting for dusk"
    assert rig.emulator.high_voltage
    assert rig.conditions == ["voltage_unknown", "link_lost"]
    assert not rig.said("oltage off")
    rig.switches.cable_pulled = False
    assert seconds_until_off(rig) < 1
    rig.wait(1)
    assert rig.conditions == []


@pytest.mark.parametrize("command", ["park", "set hv=off"])
def test_a_robot_is_not_told_that_the_voltage_is_off_while_the_link_is_lost(real_rig, command):
    rig = real_rig(MIDNIGHT)
    robot = RobotProtocol(rig.engine, lambda: rig.factory)
    rig.result(robot.handle("init").later)
    rig.switches.cable_pulled = True
    rig.wait(5)
    done = robot.handle(command).later
    rig.wait_until(done.done)
    assert robot.completion(done) == "ERROR STATUS=ERFAT"
    assert "PARKED" not in robot.handle("get status").now[0]
    assert robot.handle("get hv").now == ('OK HV="UNKNOWN"',)
    assert "may still be on" in robot.handle("get error").now[0]
    rig.switches.cable_pulled = False
    assert seconds_until_off(rig) < 1
    rig.wait(1)
    assert robot.handle("get hv").now == ('OK HV="OFF"',)


@pytest.mark.parametrize("cause", ["stop", "light", "close"])
def test_a_hung_disk_holds_up_nothing(real_rig, monkeypatch, cause):
    rig = real_rig(MIDNIGHT)
    disk = FaultyDisk(rig.data_dir, rig.scheduler, monkeypatch)
    start_measuring(rig)
    disk.fault = HUNG
    rig.engine.bus.notify("a line for the log")
    rig.wait(45)
    assert {"record_not_written", "log_not_written"} < set(rig.conditions)
    assert len(rig.results.rows) == 2
    if cause == "light":
        rig.switches.too_much_light = True
    else:
        done = rig.send(commands.Stop() if cause == "stop" else commands.Disconnect())
    assert seconds_until_off(rig) < 0.5
    if cause != "light":
        rig.wait_until(done.done, patience_s=30)
    disk.mend()


@pytest.mark.parametrize(
    "timing",
    [
        {"exposure_ms": 2, "base_time_s": 0.1},
        {"exposure_ms": 20, "base_time_s": 1},
        {"exposure_ms": 0.1, "base_time_s": 0.1},
        {"base_time_s": 10, "accumulation_s": 100},
    ],
)
def test_too_much_light_is_cut_within_a_second_whatever_the_timing(real_rig, timing):
    rig = real_rig(MIDNIGHT, quick_instrument(**timing))
    rig.run(commands.GetReady())
    rig.wait(0.33)
    rig.switches.too_much_light = True
    assert seconds_until_off(rig) < 1
    rig.wait(1)
    assert rig.conditions == ["too_much_light"]


def test_an_order_to_cut_that_collides_with_the_counts_is_soon_repeated(real_rig, monkeypatch):
    rig = real_rig(MIDNIGHT, quick_instrument(exposure_ms=20, base_time_s=2))
    rig.run(commands.GetReady())
    collisions = iter([0.0] * 4)
    monkeypatch.setattr(rig.emulator._collisions, "random", lambda: next(collisions, 1.0))
    rig.switches.too_much_light = True
    assert seconds_until_off(rig) < 0.6


def test_the_cut_off_is_never_above_what_a_counter_can_show():
    slow = quick_instrument(dead_time_ns=(16, 16, 100, 16), most_counts_per_ms=15000)
    assert counting_for(slow).max_counts == 5000
    assert counting_for(quick_instrument(exposure_ms=2)).max_counts == 30000
    assert counting_for(quick_instrument(exposure_ms=10)).max_counts < 0xFFFF


def test_the_light_is_watched_while_a_procedure_hangs(real_rig, monkeypatch):
    rig = real_rig(MIDNIGHT)
    start_measuring(rig)
    released = rig.scheduler.flag()
    monkeypatch.setattr(rig.engine._recorder, "add_base_time", lambda *_: released.wait())
    rig.wait(5.3)
    rig.switches.too_much_light = True
    assert seconds_until_off(rig) < 1
    released.set()


def test_a_status_of_the_wrong_length_names_its_key_after_a_leftover_voltage_is_cut(make_rig):
    rig = make_rig()
    rig.emulator.receive(encode(request(3, 0x88)))
    rig.switches.long_status = True
    with pytest.raises(DeviceError, match=r"answers counter\.status with 3 bytes"):
        rig.connect()
    assert not rig.emulator.high_voltage
    assert rig.said("found on", Level.WARNING)
    rig.close()


@pytest.mark.parametrize("delay_s", [0, 0.02, 3])
def test_a_stop_just_after_a_run_is_not_lost(real_rig, delay_s):
    rig = real_rig(MIDNIGHT)
    robot = RobotProtocol(rig.engine, lambda: rig.factory)
    rig.result(robot.handle("init").later)
    robot.handle("set object=Polaris")
    running = robot.handle("run scenario=100*N").later
    rig.wait(delay_s)
    robot.handle("stop")
    rig.wait_until(running.done, patience_s=21)
    assert robot.completion(running).startswith("OK")


def test_a_full_disk_does_not_keep_the_voltage_from_being_lowered(real_rig, monkeypatch):
    rig = real_rig(MIDNIGHT)
    disk = FaultyDisk(rig.data_dir, rig.scheduler, monkeypatch)
    start_measuring(rig)
    disk.fault = FULL
    assert rig.run(commands.Apply(SHORT.changed({"high_voltage_v": 700})))
    assert seconds_until_off(rig) < 1
    rig.wait(10)
    assert rig.emulator.high_voltage
    assert rig.emulator._tubes().volts == pytest.approx(700, abs=5)
    assert "settings_not_written" in rig.conditions
    disk.mend()
    rig.wait(45)
    assert not [x for x in rig.conditions if x.endswith("not_written")]
    assert "HighVoltage = 700" in rig.record()


def test_the_emulators_table_is_not_used_on_another_unit(make_rig, monkeypatch):
    monkeypatch.setattr(modules, "IDENTITY", "MASS")
    with pytest.raises(DeviceError, match="use the command table made for this unit"):
        make_rig().connect()


def test_a_setting_that_the_unit_does_not_keep_stops_the_run_before_the_voltage(rig, monkeypatch):
    obey = modules.EmulatedModule.obey

    def forgetful(module, command, argument):
        return obey(module, command, bytes(2) if command == "set_exposure" else argument)

    monkeypatch.setattr(modules.EmulatedModule, "obey", forgetful)
    with pytest.raises(DeviceError, match="keeps exposure at 0"):
        rig.observe(duration_s=1)
    assert not rig.said("High voltage")


@pytest.mark.parametrize("way_out", [commands.Stop(), commands.Disconnect()])
def test_every_way_out_cuts_the_voltage(rig, way_out):
    done = start_measuring(rig)
    assert rig.run(way_out)
    assert done.result() is False
    assert not rig.emulator.high_voltage


def test_a_fault_in_a_procedure_cuts_the_voltage_and_leaves_its_traceback_in_the_log(
    rig, monkeypatch
):
    monkeypatch.setattr("massgui.observing.procedures.counting.check_flux", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        rig.observe()
    assert not rig.emulator.high_voltage
    assert rig.conditions == ["command_failed"]
    rig.close()
    log = (rig.folder / "night.log").read_text("utf-8")
    assert "a fault in massgui (ZeroDivisionError" in log
    assert "    Traceback (most recent call last)" in log
    assert "in _process_series" in log


def test_nothing_is_recorded_while_the_tubes_settle(make_rig):
    rig = make_rig(quick_instrument(settle_s=30)).connect()
    switched_on_s = rig.status.time_s
    rig.observe(duration_s=1)
    rig.close()
    first = next(line for line in rig.record().splitlines() if line.startswith("m "))
    assert datetime.fromisoformat(f"{first[2:21]}Z").timestamp() == switched_on_s + 31


def test_light_that_stays_is_tried_again_ever_later_and_then_given_up_on(real_rig):
    rig, tried_at_s = real_rig(MIDNIGHT), []
    done = start_measuring(rig)
    rig.switches.too_much_light = True
    while not done.done():
        tried_at_s.append(rig.scheduler.time_s)
        assert seconds_until_off(rig) < 1
        rig.wait_until(lambda: rig.emulator.high_voltage or done.done())
    waits_s = [b - a for a, b in pairwise(tried_at_s)]
    assert waits_s == pytest.approx([60, 120, 240, 480], abs=2)
    with pytest.raises(UnsafeError, match="5 times in a row"):
        done.result()


def test_trips_that_are_minutes_apart_do_not_add_up(make_rig):
    rig = make_rig(quick_instrument(exposure_ms=20)).connect()
    rig.send(commands.Observe())
    for _ in range(2):
        rig.wait_until(lambda: rig.emulator.high_voltage)
        rig.wait(130 / 20)
        rig.emulator.trip()
    rig.wait(0.5)
    assert len(rig.said("stays off for 1 min")) == 2


@pytest.mark.parametrize(
    ("mishap", "condition", "words"),
    [
        (lambda unit: unit.trip(), "too_much_light", "the unit has cut its high voltage"),
        (lambda unit: unit._auxiliary.on.clear(), "voltage_dropped", "has gone off by itself"),
    ],
)
def test_a_voltage_that_goes_off_by_itself_is_seen_and_observing_goes_on(
    make_rig, mishap, condition, words
):
    rig = make_rig(SHORT).connect()
    rig.when(measuring(0.5), lambda: mishap(rig.emulator))
    done = rig.send(commands.Observe(duration_s=32))
    rig.wait_until(lambda: condition in rig.conditions, patience_s=5)
    assert rig.result(done)
    assert rig.said(words, Level.ERROR)
    assert rig.conditions == []
    assert [x["samples"] for x in rig.table()][-1] == "20"


def test_a_voltage_that_comes_on_by_itself_is_cut(rig):
    rig.emulator.receive(encode(request(3, 0x88)))
    assert seconds_until_off(rig) < 1.5
    assert rig.said("found on", Level.WARNING)


def test_an_unanswered_status_counts_as_unsafe(rig, monkeypatch):
    answer = type(rig.emulator)._answer

    def mute_status(self, frame):
        return None if frame == request(3, 0xE0) else answer(self, frame)

    start_measuring(rig)
    monkeypatch.setattr(type(rig.emulator), "_answer", mute_status)
    rig.wait_until(lambda: rig.status.link is LinkState.LOST)
    assert not rig.emulator.high_voltage
    assert rig.status.voltage is Voltage.UNKNOWN


@pytest.mark.parametrize("task", [commands.Observe(), commands.Acquire()])
def test_closing_with_the_cable_out_leaves_the_warning_in_the_log_and_latest_json(rig, task):
    rig.send(task)
    rig.wait_until(lambda: rig.status.voltage is Voltage.ON)
    rig.switches.cable_pulled = True
    with pytest.raises(LinkError):
        rig.run(commands.Stop())
    rig.close()
    assert "Switch the unit off by hand." in (rig.folder / "night.log").read_text("utf-8")
    assert "voltage_unknown" in (rig.folder.parent / "latest.json").read_text()


def test_a_run_in_which_no_second_comes_whole_is_an_error(rig, monkeypatch):
    start = rig.emulator._start_series
    monkeypatch.setattr(
        rig.emulator, "_start_series", lambda x: (start(x), rig.emulator._garble_next_block())
    )
    with pytest.raises(DeviceError, match="base times came whole"):
        rig.observe(duration_s=60)
    assert rig.said("blocks lost", Level.WARNING)
    assert not rig.emulator.high_voltage


def test_daylight_does_not_wait_for_the_end_of_a_long_series(real_rig):
    rig = real_rig(MIDNIGHT, quick_instrument(exposure_ms=20, base_time_s=10, settle_s=0))
    rig.run(commands.GetReady())
    rig.wait(1)
    rig.utc_s = NOON
    assert seconds_until_off(rig) < 1


def test_a_guardian_that_ends_in_the_middle_of_the_night_is_reported(rig):
    guardian = SimpleNamespace(alive=True, tell=lambda voltage_on: None, close=lambda: None)
    rig.factory = replace(rig.factory, start_guardian=lambda: guardian)
    start_measuring(rig.connect())
    assert "no_guardian" not in rig.conditions
    guardian.alive = False
    rig.wait(1)
    assert "no_guardian" in rig.conditions
    assert rig.emulator.high_voltage
