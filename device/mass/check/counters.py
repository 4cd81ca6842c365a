"""The counters' part of the check: settings that are read back, and series with no voltage."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

from device.link.frames import Frame, Packet, Signal
from device.link.link import Link
from device.mass.check.requests import Mismatch, Requests
from device.mass.series import EXPOSURE_BYTES, LightMonitor, SeriesAssembler
from device.mass.table import CommandTable
from device.mass.voltage import counter_modules

# The settings, with the number of bytes that each takes.
SETTINGS = {
    "threshold_first": 1,
    "threshold_second": 1,
    "exposure": 2,
    "series_length": 2,
    "block_size": 1,
}
_EXPOSURE_US = 1000
_EXPOSURES = 1000
_TIMING_TOLERANCE = 0.05  # an adapter may hold the last block for 16 ms
_TRIES = 3  # a busy computer can spoil the timing, and noise a block
_BUSY_PAUSE_S = 0.05
_QUIET_S = 0.5
_LONGEST_SERIES_S = 4.0
_STOP_TRIES = 4
_STEP_KEY = "scales.exposure_step_us"
_CLOCK_KEYS = "counter.master_on", "counter.master_off"


class Counters:
    """The two counter modules' part of the check.

    Each public method is a step: it returns what it found in words, or raises Mismatch.
    """

    def __init__(self, link: Link, table: CommandTable) -> None:
        self._link = link
        self._table = table
        master, slave = counter_modules(link, table)
        self.master = Requests(master, "addresses.counter_ab")
        self.slave = Requests(slave, "addresses.counter_cd")
        self._step_us = table.scales["exposure_step_us"]
        self._exposure_steps = round(_EXPOSURE_US / self._step_us)

    def setting(self, name: str) -> str:
        """Set two values in turn, since the first may be the one that the module held before."""
        value = {
            "threshold_first": 100,
            "threshold_second": 110,
            "exposure": self._exposure_steps,
            "series_length": _EXPOSURES,
            "block_size": self._table.block_exposures,
        }[name]
        if not 1 <= value <= 0xFFFF:
            raise Mismatch(f"An exposure of 1 ms would be {value} steps.", _STEP_KEY)
        keys = [f"counter.set_{name}", f"counter.get_{name}"]
        if name == "block_size":
            keys.append("link.block_exposures")
        for counter in (self.master, self.slave):
            counter.number(f"get_{name}")  # what does not know this is no counter, and gets no set
            for sent in (value - 1 or 2, value):
                counter.order(f"set_{name}", sent.to_bytes(SETTINGS[name], "little"))
                if (found := counter.number(f"get_{name}")) != sent:
                    text = f"Module {counter.module.address} is sent {sent}, and reports {found}."
                    raise Mismatch(text, *keys)
        return f"Both counters report the {value} that they were sent."

    def clock(self) -> str:
        """Make the counter of A and B the master, whose clock the other one follows."""
        self.master.order("stop")
        self.slave.order("stop")
        self.slave.order("master_off")
        signal = self.master.order("master_on")
        return f"The counter of A and B is the master. Orders are accepted with {signal.name}."

    def test_pattern(self) -> str:
        """Run the test pattern, and check its blocks and how long it takes."""
        for _ in range(_TRIES - 1):
            with suppress(Mismatch):
                return self._test_pattern()
        return self._test_pattern()

    def run_and_stop(self) -> str:
        """Start a series without voltage, and check that it can be stopped early."""
        try:
            self._start("run")
            if not self._link.receive(_QUIET_S):
                raise Mismatch("No counts come after counter.run.", "counter.run")
            stopped = self._stop()
        finally:
            self._end_series()
        if not stopped:
            raise Mismatch("The counts go on after counter.stop.", "counter.stop")
        return "Counts come after counter.run, and end after counter.stop."

    def _test_pattern(self) -> str:
        addresses = self.master.module.address, self.slave.module.address
        no_limit = LightMonitor(max_counts=0xFFFF, block_s=1.0)
        assembler = SeriesAssembler(addresses, _EXPOSURES, self._table.block_exposures, no_limit)
        blocks: dict[int, list[bytes]] = {address: [] for address in addresses}
        try:
            first = self._start("run_test_pattern")
            began_s = ended_s = self._link.monotonic()
            for frame in chain(first, self._frames()):
                assembler.feed(frame)
                if isinstance(frame, Packet) and frame.address in blocks:
                    blocks[frame.address].append(frame.body[1:])
                    ended_s = self._link.monotonic()
        finally:
            self._end_series()
        self._check_layout(blocks)
        exposures = sum(map(len, blocks[addresses[0]])) / EXPOSURE_BYTES
        exposure_ms = self._check_timing(1e6 * (ended_s - began_s) / exposures)
        if (counts := assembler.series().counts) is None:
            totals = " and ".join(f"{sum(map(len, x)) / EXPOSURE_BYTES:g}" for x in blocks.values())
            raise Mismatch(
                f"The counters send {totals} exposures, not {_EXPOSURES} each in blocks that are "
                "numbered in order. If a few are missing, check the cable and the adapter.",
                "counter.set_series_length",
                *_CLOCK_KEYS,
            )
        if not counts.any():
            raise Mismatch("The pattern holds only zeros.", "counter.run_test_pattern")
        return (
            f"Each counter sends {_EXPOSURES} exposures of {exposure_ms:.2f} ms, "
            f"in {len(blocks[addresses[0]])} blocks of {self._table.block_exposures}."
        )

    def _check_layout(self, blocks: dict[int, list[bytes]]) -> None:
        expected = self._table.block_exposures * EXPOSURE_BYTES
        for address, own in blocks.items():
            if not own:
                text = f"Module {address} sends no block within {_QUIET_S:g} s."
                raise Mismatch(text, "counter.run_test_pattern", *_CLOCK_KEYS, _STEP_KEY)
            if len(own[0]) != expected:
                raise Mismatch(
                    f"Module {address} sends blocks of {len(own[0])} bytes, not the {expected} "
                    f"of {self._table.block_exposures} exposures with two words each.",
                    "link.block_exposures",
                    "counter.set_block_size",
                )

    def _check_timing(self, exposure_us: float) -> float:
        """Compare the measured exposure with the one that was set, and return it in ms."""
        step_us = exposure_us / self._exposure_steps
        if abs(step_us / self._step_us - 1) > _TIMING_TOLERANCE:
            raise Mismatch(
                f"An exposure of {self._exposure_steps} steps lasts {exposure_us / 1e3:.2f} ms, "
                f"so a step is about {step_us:.2g} µs, not {self._step_us:g}.",
                _STEP_KEY,
            )
        return exposure_us / 1e3

    def _start(self, command: str) -> list[Frame]:
        """Start a series, and return its first block if that came in place of a signal."""
        self.slave.order(command)  # it waits for the master's clock
        for _ in range(_TRIES):  # only a busy master is told again, lest we talk over its counts
            self.master.module.send(command)
            frame = self._link.receive(_QUIET_S)
            if frame is Signal.ACW and not (frame := self._link.receive(_BUSY_PAUSE_S)):
                continue
            return [frame] if isinstance(frame, Packet) else []
        return []

    def _frames(self) -> Iterator[Frame]:
        """Yield frames until the line is quiet, or a series should long be over."""
        deadline_s = self._link.monotonic() + _LONGEST_SERIES_S
        while self._link.monotonic() < deadline_s and (frame := self._link.receive(_QUIET_S)):
            yield frame

    def _stop(self) -> bool:
        """Return whether a series that has just begun ends before its half is over."""
        for _ in range(_STOP_TRIES):  # an order that meets a block on the line is lost
            self.master.send_once("stop")
        blocks = sum(isinstance(frame, Packet) for frame in self._frames())
        return blocks < _EXPOSURES / self._table.block_exposures

    def _end_series(self) -> None:
        for counter in (self.master, self.slave):
            with suppress(Mismatch):
                counter.order("stop")
        for _ in self._frames():
            pass
