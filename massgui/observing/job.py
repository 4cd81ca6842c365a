"""One task on its way through the engine, with the means to end it early."""

import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager

from device.scheduling import Flag
from massgui.observing.commands import Task

Done = Future[bool]  # False if the task was cancelled; an exception if it failed


class Cancelled(Exception):
    """The task was ended at once, as by Stop."""


class Finished(Exception):
    """The task was asked to finish, and no measurement is running."""


class Job:
    """A task that the engine has accepted, and the requests to end it.

    Requests to end go to the job itself, so none can be lost, or hit the next task.
    """

    def __init__(self, task: Task | None, woken: Flag) -> None:
        self.task = task  # None for the watch that the engine keeps between tasks
        self.woken = woken  # set to end a wait early
        self.done: Done = Future()
        self.wants_background = False
        self.recorded = 0  # base times that went into the record
        self.left_s = 0.0  # of the measurement that is running
        self._cancelled = self._finishing = self._measuring = False
        self._lock = threading.Lock()

    def cancel(self) -> None:
        self._cancelled = True
        self.woken.set()

    def is_cancelled(self) -> bool:
        return self._cancelled

    def finish(self) -> None:
        """End the task as soon as no measurement is running."""
        with self._lock:
            self._finishing = True
        self.woken.set()

    def should_end(self) -> bool:
        return self._cancelled or (self._finishing and not self._measuring)

    def check(self) -> None:
        """Raise Cancelled or Finished if the task is to end here."""
        if self._cancelled:
            raise Cancelled
        if self.should_end():
            raise Finished

    @contextmanager
    def measuring(self, seconds: float) -> Iterator[None]:
        """Run a measurement that `finish` waits for. It does not begin if that came first."""
        with self._lock:
            self.check()
            self._measuring = True
            self.left_s = seconds
        try:
            yield
        finally:
            self._measuring = False
            self.left_s = 0.0
