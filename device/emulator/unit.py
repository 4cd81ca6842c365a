"""The emulated unit, without I/O: request bytes in; answers and blocks of counts out."""

import random
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from device.emulator import telescope
from device.emulator.modules import EmulatedModule
from device.emulator.sky import CountSource, View
from device.emulator.switches import Switches
from device.emulator.tubes import Tubes
from device.link.frames import Decoder, Frame, Packet, Signal, data_packet, encode
from device.mass.table import CommandTable
from restoration.channels import Array, Counts

FIELD_RADIUS_ARCSEC = 50.0
_FIELD_EDGE_ARCSEC = 6.0
_MAY_INTERRUPT = {"stop", "high_voltage_off"}
_LINE_BUSY = 0.2  # counts at 1 kHz fill a fifth of 460800 baud
_TEMPERATURE_C = 8.0
_TRIP_AFTER_S = 3.0  # of too much light; the host should be quicker
_BUSY_EVERY = 5  # requests
_NOISY_SHARE = 0.002  # of the blocks


class _Block(NamedTuple):
    due_s: float  # on the emulator's clock
    address: int
    frame: bytes


class _RunningSeries(NamedTuple):
    start_s: float
    exposures: int
    exposure_s: float
    test_pattern: bool


class EmulatedUnit:
    """A MASS unit that speaks the same bytes as a real one.

    Its clock is the count of exposures, so it moves only while a series runs.
    """

    def __init__(
        self, table: CommandTable, sky: CountSource, seed: int = 0, switches: Switches | None = None
    ) -> None:
        self._table = table
        self._sky = sky
        self._counters = [
            EmulatedModule(name=name, address=table.addresses[name], codes=table.counter)
            for name in ("counter_ab", "counter_cd")
        ]
        self._auxiliary = EmulatedModule(
            name="auxiliary",
            address=table.addresses["auxiliary"],
            codes=table.auxiliary,
            status_bits=table.status_bits,
        )
        self._auxiliary.numbers["temperature"] = (
            table.steps("temperature", "c", _TEMPERATURE_C) % 256
        )
        self._telescope = EmulatedModule(
            name="telescope", address=telescope.ADDRESS, codes=telescope.CODES
        )
        self._telescope.on.add("point")
        modules = (self._telescope, *self._counters, self._auxiliary)
        self._modules = {module.address: module for module in modules}
        self._decoder = Decoder()
        self._collisions = random.Random(seed)
        self._blocks: deque[_Block] = deque()
        self._series = _RunningSeries(start_s=0.0, exposures=0, exposure_s=0.0, test_pattern=False)
        self._flooded = False  # the running series has too much light
        self._flooded_s = 0.0
        self._requests = 0
        self.clock_s = 0.0
        self.switches = switches or Switches()
        self.star_offset_arcsec: Callable[[], Array] = lambda: np.zeros(2)  # a mount's error

    @property
    def target(self) -> telescope.Target:
        return telescope.target_from_words(self._telescope.numbers)

    @property
    def on_star(self) -> bool:
        return "point" in self._telescope.on

    @property
    def high_voltage(self) -> bool:
        return "high_voltage" in self._auxiliary.on

    @property
    def series_left_s(self) -> float | None:
        """How long the running series still lasts, or None if there is none."""
        return self._blocks[-1].due_s - self.clock_s if self._blocks else None

    def trip(self) -> None:
        """Cut the voltage as the unit's own protection does, and show that in the status."""
        self._auxiliary.on = self._auxiliary.on - {"high_voltage"} | {"over_light"}

    def receive(self, data: bytes) -> bytes:
        """Take bytes from the host, and give the answers."""
        answers = [self._answer(frame) for frame in self._decoder.feed(data)]
        if self.switches.ack:
            answers = [Signal.ACK if answer is Signal.ACY else answer for answer in answers]
        echo = data if self.switches.echo else b""
        return echo + b"".join(encode(answer) for answer in answers if answer is not None)

    def advance(self, seconds: float) -> bytes:
        """Let the running series go on for so long, and give the blocks that fall due."""
        if not self._blocks:
            return b""
        seconds = min(seconds, self._blocks[-1].due_s - self.clock_s)
        self._watch_light(seconds)
        self.clock_s += seconds
        due = []
        while self._blocks and self._blocks[0].due_s <= self.clock_s + 1e-9:
            due.append(self._blocks.popleft().frame)
        if not self._blocks:
            for counter in self._counters:
                counter.obey("stop", b"")
        return b"".join(due)

    def _answer(self, frame: Frame) -> Signal | Packet | None:
        if not isinstance(frame, Packet):
            return None if self._blocks else Signal.NAK
        module = self._modules.get(frame.address)
        command = module.command_name(frame.body[0]) if module else None
        if self._blocks and (
            command not in _MAY_INTERRUPT or self._collisions.random() < _LINE_BUSY
        ):
            self._garble_next_block()
            return None
        if module is None or (self.switches.silent_module and module is self._counters[1]):
            return None
        if command is None:
            return Signal.ACN
        self._requests += 1
        if self.switches.busy and self._requests % _BUSY_EVERY == 0:
            return Signal.ACW
        if self.switches.long_status and command == "status" and module in self._counters:
            return data_packet(module.address, bytes(3))
        self._auxiliary.on.discard("mirror")
        if self.switches.mirror:
            self._auxiliary.on.add("mirror")
        answer = module.obey(command, frame.body[1:])
        if command == "high_voltage_on":
            module.on.discard("over_light")
        if command == "stop":
            self._stop(module)
        elif module.running and "master" in module.on and not self._blocks:
            self._start_series(module)
        return answer

    def _garble_next_block(self) -> None:
        self._blocks[0] = _garbled(self._blocks[0])

    def _watch_light(self, seconds: float) -> None:
        """Put a sudden light into the blocks that are still due, and trip if it lasts."""
        flooded = self.high_voltage and self.switches.too_much_light
        if flooded and not self._flooded:
            due_s = self._blocks[0].due_s
            self._blocks = deque(block for block in self._make_blocks() if block.due_s >= due_s)
        self._flooded_s = self._flooded_s + seconds if flooded else 0.0
        if self._flooded_s > _TRIP_AFTER_S:
            self.trip()

    def _stop(self, module: EmulatedModule) -> None:
        if "master" in module.on:
            self._blocks.clear()  # without its clock the other module waits too
        else:
            self._blocks = deque(b for b in self._blocks if b.address != module.address)

    def _start_series(self, master: EmulatedModule) -> None:
        exposures = master.numbers.get("series_length") or 1000
        step_s = self._table.scales["exposure_step_us"] * 1e-6
        exposure_s = master.numbers.get("exposure", 0) * step_s or 1e-3
        test_pattern = "run_test_pattern" in master.on
        self._series = _RunningSeries(
            start_s=self.clock_s,
            exposures=exposures,
            exposure_s=exposure_s,
            test_pattern=test_pattern,
        )
        self._blocks = deque(self._make_blocks())

    def _make_blocks(self) -> list[_Block]:
        start_s, exposures, exposure_s, test_pattern = self._series
        self._flooded = self.high_voltage and self.switches.too_much_light
        counts = self._count(exposures, exposure_s, test_pattern)
        pieces = []
        for counter, half in zip(self._counters, np.hsplit(counts, 2), strict=True):
            if counter.running:
                size = min(counter.numbers.get("block_size") or 7, self._table.block_exposures)
                data = half.astype("<u2").tobytes()
                for own, first in enumerate(range(0, exposures, size)):
                    end = min(first + size, exposures)
                    pieces.append((end, counter.address, own, data[4 * first : 4 * end]))
        blocks = []
        for shared, (end, address, own, data) in enumerate(sorted(pieces)):
            number = shared if self.switches.shared_numbering else own
            frame = encode(data_packet(address, data, number % 4))
            blocks.append(_Block(due_s=start_s + end * exposure_s, address=address, frame=frame))
        if self.switches.noisy_line:
            return [_garbled(x) if self._collisions.random() < _NOISY_SHARE else x for x in blocks]
        return blocks

    def _count(self, exposures: int, exposure_s: float, test_pattern: bool) -> Counts:
        if test_pattern:
            return np.repeat(np.arange(exposures, dtype=np.uint16)[:, None], 4, axis=1)
        if not self.high_voltage:
            return np.zeros((exposures, 4), np.uint16)
        dark = self.switches.mirror or "cover" in self._telescope.on
        switches = replace(self.switches, mirror=True) if dark else self.switches
        view = View(
            exposures=exposures,
            exposure_s=exposure_s,
            target=self.target,
            on_star=self._share_in_field(),
            tubes=self._tubes(),
            switches=switches,
        )
        return self._sky.counts(view, self.clock_s)

    def _share_in_field(self) -> float:
        beyond = np.linalg.norm(self.star_offset_arcsec()) - FIELD_RADIUS_ARCSEC
        return min(max(0.5 - float(beyond) / _FIELD_EDGE_ARCSEC, 0.0), 1.0) if self.on_star else 0.0

    def _tubes(self) -> Tubes:
        def setting(name: str) -> int:
            return self._auxiliary.numbers.get(name, 0) if name in self._auxiliary.on else 0

        thresholds = [
            self._table.value("threshold", "mv", counter.numbers.get(f"threshold_{side}", 50))
            for counter in self._counters
            for side in ("first", "second")
        ]
        return Tubes(
            volts=self._table.value("high_voltage", "v", setting("high_voltage")),
            thresholds_mv=tuple(thresholds),
            test_light=setting("test_light"),
            field_light=setting("field_light"),
            modulation=setting("modulation") / 255,
        )


def _garbled(block: _Block) -> _Block:
    return block._replace(frame=b"\xdb\x00" + block.frame[2:])
