"""The emulated unit as a port in this process, paced by the computer's clock."""

import threading
import time

from device.emulator.unit import EmulatedUnit
from device.errors import LinkError
from device.link.ports import READ_WAIT_S

_CATCH_UP_S = 0.2  # pauses this short are made up for, so the speed holds on average


class EmulatedPort:
    """`speed` is emulated seconds per second; infinity is as fast as the computer can."""

    name = "demo"

    def __init__(self, unit: EmulatedUnit, speed: float) -> None:
        self._unit, self._speed = unit, min(speed, 1e9)
        self._changed = threading.Condition()
        self._answers = b""
        self._paced_until = time.monotonic()

    def write(self, data: bytes) -> None:
        self._check_cable()
        with self._changed:
            if self._unit.series_left_s is None:
                self._paced_until = max(self._paced_until, time.monotonic() - _CATCH_UP_S)
            self._answers += self._unit.receive(data)
            self._changed.notify()

    def read(self) -> bytes:
        self._check_cable()
        with self._changed:
            if not self._answers:
                self._changed.wait(min(self._until_series_ends(), READ_WAIT_S / 2))
            before_s = self._unit.clock_s
            blocks = self._unit.advance((time.monotonic() - self._paced_until) * self._speed)
            self._paced_until += (self._unit.clock_s - before_s) / self._speed
            answers, self._answers = self._answers, b""
            return answers + blocks

    def close(self) -> None:
        """The unit outlives its port, as a real one does."""

    def _check_cable(self) -> None:
        if self._unit.switches.cable_pulled:
            raise LinkError(f"{self.name}: the port has gone; plug the cable back in")

    def _until_series_ends(self) -> float:
        left_s = self._unit.series_left_s
        if left_s is None:
            return READ_WAIT_S
        return self._paced_until + left_s / self._speed - time.monotonic()
