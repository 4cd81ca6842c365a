"""Work that would freeze the window, done beside it."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, Signal

T = TypeVar("T")


class Worker(QObject):
    """A thread for one job at a time. A new job outdates the last, whose result is dropped."""

    _finished = Signal(int, object)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="window's worker")
        self._latest = 0
        self._deliver: Callable[[Future[Any]], object] | None = None
        self._finished.connect(self._on_finished, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return self._deliver is not None

    def start(
        self, job: Callable[[Callable[[], bool]], T], deliver: Callable[[Future[T]], object]
    ) -> None:
        """Run `job` in the worker's thread, and then `deliver` in the GUI thread.

        `job` is given a function that tells whether it has been outdated.
        """
        self._latest = number = self._latest + 1
        self._deliver = deliver

        def outdated() -> bool:
            return number != self._latest

        future = self._thread.submit(lambda: None if outdated() else job(outdated))
        future.add_done_callback(lambda done: self._finished.emit(number, done))

    def cancel(self) -> None:
        self._latest = self._latest + 1
        self._deliver = None

    def close(self) -> None:
        self.cancel()
        self._thread.shutdown(cancel_futures=True)

    def _on_finished(self, number: int, future: Future[Any]) -> None:
        if number == self._latest and self._deliver:
            deliver = self._deliver
            self._deliver = None
            deliver(future)
