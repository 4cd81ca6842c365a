"""The supervisor: the only thread that uses the port, and so the one that switches the voltage.

Procedures say what they want of the unit, and ask for series. The supervisor keeps the voltage on
only while it is wanted and nothing forbids it. It polls, reconnects and watches the light whether
or not anyone asks, and it waits for nothing but the unit.
"""

import math
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from device.errors import DeviceError, LinkError
from device.scheduling import Flag, Scheduler
from massgui.observing.bus import EventBus
from massgui.observing.conditions import Trouble
from massgui.observing.connection import ConnectionFactory
from massgui.observing.safety import UnsafeError
from massgui.observing.status import LinkState, Voltage
from massgui.observing.unit_control import CountedSeries, UnitControl, UnitGoal

Cancelled = Callable[[], bool]

_UNWATCHED_S = 0.25  # if nobody asks for a series in this time, the supervisor counts by itself
_SHORTEST_SERIES_S = 0.5  # enough to see too much light, however fast commands come
_POLL_S = 1.0
_RETRY_S = 1.0
_URGENT_RETRY_S = 0.25  # while the voltage may be on
_MAX_UNREAD_SERIES = 100


@dataclass
class _Request:
    """A procedure waits for the unit to be as wanted and, if it says so, for a series."""

    wants_series: bool
    cancelled: Cancelled
    answered: Flag
    error: Exception | None = None


class Supervisor:
    """Brings the unit to the goal that procedures set, and counts series for them.

    Any thread may change the goal. Only one at a time may wait for the supervisor.
    """

    def __init__(self, factory: ConnectionFactory, bus: EventBus, scheduler: Scheduler) -> None:
        self._bus = bus
        self._scheduler = scheduler
        self.table = factory.table
        self._unit = UnitControl(factory, bus, scheduler)
        self._lock = threading.Lock()
        self.goal = UnitGoal(bus.request.instrument)
        self._reached: UnitGoal | None = None
        self._epoch = 0  # it goes up whenever earlier series no longer show what is wanted
        self._unread_series: deque[CountedSeries] = deque(maxlen=_MAX_UNREAD_SERIES)
        self._request: _Request | None = None
        self._cut_reason: Exception | None = None  # why the supervisor dropped the voltage's goal
        self._counted_at_s = self._polled_at_s = -math.inf
        self._closing = self._has_connected = False
        self._wake = scheduler.flag()
        self._request = first = _Request(
            wants_series=False, cancelled=lambda: False, answered=scheduler.flag()
        )
        self._ended = scheduler.start("supervisor", self._run)
        first.answered.wait()
        if first.error:
            self.close()
            raise first.error

    @property
    def hold_left_s(self) -> float:
        """How long the voltage is still forbidden after a trip."""
        return self._unit.trips.hold_left_s

    @property
    def trips_in_a_row(self) -> int:
        return self._unit.trips.in_a_row

    @property
    def has_counted(self) -> bool:
        """Whether a series has come whole since connecting, which shows that the table is right."""
        return self._unit.has_counted

    def want(self, **changes: Any) -> None:
        """Change fields of the goal, and return at once. Only `want_voltage` may switch on."""
        with self._lock:
            self._set_goal(replace(self.goal, **changes))

    def want_voltage(self, volts: float, settle_s: float, cancelled: Cancelled) -> None:
        """Ask for the voltage, unless the task that asks has been cancelled.

        Stop cancels first and then calls `want_off`, so no late request can follow it.
        """
        with self._lock:
            if not cancelled():
                self._cut_reason = None
                self._set_goal(replace(self.goal, volts=volts, settle_s=settle_s))

    def want_off(self) -> None:
        """Have the voltage switched off. That is pursued until the unit confirms it."""
        self.want(volts=None)

    def end_hold(self) -> None:
        """Forget earlier trips, because the observer has taken over."""
        self._unit.trips.reset()

    def discard_series(self) -> None:
        """Drop the series that were counted unasked, the running one too."""
        with self._lock:
            self._epoch += 1
            self._unread_series.clear()

    def confirm(self) -> None:
        """Wait until the unit is as wanted. Raises DeviceError with the reason why it is not."""
        if self.goal != self._reached:
            self._ask(wants_series=False, cancelled=lambda: False)

    def confirm_voltage(self) -> None:
        """Do what `confirm` does, but also raise if the voltage has been refused or cut."""
        self.confirm()
        if self.goal.volts is None:
            raise self._reason_for_off()

    def count(self, cancelled: Cancelled) -> CountedSeries | None:
        """Return the next series, or None if it was cut short. Raises DeviceError."""
        error = None
        if not self._unread_series:
            try:
                self._ask(wants_series=True, cancelled=cancelled)
            except DeviceError as failure:
                error = failure
        with self._lock:
            if self._unread_series:  # a whole series is handed over first, and the error next time
                return self._unread_series.popleft()
        if error:
            raise error
        return None

    def close(self) -> None:
        """Switch the voltage off if the unit can be reached at all, and let go of the port."""
        self.want_off()
        self._closing = True
        self._wake.set()
        self._ended.wait()

    def _set_goal(self, goal: UnitGoal) -> None:
        if not goal.counts_alike(self.goal):
            self._epoch += 1
            if goal.volts is not None:  # Stop must not cost a second that has come whole
                self._unread_series.clear()
        self.goal = goal
        self._wake.set()

    def _ask(self, wants_series: bool, cancelled: Cancelled) -> None:
        self._request = request = _Request(
            wants_series=wants_series, cancelled=cancelled, answered=self._scheduler.flag()
        )
        self._wake.set()
        request.answered.wait()
        if request.error:
            raise request.error

    def _reason_for_off(self) -> Exception:
        return self._cut_reason or UnsafeError("The high voltage has been switched off")

    # All below runs in the supervisor's own thread.

    def _run(self) -> None:
        while not self._closing:
            self._wake.clear()
            if pause_s := self._attempt():
                self._wake.wait(pause_s)
        if self._has_connected and self._bus.status.voltage is not Voltage.OFF:
            self._attempt()
        self._unit.close()

    def _attempt(self) -> float:
        """Take one step, and return how long there is nothing to do."""
        try:
            return self._step()
        except Exception as error:  # whatever it is, this thread must live on
            self._fail(error)
        return _URGENT_RETRY_S if self._unit.voltage_may_be_on else _RETRY_S

    def _step(self) -> float:
        """Bring the unit to the goal, and then count or poll. Return the seconds to pause."""
        if not self._unit.connected:
            self._unit.connect()
            self._has_connected = True
        with self._lock:
            goal = self.goal
            epoch = self._epoch
            request = self._request
            if goal is not self._reached:
                self._reached = None
        if not self._unit.voltage_may_be_on:
            self._counted_at_s = self._scheduler.monotonic()
        self._unit.reach(goal)
        self._reached = goal
        if request and (self._unread_series or not request.wants_series):
            self._answer(request)
            request = None
        live = goal.volts is not None
        now_s = self._scheduler.monotonic()
        if request and not (live or goal.test_pattern):
            self._answer(request, self._reason_for_off())
        elif request or (live and now_s - self._counted_at_s >= _UNWATCHED_S - 1e-6):
            self._count(goal, epoch)
        elif live:
            return self._counted_at_s + _UNWATCHED_S - now_s
        elif now_s - self._polled_at_s >= _POLL_S - 1e-6:
            self._polled_at_s = now_s
            self._unit.poll()
        else:
            return self._polled_at_s + _POLL_S - now_s
        return 0.0

    def _count(self, goal: UnitGoal, epoch: int) -> None:
        begun_s = self._scheduler.monotonic()

        def cut_short() -> bool:
            if goal.volts is not None and (self.goal.volts is None or self._unit.veto(goal)):
                return True
            if self._scheduler.monotonic() - begun_s < _SHORTEST_SERIES_S:
                return False
            request = self._request
            return epoch != self._epoch or self._closing or bool(request and request.cancelled())

        series = self._unit.count(goal, cut_short)
        self._counted_at_s = self._scheduler.monotonic()
        try:
            self._unit.poll()
        finally:
            # The status after a series tells where the mirror was during it.
            with self._lock:
                if series and (epoch == self._epoch or self.goal.volts is None):
                    self._unread_series.append(replace(series, mirror=self._bus.status.mirror))
        request = self._request
        if request and request.wants_series and (self._unread_series or request.cancelled()):
            self._answer(request)

    def _fail(self, error: Exception) -> None:
        """Drop the goal of a voltage, cut it, and tell whoever is waiting why."""
        with self._lock:
            if self.goal.volts is not None:
                self._cut_reason = error
            self.goal = UnitGoal(self.goal.instrument, scene=self.goal.scene)
            self._reached = None
        if self._unit.connected:
            with suppress(Exception):
                self._unit.switch_off()
            is_off = self._bus.status.voltage is Voltage.OFF
            if isinstance(error, LinkError) or not (is_off and isinstance(error, DeviceError)):
                self._unit.drop_link()
        if self._has_connected and not self._unit.connected:
            self._bus.update(link=LinkState.LOST)
            self._bus.raise_condition(Trouble.LINK_LOST, error)
            self._unit.report_unknown_voltage()
            if not isinstance(error, LinkError):
                error = LinkError(str(error))
        if self._request:
            self._answer(self._request, error)

    def _answer(self, request: _Request, error: Exception | None = None) -> None:
        self._request = None
        request.error = error
        request.answered.set()
