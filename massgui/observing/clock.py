"""All time comes from here: UTC for a real unit, the count of exposures for an emulator."""

import math
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from device.scheduling import THREADS, Flag, Scheduler
from massgui.errors import file_error
from massgui.files.night import last_emulated_second
from massgui.sky.site import Site

_LEAST_JUMP_S = 1.0


class Clock(Protocol):
    """The time of the night that is being observed."""

    skips_days: bool  # observing goes on at the next dusk, even if only one night was asked for
    longest_wait_s: float  # after which the time of day must be looked at again

    def now(self) -> float:
        """Return the time in seconds since 1970. It may jump."""

    def elapsed_s(self) -> float:
        """Return seconds from some moment on. They never jump, so durations are taken from them."""

    def counted(self, seconds: float) -> None:
        """Take note that the unit has counted for so long."""

    def wait(self, seconds: float, wake: Flag) -> None:
        """Let so much time pass without counting, or less if the flag is set."""

    def jump_s(self) -> float:
        """Return how far the time has jumped since the last call; 0 if it has run evenly."""


class UtcClock:
    """The computer's clock. Each series is stamped as it ends, so the unit's own may drift."""

    skips_days = False
    longest_wait_s = 30.0

    def __init__(
        self, scheduler: Scheduler = THREADS, utc: Callable[[], float] = time.time
    ) -> None:
        self._scheduler = scheduler
        self._utc = utc
        self._offset_s = self.now() - self.elapsed_s()

    def now(self) -> float:
        return self._utc()

    def elapsed_s(self) -> float:
        return self._scheduler.monotonic()

    def counted(self, seconds: float) -> None:
        """Do nothing, since UTC has moved on by itself."""

    def wait(self, seconds: float, wake: Flag) -> None:
        wake.wait(seconds)

    def jump_s(self) -> float:
        before_s = self._offset_s
        self._offset_s = self.now() - self.elapsed_s()
        step_s = self._offset_s - before_s
        return step_s if abs(step_s) > _LEAST_JUMP_S else 0.0


class EmulatedClock:
    """A clock that moves only while the emulator counts or a procedure waits."""

    skips_days = True
    longest_wait_s = math.inf
    _LONGEST_REAL_WAIT_S = 2.0  # nobody wants to sit out an emulated day
    _FASTEST = 1000.0  # so that the night does not race by while a cable is out

    def __init__(self, start_s: float, speed: float) -> None:
        self._time_s = start_s
        self._speed = min(speed, self._FASTEST)
        self._lock = threading.Lock()

    def now(self) -> float:
        return self._time_s

    def elapsed_s(self) -> float:
        return self._time_s

    def counted(self, seconds: float) -> None:
        with self._lock:
            self._time_s = round(self._time_s + seconds, 6)

    def wait(self, seconds: float, wake: Flag) -> None:
        if not wake.wait(min(seconds / self._speed, self._LONGEST_REAL_WAIT_S)):
            self.counted(seconds)

    def jump_s(self) -> float:
        return 0.0


def emulated_start(site: Site, data_dir: Path, utc_s: float) -> float:
    """Return tonight's dusk, or the second after the last emulated one, whichever is later.

    Raises InputError if the data folder cannot be read.
    """
    dusk, _ = site.dark_hours(site.night_of(utc_s))
    try:
        return max(dusk, math.floor(last_emulated_second(data_dir)) + 1)
    except OSError as error:
        raise file_error(data_dir, error) from error
