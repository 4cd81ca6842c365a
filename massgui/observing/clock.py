"""All time comes from here: UTC for a real unit, the count of exposures for an emulator."""

import math
import threading
import time
from pathlib import Path
from typing import Protocol

from massgui.files.night import last_emulated_second
from massgui.sky.site import Site

_LEAST_JUMP_S = 1.0


class Clock(Protocol):
    def now(self) -> float: ...

    def counted(self, seconds: float) -> None:
        """The unit has counted for so long."""

    def wait(self, seconds: float, cancel: threading.Event) -> None:
        """Let so much time pass without counting, or less if cancelled."""

    def jump_s(self) -> float:
        """How far the time has jumped since the last call; 0 if it has run evenly."""


class UtcClock:
    """Each series is stamped as it ends, so the unit's own clock may drift as it likes."""

    def __init__(self) -> None:
        self._offset_s = self.now() - time.monotonic()

    def now(self) -> float:
        return time.time()

    def counted(self, seconds: float) -> None:
        """UTC has moved on by itself."""

    def wait(self, seconds: float, cancel: threading.Event) -> None:
        cancel.wait(seconds)

    def jump_s(self) -> float:
        before_s, self._offset_s = self._offset_s, self.now() - time.monotonic()
        return step_s if abs(step_s := self._offset_s - before_s) > _LEAST_JUMP_S else 0.0


class EmulatedClock:
    _LONGEST_WAIT_S = 2.0  # nobody wants to sit out an emulated day

    def __init__(self, start_s: float, speed: float) -> None:
        self._time_s, self._speed = start_s, speed

    def now(self) -> float:
        return self._time_s

    def counted(self, seconds: float) -> None:
        self._time_s = round(self._time_s + seconds, 6)

    def wait(self, seconds: float, cancel: threading.Event) -> None:
        if not cancel.wait(min(seconds / self._speed, self._LONGEST_WAIT_S)):
            self.counted(seconds)

    def jump_s(self) -> float:
        return 0.0


def emulated_start(site: Site, data_dir: Path, utc_s: float) -> float:
    """Tonight's dusk, or the second after the last emulated one, whichever is later."""
    dusk, _ = site.dark_hours(site.night_of(utc_s))
    return max(dusk, math.floor(last_emulated_second(data_dir)) + 1)
