"""The check of a unit against tables with wrong values, judged from the emulator's side."""

import itertools
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

from device.emulator.sky import ReplayedSky
from device.emulator.switches import Switches
from device.emulator.unit import EmulatedUnit
from device.errors import LinkError
from device.link.frames import Decoder
from device.mass.check.steps import UnitCheck
from device.mass.table import EMULATOR_TABLE, parse_table
from device.scheduling import Scheduler

RIGHT = tomllib.loads(EMULATOR_TABLE.read_text(encoding="utf-8"))
VALUES = {f"{x}.{key}": RIGHT[x][key] for x in RIGHT if x != "format_version" for key in RIGHT[x]}
AUXILIARY, STATUS, VOLTAGE_ON, SET_VOLTAGE = 3, 0xE0, 0x88, 0x44


def table_with(changes):
    document = {}
    for name, value in (VALUES | changes).items():
        section, key = name.split(".")
        document.setdefault(section, {})[key] = value
    return parse_table(document)


def exchanged(first, second):
    return {first: VALUES[second], second: VALUES[first]}


class Bench(Scheduler):
    """A unit on a port whose time passes only while it is waited for."""

    name = "bench"

    def __init__(self, truth=None, **switches):
        sky = ReplayedSky(np.zeros((0, 4), np.uint16), np.zeros(4))
        self.unit = EmulatedUnit(table_with(truth or {}), sky, switches=Switches(**switches))
        self.requests, self.live_s, self.gone_when_live = [], 0.0, False
        self._now_s, self._answers = 0.0, b""

    def check(self, changes=None):
        check = UnitCheck(self.open, table_with(changes or {}), scheduler=self)
        findings = list(check.ask())
        if check.passed:
            findings += check.try_settings()
        check.close()
        assert check.passed == all(x.passed for x in findings)
        self.keys = {key for x in findings for key in x.keys}
        self.text = "\n".join(x.text for x in findings)
        return check.passed

    def monotonic(self):
        return self._now_s

    def open(self, baud):
        self.baud = baud
        return self

    def write(self, data):
        if self.gone_when_live and self.unit.high_voltage:
            raise LinkError("bench: the port has gone")
        self.requests += [(self.baud, x.address, x.body[0]) for x in Decoder().feed(data)]
        self._answers += self.unit.receive(data) if self.baud == 460800 else b"\xf8\x00\x80"

    def read(self, wait_s):
        data, self._answers = self._answers, b""
        if data:
            return data
        if self.unit.series_left_s:
            wait_s = min(wait_s, 0.016, self.unit.series_left_s)
        self._now_s += wait_s
        if self.unit.high_voltage:
            self.live_s += wait_s
        return self.unit.advance(wait_s)

    def close(self):
        pass


def unchecked_keys():
    text = (Path(__file__).parents[2] / "docs" / "setup.md").read_text(encoding="utf-8")
    section = text.partition("### What the check cannot see")[2].partition("\n#")[0]
    return {key for row in re.findall(r"^\| ([^|]*)", section, re.M) for key in row.split("`")}


def wrong_value(name):
    section = name.partition(".")[0]
    if section == "scales":
        return 2 * VALUES[name] or 5.0
    by_section = {"addresses": 9, "counter": 0xBB, "auxiliary": 0xBB, "status_bits": 7}
    return by_section.get(section) or {"link.baud": 115200, "link.identity": "MASS"}[name]


@pytest.mark.parametrize("habits", [[], ["echo", "ack", "shared_numbering", "busy"]])
def test_a_right_table_passes_and_only_its_harmless_codes_are_sent(habits):
    bench = Bench(**dict.fromkeys(habits, True))
    assert bench.check(), bench.text
    assert "1000 exposures of 1.00 ms, in 143 blocks of 7" in bench.text
    assert ("echoes" in bench.text, "with ACK" in bench.text) == (bool(habits), bool(habits))
    for (_, address, code), following in itertools.pairwise([*bench.requests, None]):
        assert code in RIGHT["auxiliary" if address == AUXILIARY else "counter"].values()
        if address == AUXILIARY and code != STATUS:
            assert code not in (VOLTAGE_ON, SET_VOLTAGE)
            assert following[1:] == (AUXILIARY, STATUS)


def test_the_first_part_only_asks():
    bench = Bench()
    assert all(x.passed for x in UnitCheck(bench.open, table_with({}), bench).ask())
    assert {code for _, _, code in bench.requests} == {0xA2, STATUS, 0xE5}


@pytest.mark.parametrize("name", VALUES)
def test_a_wrong_value_is_named_or_the_manual_says_that_it_cannot_be(name):
    if name == "link.block_exposures":
        bench, changes = Bench({name: 4}), {}
    else:
        bench, changes = Bench(), {name: wrong_value(name)}
    passed = bench.check(changes)
    assert passed == (name in unchecked_keys())
    assert passed or name in bench.keys
    assert len(bench.keys) <= 4
    assert (bench.unit.high_voltage, bench.unit.series_left_s) == (False, None)


@pytest.mark.parametrize("name", [x for x in VALUES if x.startswith("auxiliary.")])
@pytest.mark.parametrize("bit", [0, 7], ids=["right bit", "wrong bit"])
def test_a_code_that_switches_the_voltage_on_is_cut_at_once(name, bit):
    bench = Bench()
    changes = exchanged(name, "auxiliary.high_voltage_on") | {"status_bits.high_voltage": bit}
    passed = bench.check(changes)
    assert not bench.unit.high_voltage
    assert bench.live_s < 0.1
    assert passed == (name in unchecked_keys())
    assert passed or name in bench.keys
    if not (passed or name.startswith("auxiliary.set_")):
        last = [code for _, _, code in bench.requests].index(VOLTAGE_ON)
        assert {code for _, _, code in bench.requests[last:]} <= {VOLTAGE_ON, STATUS, 0x89, 0x87}


def test_two_exchanged_lines_never_leave_the_voltage_on():
    """The counters' series take time and cannot touch the voltage, so a wrong step ends them."""
    for section in ("addresses", "auxiliary", "status_bits"):
        for pair in itertools.combinations([x for x in VALUES if x.startswith(section)], 2):
            bench = Bench()
            bench.check(exchanged(*pair) | {"counter.master_on": 0xBB})
            assert (bench.unit.high_voltage, bench.live_s) == (False, 0), pair


@pytest.mark.parametrize(
    "pair",
    [
        ("counter.master_on", "counter.master_off"),
        ("counter.run", "counter.run_test_pattern"),
        ("counter.get_exposure", "counter.get_series_length"),
        ("addresses.counter_cd", "addresses.auxiliary"),
        ("status_bits.field_light", "status_bits.test_light"),
    ],
)
def test_exchanged_lines_are_named(pair):
    bench = Bench()
    assert not bench.check(exchanged(*pair))
    assert bench.keys & set(pair)


def test_other_baud_rates_are_tried_with_the_counters_identity_alone():
    bench = Bench()
    bench.check({"link.baud": 921600})
    assert "answers at 460800 baud, not at 921600" in bench.text
    assert {(x, code) for baud, x, code in bench.requests if baud != 460800} == {
        (1, 0xA2),
        (2, 0xA2),
    }


def test_a_silent_line_is_tried_at_all_four_rates():
    bench = Bench()
    assert not bench.check({"addresses.counter_ab": 8, "addresses.counter_cd": 9})
    assert {baud for baud, _, _ in bench.requests} == {115200, 230400, 460800, 921600}
    assert "No counter answers" in bench.text


def test_the_timing_gives_the_real_step():
    bench = Bench({"scales.exposure_step_us": 8.0})
    bench.check()
    assert "a step is about 8 µs, not 1" in bench.text
    assert bench.unit.series_left_s is None


def test_a_voltage_that_was_left_on_is_cut():
    bench = Bench()
    bench.unit.receive(bytes.fromhex("03 88 8E C0"))
    assert bench.unit.high_voltage
    assert not bench.check()
    assert not bench.unit.high_voltage


def test_a_cut_that_is_not_confirmed_is_not_called_off():
    bench = Bench()
    bench.gone_when_live = True
    bench.check(exchanged("auxiliary.temperature", "auxiliary.high_voltage_on"))
    assert bench.unit.high_voltage
    assert "THE HIGH VOLTAGE MAY BE ON" in bench.text


def test_a_reply_of_the_wrong_length_is_named():
    bench = Bench(long_status=True)
    bench.check()
    assert bench.keys == {"counter.status"}
    assert "with 3 bytes" in bench.text
