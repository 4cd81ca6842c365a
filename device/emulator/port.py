"""The emulated unit as a port in this process, paced by the scheduler's clock."""

import threading

from device.emulator.unit import EmulatedUnit
from device.errors import LinkError
from device.scheduling import THREADS, Scheduler

_CATCH_UP_S = 0.2  # pauses this short are made up for, so the speed holds on average
_LONGEST_WAIT_S = 0.05  # for blocks, which a real adapter also hands over in batches


class EmulatedPort:
    """A `Port` with an emulated unit at its other end.

    `speed` is emulated seconds per second; infinity is as fast as the computer can.

    One thread may write while another reads.
    """

    name = "demo"

    def __init__(self, unit: EmulatedUnit, speed: float, scheduler: Scheduler = THREADS) -> None:
        self._unit = unit
        self._speed = min(speed, 1e9)
        self._monotonic = scheduler.monotonic
        self._lock = threading.Lock()
        self._written = scheduler.flag()
        self._answers = b""
        self._catch_up_s = _CATCH_UP_S if speed > 1 else 0.0
        self._paced_until = self._monotonic()

    def write(self, data: bytes) -> None:
        self._check_cable()
        with self._lock:
            if self._unit.series_left_s is None:
                self._paced_until = max(self._paced_until, self._monotonic() - self._catch_up_s)
            self._answers += self._unit.receive(data)
            self._written.set()

    def read(self, wait_s: float) -> bytes:
        self._check_cable()
        with self._lock:
            wait_s = min(wait_s, self._until_series_ends())
        if wait_s > 0:
            self._written.wait(wait_s)
        with self._lock:
            before_s = self._unit.clock_s
            blocks = self._unit.advance((self._monotonic() - self._paced_until) * self._speed)
            self._paced_until += (self._unit.clock_s - before_s) / self._speed
            answers, self._answers = self._answers, b""
            self._written.clear()
        return answers + blocks

    def close(self) -> None:
        """Do nothing: the unit outlives its port, as a real one does."""

    def _check_cable(self) -> None:
        if self._unit.switches.cable_pulled:
            raise LinkError(f"{self.name}: the port has gone; plug the cable back in")

    def _until_series_ends(self) -> float:
        left_s = self._unit.series_left_s
        if left_s is None:
            return float("inf")
        return min(self._paced_until + left_s / self._speed - self._monotonic(), _LONGEST_WAIT_S)
