"""The supervisor's work on the unit: bringing it to a goal, and reporting what it says."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NoReturn, get_args

from device.errors import DeviceError, LinkError
from device.mass.unit import Counting, Light, MassUnit
from device.scheduling import Scheduler
from massgui.models.instrument import Instrument
from massgui.observing.bus import EventBus
from massgui.observing.conditions import Level, Trouble
from massgui.observing.connection import Connection, ConnectionFactory, Scene
from massgui.observing.safety import TrippedError, UnsafeError, VoltageFacts, sun_at, voltage_veto
from massgui.observing.status import LinkState, Voltage
from restoration.channels import Counts

FIRST_HOLD_S = 60.0  # after a trip; it doubles with each trip in a row
_RESET_AFTER_S = 120.0  # of counting without a trip
_RETRY_WITHIN_S = 15.0  # after a hold; if nobody tries, the condition can no longer be known
_TEMPERATURE_EVERY_S = 600.0
_SLEPT_S = 20.0  # a series that ends so late shows that the computer has slept
_LOSS_SHOWN_S = 30.0
_MAX_DROPPED_IN_A_ROW = 10
_LARGEST_COUNT = 60000  # in one exposure; the counters hold a word
_TRIPS = (Trouble.TOO_MUCH_LIGHT, Trouble.VOLTAGE_DROPPED)


def counting_for(instrument: Instrument) -> Counting:
    """Return how the counters are set for this instrument."""
    # A counter never shows more than one over its dead time, so a higher cut-off would never cut.
    saturated_per_ms = 1e6 / max(*instrument.dead_time_ns, 1.0)
    max_per_ms = min(instrument.most_counts_per_ms, saturated_per_ms / 2)
    return Counting(
        exposure_s=instrument.exposure_ms * 1e-3,
        exposures=instrument.exposures,
        thresholds_mv=instrument.threshold_mv,
        max_counts=min(max_per_ms * instrument.exposure_ms, _LARGEST_COUNT),
    )


@dataclass(frozen=True)
class UnitGoal:
    """How the unit should be."""

    instrument: Instrument  # the settings that `counting` and `volts` were taken from
    counting: Counting | None = None  # None leaves the counters as they are
    volts: float | None = None  # None is off
    settle_s: float = 0.0
    lights: dict[Light, int] = field(default_factory=dict)  # from 0 to 255; off if not named
    test_pattern: bool = False  # in place of counts
    scene: Scene = field(default_factory=Scene)

    def counts_alike(self, other: "UnitGoal") -> bool:
        """Return whether a series that was counted for one goal will do for the other."""
        mine, theirs = (
            (x.counting, x.volts, x.lights, x.test_pattern, x.scene.at_star, x.scene.covered)
            for x in (self, other)
        )
        return mine == theirs


@dataclass(frozen=True, eq=False)
class CountedSeries:
    """One series as the supervisor hands it to a procedure."""

    time_s: float  # at its end
    counts: Counts | None  # None unless it came whole
    lost_blocks: int
    clock_jump: str  # in words, if the clock has jumped since the series before
    mirror: bool = False  # the viewer mirror was in the beam


class TripBackoff:
    """The wait after a trip, which is too much light or a voltage that dropped by itself."""

    def __init__(self, bus: EventBus) -> None:
        self._bus = bus
        self.in_a_row = 0
        self.cause = ""
        self._hold_until_s = -math.inf
        self._time_without_trip_s = 0.0

    @property
    def hold_left_s(self) -> float:
        return self._hold_until_s - self._bus.clock.elapsed_s()

    def trip(self, trouble: Trouble, cause: str) -> NoReturn:
        """Begin a wait, twice as long as the last in this row. Always raises TrippedError."""
        hold_s = FIRST_HOLD_S * 2 ** min(self.in_a_row, 4)
        self._hold_until_s = self._bus.clock.elapsed_s() + hold_s
        self._time_without_trip_s = 0.0
        self.in_a_row += 1
        self.cause = f"{cause}, and stays off for {hold_s / 60:g} min"
        self._bus.clear_condition(*_TRIPS, quietly=True)
        self._bus.raise_condition(trouble, self.cause)
        raise TrippedError(self.cause)

    def add_time_without_trip(self, seconds: float) -> None:
        """Take note of counting that went well. Two minutes of it end a row of trips."""
        self._bus.clear_condition(*_TRIPS)
        self._time_without_trip_s += seconds
        if self._time_without_trip_s > _RESET_AFTER_S:
            self.in_a_row = 0

    def expire(self) -> None:
        """Clear the condition if the wait is long over and nobody has tried the voltage again."""
        if self.hold_left_s < -_RETRY_WITHIN_S:
            self._bus.clear_condition(*_TRIPS)

    def reset(self) -> None:
        self.in_a_row = 0
        self._hold_until_s = -math.inf
        self._bus.clear_condition(*_TRIPS, quietly=True)


class UnitControl:
    """Holds the connection to the unit, and what is known of the unit's state.

    Only the supervisor's thread calls its methods. Each may raise DeviceError.
    """

    def __init__(self, factory: ConnectionFactory, bus: EventBus, scheduler: Scheduler) -> None:
        self._factory = factory
        self._bus = bus
        self._scheduler = scheduler
        self._guardian = factory.start_guardian()
        self._connection: Connection | None = None
        self._counting: Counting | None = None  # what the counters are known to be set to
        self._lights: dict[Light, int] = {}  # likewise
        self._temperature_at_s = self._dropped_at_s = -math.inf
        self._dropped_in_a_row = 0
        self._clock_jump = ""
        self.trips = TripBackoff(bus)
        self.voltage_may_be_on = self.has_counted = False

    @property
    def connected(self) -> bool:
        return self._connection is not None

    def connect(self) -> None:
        """Open the port. The voltage is cut before anything else can go wrong."""
        self._connection = connection = Connection(self._factory, self._scheduler)
        self._counting = None
        self._lights = {}
        self._dropped_in_a_row = 0
        try:
            if self.voltage_may_be_on:
                self.switch_off()
            else:
                with suppress(LinkError):  # `identify` tells better what is missing
                    if connection.unit.voltage_was_left_on():
                        self._cut_unwanted_voltage()
            connection.identify()
            connection.unit.stop()
            self.poll()
            temperature_c = connection.unit.temperature_c()
        except BaseException:
            self.drop_link()
            raise
        self._bus.update(
            link=LinkState.CONNECTED,
            voltage=Voltage.OFF,
            port=connection.port,
            identity="; ".join(connection.identities.values()),
            emulated=connection.emulated,
            temperature_c=temperature_c,
        )
        self._bus.clear_condition(Trouble.VOLTAGE_UNKNOWN, Trouble.LINK_LOST)

    def drop_link(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            connection.close()

    def close(self) -> None:
        self.drop_link()
        if self._guardian:
            self._guardian.close()
        self._end_losses()
        self._bus.clear_condition(*_TRIPS, Trouble.LINK_LOST, Trouble.NO_GUARDIAN, quietly=True)
        self.report_unknown_voltage()

    def report_unknown_voltage(self) -> None:
        if self.voltage_may_be_on:
            self._bus.update(voltage=Voltage.UNKNOWN)
            self._bus.raise_condition(Trouble.VOLTAGE_UNKNOWN, "The high voltage may still be on")

    def veto(self, goal: UnitGoal) -> UnsafeError | None:
        """Return why the goal's voltage is forbidden at this moment, or None if it is not."""
        request = self._bus.request
        sun = sun_at(request.instrument.site, int(self._bus.clock.now()))
        return voltage_veto(
            VoltageFacts(
                sun_altitude_deg=sun.altitude_deg,
                dome_closed=request.dome_closed,
                wanted_volts=goal.volts or 0.0,
                allowed_volts=request.instrument.high_voltage_v,
                hold_left_s=self.trips.hold_left_s,
                trip=self.trips.cause,
            )
        )

    def reach(self, goal: UnitGoal) -> None:
        """Bring the unit to the goal. The voltage goes off first, and on last."""
        if goal.volts is None:
            self.switch_off()
        elif veto := self.veto(goal):
            raise veto
        if goal.counting and goal.counting != self._counting:
            self._counting = None
            self._unit.configure(goal.counting)
            self._counting = goal.counting
        changed = [x for x in get_args(Light) if self._lights.get(x) != goal.lights.get(x, 0)]
        for light in changed:
            self._unit.set_light(light, goal.lights.get(light, 0))
            self._lights[light] = goal.lights.get(light, 0)
        if changed:
            self.poll()
        assert self._connection
        self._connection.show(goal.scene)
        status = self._bus.status
        if goal.volts is not None and not (status.tubes_live and status.volts == goal.volts):
            self._switch_on(goal.volts, goal.settle_s)

    def switch_off(self) -> None:
        """Cut the voltage if it may be on. Only the unit's own status counts as proof."""
        if not self.voltage_may_be_on:
            return
        self._unit.voltage_off(series_may_run=True)
        self.voltage_may_be_on = False
        if self._guardian:
            self._guardian.tell(voltage_on=False)
        self._bus.update(voltage=Voltage.OFF, volts=0.0, flux_per_ms=())
        self._bus.notify("High voltage off.")
        self._bus.clear_condition(Trouble.VOLTAGE_UNKNOWN)

    def poll(self) -> None:
        """Read the unit's status, and act on whatever it should not say."""
        unit = self._unit.status()
        status = self._bus.status
        shown = (status.mirror, status.field_light, status.test_light)
        if (unit.mirror, unit.field_light, unit.test_light) != shown:
            self._bus.update(
                mirror=unit.mirror, field_light=unit.field_light, test_light=unit.test_light
            )
        self._check_clock()
        if self._scheduler.monotonic() - self._dropped_at_s > _LOSS_SHOWN_S:
            self._end_losses()
        if not status.tubes_live:
            self.trips.expire()
            if unit.high_voltage:
                self._cut_unwanted_voltage()
        elif unit.over_light:
            self.trips.trip(
                Trouble.TOO_MUCH_LIGHT, "Too much light: the unit has cut its high voltage"
            )
        elif not unit.high_voltage:
            self.trips.trip(Trouble.VOLTAGE_DROPPED, "The high voltage has gone off by itself")
        else:
            self._check_guardian()
            self._read_temperature()

    def count(self, goal: UnitGoal, cut_short: Callable[[], bool]) -> CountedSeries | None:
        """Count one series. Return None if it was cut short."""
        assert self._counting
        clock = self._bus.clock
        length_s = self._counting.exposures * self._counting.exposure_s
        begun_s = clock.elapsed_s()
        begun_here_s = self._scheduler.monotonic()
        series = self._unit.read_series(cut_short, goal.test_pattern)
        clock.counted(length_s)
        self._check_clock(late_s=clock.elapsed_s() - begun_s - length_s)
        if series.over_light:
            self.trips.trip(Trouble.TOO_MUCH_LIGHT, "Too much light: the high voltage is cut")
        if series.cut_short:
            return None
        if series.counts is None:
            self._count_loss(series.lost_blocks, may_last=goal.test_pattern)
        else:
            self._dropped_in_a_row = 0
            self.has_counted = True
            self._update_pace((self._scheduler.monotonic() - begun_here_s) / length_s)
            if goal.volts is not None:
                self.trips.add_time_without_trip(length_s)
        self._settle(length_s)
        jump, self._clock_jump = self._clock_jump, ""
        return CountedSeries(
            time_s=clock.now(),
            counts=series.counts,
            lost_blocks=series.lost_blocks,
            clock_jump=jump,
        )

    @property
    def _unit(self) -> MassUnit:
        assert self._connection
        return self._connection.unit

    def _switch_on(self, volts: float, settle_s: float) -> None:
        self._unit.set_voltage(volts)
        self.voltage_may_be_on = True
        if self._guardian:
            self._guardian.tell(voltage_on=True)
        self._check_guardian()
        self._bus.update(voltage=Voltage.SETTLING, volts=volts, settle_left_s=settle_s)
        self._unit.voltage_on()
        self._temperature_at_s = -math.inf
        self._settle(0.0)

    def _check_guardian(self) -> None:
        if self._guardian and not self._guardian.alive:
            cause = "The process that cuts the voltage after a crash has ended"
            self._bus.raise_condition(Trouble.NO_GUARDIAN, cause)

    def _settle(self, seconds: float) -> None:
        if self._bus.status.voltage is Voltage.SETTLING:
            left_s = max(self._bus.status.settle_left_s - seconds, 0.0)
            voltage = Voltage.SETTLING if left_s > 1e-6 else Voltage.ON
            self._bus.update(voltage=voltage, settle_left_s=left_s)

    def _cut_unwanted_voltage(self) -> None:
        self.voltage_may_be_on = True
        self.switch_off()
        self._bus.notify("The high voltage was found on, and is now off.", Level.WARNING)

    def _read_temperature(self) -> None:
        now_s = self._bus.clock.elapsed_s()
        if now_s - self._temperature_at_s >= _TEMPERATURE_EVERY_S:
            self._temperature_at_s = now_s
            self._bus.update(temperature_c=self._unit.temperature_c())
            status = self._bus.status
            self._bus.notify(
                f"High voltage {status.volts:g} V, unit at {status.temperature_c:g} °C"
            )

    def _check_clock(self, late_s: float = 0.0) -> None:
        """Report a jump of the clock. `late_s` is how late the last series has ended.

        On some systems sleep is no jump of the clock, and shows only as a late series.
        """
        jump_s = self._bus.clock.jump_s()
        if not jump_s and late_s > _SLEPT_S:
            jump_s = late_s
        if jump_s:
            self._clock_jump = (
                f"The clock has jumped by {jump_s:+.1f} s: it was set, or the computer slept"
            )
            self._bus.notify(f"{self._clock_jump}.", Level.WARNING)

    def _count_loss(self, blocks: int, may_last: bool) -> None:
        status = self._bus.status
        lost = status.lost_blocks + blocks
        dropped = status.dropped_series + 1
        self._bus.update(lost_blocks=lost, dropped_series=dropped)
        self._bus.raise_condition(
            Trouble.BLOCKS_LOST,
            f"Since connecting: {lost} blocks lost, {dropped} base times dropped",
        )
        self._dropped_at_s = self._scheduler.monotonic()
        self._dropped_in_a_row += 1
        if self._dropped_in_a_row >= _MAX_DROPPED_IN_A_ROW and not may_last:
            self._dropped_in_a_row = 0
            raise DeviceError(
                f"None of the last {_MAX_DROPPED_IN_A_ROW} base times came whole; check the "
                "cable, the baud rate and link.block_exposures, or run massgui check"
            )

    def _end_losses(self) -> None:
        """Clear the condition, and log the totals that it has come to."""
        if losses := self._bus.status.condition(Trouble.BLOCKS_LOST):
            self._bus.clear_condition(Trouble.BLOCKS_LOST)
            self._bus.notify(f"{losses.cause}.")

    def _update_pace(self, pace: float) -> None:
        before = self._bus.status.pace
        if abs(pace / before - 1) > 0.01:
            self._bus.update(pace=math.sqrt(before * max(pace, 1e-4)))
