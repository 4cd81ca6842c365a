"""The one place that holds the engine's state, and hands its events to whoever has subscribed."""

import threading
import traceback
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from device.errors import DeviceError
from device.scheduling import Flag
from massgui.errors import InputError, describe, one_line
from massgui.observing.clock import Clock
from massgui.observing.conditions import Condition, Level, Trouble
from massgui.observing.events import DetectorOutcome, Event, Notice
from massgui.observing.status import ObservingRequest, Status
from massgui.pipeline.live.restorer import RestoredNight

_SEVERITY_RANK = {trouble: rank for rank, trouble in enumerate(Trouble)}


class Mailbox:
    """Events that wait for another thread. Putting one in never makes the sender wait.

    Snapshots replace one another. Only the oldest notices can be dropped, and they are counted.
    """

    def __init__(
        self,
        kinds: tuple[type, ...] = (object,),
        arrived: Flag | None = None,
        max_notices: int = 1000,
    ) -> None:
        self._kinds = kinds
        self._arrived = arrived or threading.Event()
        self._lock = threading.Lock()
        self._latest: dict[object, Event] = {}
        self._notices: deque[Notice] = deque(maxlen=max_notices)
        self._dropped = 0

    def put(self, event: Event) -> None:
        """Add an event, unless it is not of the kinds that this mailbox takes."""
        if not isinstance(event, self._kinds):
            return
        with self._lock:
            if isinstance(event, Notice):
                if len(self._notices) == self._notices.maxlen:
                    self._dropped += 1
                self._notices.append(event)
            elif isinstance(event, DetectorOutcome):
                self._latest[event.name] = event
            else:
                self._latest[type(event)] = event
            self._arrived.set()

    def drain(self, wait_s: float = 0.0) -> list[Event]:
        """Take all events, after waiting so long at most for the first."""
        if wait_s:
            self._arrived.wait(wait_s)
            self._arrived.clear()
        with self._lock:
            events = [*self._notices, *self._latest.values()]
            if self._dropped:
                text = f"{self._dropped} messages came too fast, and are left out here"
                events.insert(
                    0, Notice(time_s=self._notices[0].time_s, level=Level.WARNING, text=text)
                )
            self._latest = {}
            self._dropped = 0
            self._notices.clear()
        return events


class EventBus:
    """Holds the request, the status and the latest results, and publishes every change.

    Any thread may use it. Only mailboxes can subscribe, so no listener can hold up a sender.
    """

    def __init__(self, request: ObservingRequest, clock: Clock) -> None:
        self.request = request
        self.clock = clock
        self.status = Status()
        self.results = RestoredNight()
        self._mailboxes: tuple[Mailbox, ...] = ()
        self._lock = threading.RLock()  # so that snapshots go out in their order

    def subscribe(self, mailbox: Mailbox) -> None:
        with self._lock:
            self._mailboxes += (mailbox,)

    def unsubscribe(self, mailbox: Mailbox) -> None:
        with self._lock:
            self._mailboxes = tuple(x for x in self._mailboxes if x is not mailbox)

    def publish(self, event: Event) -> None:
        """Put an event into every mailbox that has subscribed."""
        if isinstance(event, RestoredNight):
            self.results = event
        for mailbox in self._mailboxes:
            mailbox.put(event)

    def update(self, **changes: Any) -> None:
        """Change fields of the status, and publish it."""
        with self._lock:
            self.status = replace(self.status, time_s=self.clock.now(), **changes)
            self.publish(self.status)

    def change_request(self, change: Callable[[ObservingRequest], ObservingRequest]) -> None:
        """Replace the request. No other thread can change it between the reading and this."""
        with self._lock:
            self.request = change(self.request)
            self.update()

    def notify(self, text: str, level: Level = Level.INFO) -> None:
        """Put a line into the log."""
        self.publish(Notice(time_s=self.clock.now(), level=level, text=one_line(text)))

    def report_fault(self, error: BaseException) -> None:
        """Log an exception that massgui did not expect, with its traceback."""
        self.publish(
            Notice(
                time_s=self.clock.now(),
                level=Level.ERROR,
                text=describe(error),
                traceback=_traceback(error),
            )
        )

    def raise_condition(self, trouble: Trouble, cause: str | BaseException) -> None:
        """Say that a trouble holds. If it held already, only its cause is brought up to date."""
        text = one_line(cause) if isinstance(cause, str) else describe(cause)
        with self._lock:
            held = self.status.condition(trouble)
            if held and held.cause == text:
                return
            condition = Condition(
                trouble=trouble, cause=text, since_s=held.since_s if held else self.clock.now()
            )
            conditions = [x for x in self.status.conditions if x is not held]
            conditions.append(condition)
            self.update(
                conditions=tuple(sorted(conditions, key=lambda x: _SEVERITY_RANK[x.trouble]))
            )
            if not held:
                self.publish(
                    Notice(
                        time_s=condition.since_s,
                        level=condition.level,
                        text=condition.text,
                        condition=condition,
                        traceback="" if isinstance(cause, str) else _traceback(cause),
                    )
                )

    def clear_condition(self, *troubles: Trouble, quietly: bool = False) -> None:
        """Say that troubles no longer hold. Do it `quietly` if they are no longer watched."""
        with self._lock:
            ended = [x for x in self.status.conditions if x.trouble in troubles]
            if not ended:
                return
            self.update(conditions=tuple(x for x in self.status.conditions if x not in ended))
            for condition in ended:
                if condition.trouble.all_clear and not quietly:
                    self.notify(condition.trouble.all_clear)

    def set_condition(self, trouble: Trouble, cause: str) -> None:
        """Raise a condition if there is a cause, and clear it if there is none."""
        if cause:
            self.raise_condition(trouble, cause)
        else:
            self.clear_condition(trouble)


def _traceback(error: BaseException) -> str:
    """Return the traceback of a fault in massgui. An error that the user can mend needs none."""
    if isinstance(error, InputError | DeviceError | OSError):
        return ""
    return "".join(traceback.format_exception(error))
