"""The night's log."""

import threading
from collections import deque
from contextlib import suppress
from pathlib import Path

from massgui.observing.events import Event, Notice


class NightLog:
    """A listener. Notices wait until a night is open and its disk takes them."""

    def __init__(self) -> None:
        self._path: Path | None = None
        self._waiting: deque[Notice] = deque(maxlen=10_000)
        self._lock = threading.Lock()

    def write_to(self, path: Path | None) -> None:
        self._path = path
        self._flush()

    def __call__(self, event: Event) -> None:
        if isinstance(event, Notice):
            with self._lock:
                self._waiting.append(event)
            self._flush()

    def _flush(self) -> None:
        with self._lock, suppress(OSError):  # the recorder tells of a disk that refuses
            if self._path and self._waiting:
                with self._path.open("a", encoding="utf-8") as file:
                    file.writelines(f"{notice}\n" for notice in self._waiting)
                self._waiting.clear()
