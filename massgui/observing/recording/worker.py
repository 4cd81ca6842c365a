"""Writing to a disk that may be full, broken or hung, without holding anyone else up."""

from collections.abc import Callable
from pathlib import Path

from device.scheduling import Flag, Scheduler
from massgui.errors import file_error
from massgui.observing.bus import EventBus
from massgui.observing.conditions import Trouble

PATIENCE_S = 5.0  # a disk that takes longer counts as hung
_RETRY_S = 1.0
_PAUSE_S = 0.1  # between two writes, so that a fast emulator's lines go in batches


class Attempt:
    """One piece of work on a disk, in a thread of its own, since it may never return."""

    def __init__(self, work: Callable[[], object], scheduler: Scheduler) -> None:
        self.error: Exception | None = None
        self.ended = scheduler.start("disk", lambda: self._run(work))

    def succeeds(self) -> bool:
        """Wait a few seconds at most, and return whether the work is done."""
        return self.ended.wait(PATIENCE_S) and self.error is None

    def _run(self, work: Callable[[], object]) -> None:
        try:
            work()
        except Exception as error:
            self.error = error


class DiskWorker:
    """A thread that calls `write` whenever it is woken, and again each second while that fails.

    While the disk refuses or hangs, the condition `trouble` holds, and names the path that `place`
    returns.
    """

    def __init__(
        self,
        write: Callable[[], object],
        place: Callable[[], Path | None],
        trouble: Trouble,
        bus: EventBus,
        scheduler: Scheduler,
        wake: Flag | None = None,
        every_s: float | None = None,
    ) -> None:
        self._write = write
        self._place = place
        self._trouble = trouble
        self._bus = bus
        self._scheduler = scheduler
        self._every_s = every_s
        self._wake = wake or scheduler.flag()
        self._closed = scheduler.flag()
        self._abandoned = False
        self._waiting: list[Flag] = []
        self.hung = False
        self._ended = scheduler.start(trouble.key, self._run)

    def wake(self) -> None:
        self._wake.set()

    def flush(self) -> None:
        """Have it try once more, and wait a few seconds at most for that."""
        if not self.hung:
            self._waiting.append(tried := self._scheduler.flag())
            self.wake()
            tried.wait(PATIENCE_S)

    def close(self, patience_s: float = PATIENCE_S) -> bool:
        """Have it try a last time. Return False if it hangs."""
        self._closed.set()
        self.wake()
        ended = self._ended.wait(0.0 if self.hung else patience_s)
        self._abandoned = True
        self._bus.clear_condition(self._trouble, quietly=True)
        return ended

    def _run(self) -> None:
        last_round = failed = False
        while not (last_round or self._abandoned):
            self._wake.wait(_RETRY_S if failed else self._every_s)
            self._wake.clear()
            last_round = self._closed.is_set()
            waiting = self._waiting
            self._waiting = []
            failed = not self._attempt()
            for flag in waiting:
                flag.set()
            if not last_round:
                self._closed.wait(_PAUSE_S)

    def _attempt(self) -> bool:
        attempt = Attempt(self._write, self._scheduler)
        while not attempt.ended.wait(PATIENCE_S):
            if self._abandoned:
                return False
            self.hung = True
            self._bus.raise_condition(self._trouble, f"{self._place()}: the disk does not answer")
        self.hung = False
        error = attempt.error
        if isinstance(error, OSError):
            error = file_error(self._place() or "", error)
        if self._abandoned:
            return False
        if error:
            self._bus.raise_condition(self._trouble, error)
        else:
            self._bus.clear_condition(self._trouble)
        return error is None
