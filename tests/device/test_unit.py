"""The driver against the emulator, through a line that can lose and damage bytes."""

import math
import random
import tomllib

import numpy as np
import pytest

from device.emulator.port import EmulatedPort
from device.emulator.sky import ReplayedSky
from device.emulator.unit import EmulatedUnit
from device.errors import DeviceError, LinkError
from device.link.frames import Decoder, Packet, Signal, encode, request
from device.link.link import Link
from device.mass.table import EMULATOR_TABLE, emulator_table, parse_table
from device.mass.unit import Counting, MassUnit

COUNTS = np.random.default_rng(1).integers(0, 12000, (40_000, 4)).astype(np.uint16)
COUNTING = Counting(1e-3, 1000, (0.5, 0.6, 0.7, 0.8), max_counts=15000)


class BadLine(EmulatedPort):
    """`spoil` gets each block of counts as bytes, and says what arrives instead."""

    def __init__(self, unit, speed):
        super().__init__(unit, speed)
        self.spoil, self.sent = lambda block, wire: wire, []
        self._decoder = Decoder()

    def write(self, data):
        self.sent += Decoder().feed(data)
        super().write(data)

    def read(self, wait_s):
        def passed(frame):
            wire = encode(frame) if isinstance(frame, Packet | Signal) else b"\x00\xc0"
            is_block = isinstance(frame, Packet) and len(frame.body) in (25, 29)
            return self.spoil(frame, wire) if is_block and b"mass" not in frame.body else wire

        return b"".join(map(passed, self._decoder.feed(super().read(wait_s))))


@pytest.fixture
def rig():
    links = []

    def make(counts=COUNTS, speed=math.inf, table=None):
        emulator = EmulatedUnit(table or emulator_table(), ReplayedSky(counts, np.zeros(4)))
        line = BadLine(emulator, speed)
        links.append(Link(line))
        unit = MassUnit(links[-1], table or emulator_table())
        unit.configure(COUNTING)
        unit.set_voltage(800)
        unit.voltage_on()
        return unit, line, emulator

    yield make
    for link in links:
        link.close()


def losing(address, first, number):
    seen = iter(range(10**6))
    return lambda block, wire: (
        b"" if block.address == address and first <= next(seen) < first + number else wire
    )


def test_counts_arrive_unchanged(rig):
    unit, *_ = rig()
    received = np.vstack([unit.read_series().counts for _ in range(3)])
    np.testing.assert_array_equal(received, COUNTS[:3000])


@pytest.mark.parametrize(("address", "first", "lost"), [(1, 20, 1), (2, 20, 4), (1, 135, 8)])
def test_a_second_with_lost_blocks_is_dropped_and_the_next_is_in_step(rig, address, first, lost):
    unit, line, _ = rig()
    line.spoil = losing(address, first, lost)
    spoiled = unit.read_series()
    assert (spoiled.counts, spoiled.lost_blocks) == (None, lost)
    np.testing.assert_array_equal(unit.read_series().counts, COUNTS[1000:2000])


def test_a_repeated_block_does_not_make_up_for_a_lost_one(rig):
    unit, line, _ = rig()
    seen = iter(range(10**6))
    line.spoil = lambda block, wire: wire * {10: 2, 50: 0}.get(next(seen), 1)
    assert unit.read_series().counts is None


def test_no_damaged_byte_reaches_the_counts(rig):
    unit, line, _ = rig()
    chance = random.Random(2)

    def flip(block, wire):
        damaged = bytearray(wire)
        if chance.random() < 0.002:
            damaged[chance.randrange(len(wire))] ^= 1 << chance.randrange(8)
        return bytes(damaged)

    line.spoil = flip
    series = [unit.read_series() for _ in range(10)]
    assert 2 <= sum(x.counts is None for x in series) <= 8
    for second, x in enumerate(series):
        assert x.counts is None or (x.counts == COUNTS[1000 * second :][:1000]).all()


def test_too_much_light_cuts_the_voltage_within_the_series(rig):
    counts = COUNTS.copy()
    counts[100:] = 30000
    unit, _, emulator = rig(counts, speed=0.5)
    assert unit.read_series().over_light
    assert not emulator.high_voltage
    assert emulator.clock_s < 0.9


def test_a_cancelled_series_is_stopped_in_the_unit(rig):
    unit, _, emulator = rig(speed=0.1)
    assert unit.read_series(cut_short=lambda: True).cut_short
    assert emulator.series_left_s is None


def test_the_clock_master_is_started_last_and_settings_travel_in_the_tables_steps(rig):
    unit, line, _ = rig()
    assert request(2, 0x42, bytes([80])) in line.sent  # 0.8 mV
    assert request(1, 0x54, (1000).to_bytes(2, "little")) in line.sent
    assert request(3, 0x44, bytes([200])) in line.sent  # 800 V
    unit.read_series()
    assert line.sent[-2:] == [request(2, 0x80), request(1, 0x80)]


def test_the_emulator_garbles_a_request_that_overlaps_the_counts():
    emulator = EmulatedUnit(emulator_table(), ReplayedSky(COUNTS, np.zeros(4)))
    emulator.receive(encode(request(1, 0x83)) + encode(request(1, 0x80)))
    assert emulator.receive(encode(request(3, 0xE0))) == b""
    frames = Decoder().feed(emulator.advance(1.0))
    assert sum(isinstance(x, Packet) for x in frames) == len(frames) - 1


def table_document():
    return tomllib.loads(EMULATOR_TABLE.read_text(encoding="utf-8"))


def test_every_code_comes_from_the_table(rig):
    document = table_document()
    document["addresses"] = {"counter_ab": 9, "counter_cd": 8, "auxiliary": 7}
    for section in ("counter", "auxiliary"):
        document[section] = {name: code ^ 0x10 for name, code in document[section].items()}
    unit, line, _ = rig(table=parse_table(document))
    np.testing.assert_array_equal(unit.read_series().counts, COUNTS[:1000])
    assert line.sent[-1] == request(9, 0x90)


def test_an_incomplete_table_is_refused_with_the_missing_names():
    document = table_document()
    del document["counter"]["stop"], document["status_bits"]["over_light"]
    with pytest.raises(ValueError, match=r"incomplete.*counter\.stop, status_bits\.over_light"):
        parse_table(document)


def test_a_table_that_gives_two_commands_one_code_is_refused():
    document = table_document()
    document["auxiliary"]["high_voltage_off"] = document["auxiliary"]["high_voltage_on"]
    with pytest.raises(ValueError, match="high_voltage_off is the same as"):
        parse_table(document)


def test_a_voltage_over_the_tables_limit_is_never_sent(rig):
    unit, line, _ = rig()
    line.sent.clear()
    with pytest.raises(DeviceError, match="limit of 1000 V"):
        unit.set_voltage(1010)
    assert line.sent == []


def test_a_pulled_cable_is_a_link_error(rig):
    unit, _, emulator = rig()
    emulator.switches.cable_pulled = True
    with pytest.raises(LinkError, match="gone"):
        unit.read_series()
