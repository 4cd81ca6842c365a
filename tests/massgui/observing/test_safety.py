from datetime import datetime

import pytest

from device.emulator import modules
from device.link.frames import encode, request
from massgui.observing.events import Level
from massgui.observing.procedures.night import observe
from massgui.observing.safety import DaylightError, UnsafeError
from massgui.observing.status import LinkState, Voltage
from massgui.observing.wiring.connection import probe
from tests.massgui.support.rig import NOON, measuring, quick_instrument

SHORT = quick_instrument(accumulation_s=20)
MIDNIGHT = datetime.fromisoformat("2026-01-15T19:30Z").timestamp()


def test_the_voltage_is_refused_by_day_unless_the_dome_is_closed(real_rig):
    rig = real_rig(NOON)
    with pytest.raises(DaylightError, match="Sun is at 30°"):
        rig.run(observe)
    assert not rig.emulator.high_voltage
    assert not rig.wishes.data_dir.exists()
    rig.wishes.dome_closed = True
    rig.run(lambda station: station.prepare())
    assert rig.emulator.high_voltage
    assert rig.folder == rig.wishes.data_dir / "2026-01-15"  # not among the emulated nights
    rig.wishes.dome_closed = False  # with no command running, the watch must see to it
    rig.wait_until(lambda: rig.engine.status.voltage is Voltage.OFF)
    assert not rig.emulator.high_voltage


def test_observing_ends_by_itself_at_daylight(real_rig):
    rig = real_rig(MIDNIGHT)
    rig.when(measuring(0.5), lambda: setattr(rig.engine._station.clock, "time_s", NOON + 86000))
    assert rig.run(observe)
    assert rig.said("Dawn")
    assert not rig.emulator.high_voltage


def test_the_emulators_table_is_not_used_on_another_unit(make_rig, monkeypatch):
    monkeypatch.setattr(modules, "IDENTITY", "MASS")
    rig = make_rig()
    error = rig.engine.connect(rig.wiring).exception()
    assert "use the command table made for this unit" in str(error)


def test_the_connection_test_only_asks(make_rig, monkeypatch):
    rig, obeyed, obey = make_rig(), set(), modules.EmulatedModule.obey
    monkeypatch.setattr(
        modules.EmulatedModule, "obey", lambda *call: obeyed.add(call[1]) or obey(*call)
    )
    assert "High voltage off, 8 °C" in probe(rig.wiring)
    assert obeyed == {"identity", "status", "temperature"}


def test_a_voltage_left_on_by_a_crash_is_found_and_cut(make_rig):
    rig = make_rig()
    rig.emulator.receive(encode(request(3, 0x88)))
    assert rig.emulator.high_voltage
    rig.connect()
    assert not rig.emulator.high_voltage
    assert rig.said("found on", Level.WARNING)


@pytest.mark.parametrize("way_out", ["stop", "disconnect", "close"])
def test_every_way_out_cuts_the_voltage(rig, way_out):
    done = rig.start(observe)
    rig.wait_until(lambda: measuring()(rig.engine.status))
    assert rig.emulator.high_voltage
    if ended := getattr(rig.engine, way_out)():
        ended.result()
    assert done.result() is False
    assert not rig.emulator.high_voltage


def test_a_fault_in_a_procedure_cuts_the_voltage(rig):
    with pytest.raises(ZeroDivisionError):
        rig.run(lambda station: (station.prepare(), 1 / 0))
    assert not rig.emulator.high_voltage
    assert rig.said("ZeroDivisionError", Level.ERROR)


def test_nothing_is_recorded_while_the_tubes_settle(make_rig):
    rig = make_rig(quick_instrument(settle_s=30)).connect()
    switched_on_s = rig.engine.status.time_s
    rig.run(observe, duration_s=1)
    rig.engine.close()
    first = next(line for line in rig.record().splitlines() if line.startswith("m "))
    assert datetime.fromisoformat(f"{first[2:21]}Z").timestamp() == switched_on_s + 31


def test_light_that_stays_is_cut_each_time_and_then_given_up_on(rig):
    lit_at = []

    def light_on():
        rig.switches.too_much_light = True
        lit_at.append(rig.emulator.clock_s)

    rig.when(measuring(0.1), light_on)
    rig.when(lambda x: lit_at and not x.tubes_live, lambda: lit_at.append(rig.emulator.clock_s))
    with pytest.raises(UnsafeError, match="5 times in a row"):
        rig.run(observe)
    assert lit_at[1] - lit_at[0] <= 1.0
    assert not rig.emulator.high_voltage


def test_the_units_own_trip_is_seen_and_observing_goes_on(make_rig):
    rig = make_rig(SHORT).connect()
    rig.when(measuring(0.5), rig.emulator.trip)
    assert rig.run(observe, duration_s=31)
    assert rig.said("the unit has cut its high voltage", Level.ERROR)
    assert [x["samples"] for x in rig.table()][-1] == "20"


def test_an_unanswered_status_counts_as_unsafe(rig, monkeypatch):
    answer = type(rig.emulator)._answer

    def mute_status(self, frame):
        return None if frame == request(3, 0xE0) else answer(self, frame)

    monkeypatch.setattr("device.mass.module._ANSWER_WAIT_S", 0.05)
    rig.when(measuring(), lambda: monkeypatch.setattr(type(rig.emulator), "_answer", mute_status))
    rig.start(observe)
    rig.wait_until(lambda: rig.engine.status.link is LinkState.LOST)
    assert not rig.emulator.high_voltage
    assert rig.engine.status.voltage is Voltage.UNKNOWN


def test_closing_with_the_cable_out_warns_that_the_voltage_may_be_on(rig):
    rig.when(measuring(), lambda: setattr(rig.switches, "cable_pulled", True))
    rig.start(observe)
    rig.wait_until(lambda: rig.said("state is unknown", Level.ERROR))
    rig.engine.close()
    assert rig.said("Switch the unit off by hand", Level.ERROR)
