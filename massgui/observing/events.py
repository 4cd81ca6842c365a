"""What the engine tells the window, the command line and remote clients alike."""

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from massgui.errors import one_line
from massgui.observing.glimpse import Glimpse
from massgui.observing.report import Report
from massgui.observing.sighting import Sighting
from massgui.observing.status import Status
from massgui.pipeline.live.restorer import Results
from massgui.sky.times import stamp
from restoration.channels import Array, Counts


class Level(IntEnum):
    INFO = 0
    NOTE = 1  # the observer's own
    WARNING = 2
    ERROR = 3


@dataclass(frozen=True)
class Notice:
    time_s: float
    level: Level
    text: str

    def __str__(self) -> str:
        return f"{stamp(self.time_s)} {self.level.name:7} {self.text}"


@dataclass(frozen=True, eq=False)
class Second:
    """One whole base time."""

    time_s: float
    exposure_ms: float
    counts: Counts
    moments: Array
    sighting: Sighting


Event = Status | Notice | Second | Results | Report | Glimpse
Listener = Callable[[Event], None]


class Board:
    """Holds the status, and passes events on. Listeners run in the sender's thread: be quick."""

    def __init__(self, now: Callable[[], float]) -> None:
        self._now = now
        self._listeners: tuple[Listener, ...] = ()
        self._lock = threading.RLock()
        self.status = Status()

    def listen(self, listener: Listener) -> None:
        with self._lock:
            self._listeners += (listener,)

    def forget(self, listener: Listener) -> None:
        with self._lock:
            self._listeners = tuple(x for x in self._listeners if x != listener)

    def publish(self, event: Event) -> None:
        for listener in self._listeners:
            listener(event)

    def update(self, **changes: Any) -> None:
        with self._lock:  # so that snapshots go out in their order
            self.status = self.status.changed(time_s=self._now(), **changes)
            self.publish(self.status)

    def notify(self, text: str, level: Level = Level.INFO) -> None:
        self.publish(Notice(self._now(), level, one_line(text)))


class Mailbox:
    """A listener for another thread to drain. It never makes the sender wait.

    Snapshots replace one another, and only the oldest notices can be dropped; they are counted.
    """

    _MOST_NOTICES = 1000

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._latest: dict[object, Event] = {}
        self._notices: deque[Notice] = deque(maxlen=self._MOST_NOTICES)
        self._dropped = 0

    def __call__(self, event: Event) -> None:
        with self._changed:
            if isinstance(event, Notice):
                self._dropped += len(self._notices) == self._MOST_NOTICES
                self._notices.append(event)
            else:
                self._latest[event.name if isinstance(event, Report) else type(event)] = event
            self._changed.notify()

    def drain(self, wait_s: float = 0.0) -> list[Event]:
        with self._changed:
            self._changed.wait_for(lambda: self._latest or self._notices, wait_s)
            events = [*self._notices, *self._latest.values()]
            if self._dropped:
                text = f"{self._dropped} messages came too fast to show; the night's log has them"
                events.insert(0, Notice(self._notices[0].time_s, Level.WARNING, text))
            self._latest, self._dropped = {}, 0
            self._notices.clear()
        return events
