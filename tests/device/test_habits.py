"""The driver against literal bytes, since the emulator shares its codec."""

import os
import struct
import sys

import pytest

from device.errors import DeviceError, LinkError
from device.link.link import Link
from device.link.ports import SerialPort
from device.mass.table import emulator_table
from device.mass.unit import Counting, MassUnit
from device.scheduling import Scheduler

ACY, ACK, ACW = b"\xc3\xc0", b"\x87\xc0", b"\xd2\xc0"
RUN_MASTER = bytes.fromhex("01 80 9C C0")


def frame(text):
    """These bytes with their CRC, worked out bit by bit, and the end of a frame."""
    raw, crc = bytes.fromhex(text), 0
    for bit in "".join(f"{byte:08b}" for byte in raw) + "0" * 8:
        crc = crc << 1 | int(bit)
        if crc & 0x100:
            crc ^= 0x107
    raw += bytes([crc])
    return raw.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc") + b"\xc0"


class Script(Scheduler):
    """A port whose answers a function gives. Its time passes only while the host waits."""

    name = "script"

    def __init__(self, answer):
        self.answer, self.sent, self.waiting, self.time_s = answer, [], b"", 0.0

    def monotonic(self):
        return self.time_s

    def write(self, data):
        self.sent.append(data)
        self.waiting += self.answer(data)

    def read(self, wait_s):
        data, self.waiting = self.waiting, b""
        if not data:
            self.time_s += wait_s
        return data


def unit_on(answer):
    port = Script(answer)
    return MassUnit(Link(port, scheduler=port), emulator_table()), port


def counters(blocks, accepted=ACY):
    """Two counters that keep their settings, and send these blocks when the master is started."""
    settings = {}
    getters = {0xE1: 0x41, 0xE2: 0x42, 0xF4: 0x54, 0xF6: 0x36, 0xE8: 0x28}

    def answer(request):
        address, code, *argument = request.replace(b"\xdb\xdc", b"\xc0")[:-2]
        if code == 0xE0:
            return frame(f"{address:02x} 01 00")
        if code in getters:
            value = settings[address, getters[code]]
            return frame(f"{address:02x} {len(value):02x} {value.hex()}")
        settings[address, code] = bytes(argument)
        return accepted + (b"".join(blocks) if request == RUN_MASTER else b"")

    return answer


def blocks(headers, word="0500"):
    """Two blocks of each module: seven exposures, and then one."""
    return [
        frame(f"{x} {4 * n:02x} {word * 2 * n}") for x, n in zip(headers, (7, 7, 1, 1), strict=True)
    ]


OWN_NUMBERS, SHARED_NUMBERS = blocks(["01", "02", "21", "22"]), blocks(["01", "22", "41", "62"])
EIGHT = Counting(exposure_s=1e-3, exposures=8, thresholds_mv=(0.5,) * 4)


def echoing(answer):
    return lambda request: request + answer(request)


def busy_at_first(answer):
    calls = iter(range(10**6))
    return lambda request: ACW if next(calls) % 4 < 3 else answer(request)


@pytest.mark.parametrize(
    "answer",
    [
        counters(OWN_NUMBERS),
        counters(SHARED_NUMBERS),
        counters(OWN_NUMBERS, accepted=ACK),
        echoing(counters(OWN_NUMBERS)),
        busy_at_first(counters(OWN_NUMBERS)),
        echoing(busy_at_first(counters(SHARED_NUMBERS, accepted=ACK))),
    ],
    ids=["none", "shared numbering", "ACK", "echo", "ACW", "all"],
)
def test_a_series_comes_whole_with_each_habit(answer):
    unit, _ = unit_on(answer)
    unit.configure(EIGHT)
    assert unit.read_series().counts.tolist() == [[5] * 4] * 8


def test_blocks_in_neither_order_are_dropped():
    unit, _ = unit_on(counters(blocks(["01", "02", "41", "22"])))
    unit.configure(EIGHT)
    assert unit.read_series().counts is None


def test_a_module_that_stays_busy_is_not_called_silent():
    unit, port = unit_on(lambda _: ACW)
    with pytest.raises(LinkError, match=r"stays busy \(ACW\) when it is sent auxiliary.status"):
        unit.status()
    assert port.time_s == pytest.approx(3, abs=0.1)


def test_a_reply_of_the_wrong_length_is_refused_by_its_key():
    unit, _ = unit_on(lambda x: frame(f"{x[0]:02x} 03 000000") if x[1] == 0xE0 else ACY)
    with pytest.raises(DeviceError, match=r"answers counter\.status with 3 bytes"):
        unit.stop()


def test_a_setting_that_reads_back_otherwise_is_refused():
    sound = counters([])
    unit, _ = unit_on(lambda x: frame("02 02 E703") if x[:2] == b"\x02\xf4" else sound(x))
    with pytest.raises(DeviceError, match="keeps exposure at 999, not 1000"):
        unit.configure(EIGHT)


def test_too_much_light_is_counted_on_from_one_short_series_to_the_next():
    unit, port = unit_on(counters(blocks(["01", "02", "21", "22"], word="FFFF")))
    unit.configure(Counting(1e-3, 8, (0.5,) * 4, max_counts=15000))
    assert [unit.read_series().over_light for _ in range(5)] == [False] * 4 + [True]
    assert frame("03 89") in port.sent


@pytest.mark.skipif(sys.platform != "linux", reason="needs TIOCGEXCL")
def test_other_programs_are_kept_off_the_port_until_it_is_closed(monkeypatch):
    import fcntl

    def exclusive():
        return struct.unpack("i", fcntl.ioctl(far, 0x80045440, bytes(4)))[0]  # TIOCGEXCL

    monkeypatch.setattr(os, "geteuid", lambda: 0)  # others leave a pseudo-terminal unmarked
    near, far = os.openpty()
    port = SerialPort(os.ttyname(far), 460800)
    while_open = exclusive()
    port.close()
    assert (while_open, exclusive()) == (1, 0)
    os.close(near)
    os.close(far)
