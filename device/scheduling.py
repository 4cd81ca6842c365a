"""Threads and waiting, behind one small interface, so that a simulation can put in its own."""

import threading
import time
from collections.abc import Callable
from typing import Protocol


class Flag(Protocol):
    """The part of `threading.Event` that massgui uses."""

    def set(self) -> None: ...

    def clear(self) -> None: ...

    def is_set(self) -> bool: ...

    def wait(self, timeout: float | None = None) -> bool: ...


class Scheduler:
    """Starts threads and makes the flags on which they wait.

    This one uses real threads, and the computer's own time.

    Code that is given a scheduler waits only on that scheduler's flags, and never while it holds a
    lock. A simulation can then run its threads one at a time, in an order that repeats.
    """

    def monotonic(self) -> float:
        """Return the seconds since an arbitrary moment. They never jump."""
        return time.monotonic()

    def flag(self) -> Flag:
        return threading.Event()

    def sleep(self, seconds: float) -> None:
        self.flag().wait(seconds)

    def start(self, name: str, work: Callable[[], object]) -> Flag:
        """Run `work` in a thread of its own. The flag is set when it has ended."""
        ended = self.flag()

        def run() -> None:
            try:
                work()
            finally:
                ended.set()

        self._spawn(name, run)
        return ended

    def _spawn(self, name: str, run: Callable[[], None]) -> None:
        # A thread that hangs on a dead disk must not keep the program from ending.
        threading.Thread(target=run, name=name, daemon=True).start()


THREADS = Scheduler()
