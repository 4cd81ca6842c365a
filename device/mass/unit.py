"""The driver: what the two counter modules and the auxiliary module can be asked to do."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from device.errors import DeviceError, LinkError
from device.link.frames import Signal
from device.link.link import Link
from device.mass.module import Module, identity_text
from device.mass.series import LightMonitor, Series, SeriesAssembler
from device.mass.table import CommandTable
from device.mass.voltage import auxiliary_module, counter_modules, switch_voltage_off

_POLL_S = 0.05
_END_OF_SERIES_S = 1.0  # of silence, when nothing else has gone wrong
_QUIET_S = 0.15
_LONGEST_SERIES_S = 11.0
_BUSY_TRIES = 20

Light = Literal["field_light", "test_light", "modulation"]


@dataclass(frozen=True)
class Counting:
    """How the counters are set."""

    exposure_s: float
    exposures: int  # in one series
    thresholds_mv: tuple[float, ...]
    max_counts: float = 0xFFFF  # in one exposure; lasting light above it cuts the voltage


@dataclass(frozen=True)
class UnitStatus:
    """The bits of the auxiliary module's status. Each is True while its subject is on."""

    high_voltage: bool
    over_light: bool
    mirror: bool
    field_light: bool
    test_light: bool
    modulation: bool


class MassUnit:
    """The driver of a MASS unit. Its methods raise DeviceError.

    Use it from one thread. The bus is half duplex, so each call must end before the next begins.
    """

    def __init__(self, link: Link, table: CommandTable) -> None:
        self._link = link
        self._table = table
        self._master, self._slave = counter_modules(link, table)
        self._auxiliary = auxiliary_module(link, table)
        self._counting = Counting(exposure_s=1e-3, exposures=1000, thresholds_mv=())
        self._light = LightMonitor(self._counting.max_counts, self._block_s)
        self._read_back: dict[tuple[int, str], int] = {}  # by address and setting

    def identify(self) -> dict[str, str]:
        """Return each module's identity, by the module's name.

        This changes nothing in the unit, so it is safe with an untried command table.
        """
        self._wait_for_quiet()  # a program that crashed may have left a series running
        modules = (self._master, self._slave, self._auxiliary)
        return {module.name: self._identity(module) for module in modules}

    def voltage_was_left_on(self) -> bool:
        """Return whether the voltage is on. Only the auxiliary module has to answer for that."""
        self._wait_for_quiet()
        self._identity(self._auxiliary)
        return self.status().high_voltage

    def configure(self, counting: Counting) -> None:
        """Set the counters, and read every value back.

        Only what differs is sent, since nothing watches the light meanwhile.
        """
        exposure = round(counting.exposure_s * 1e6 / self._table.scales["exposure_step_us"])
        real_s = exposure * self._table.scales["exposure_step_us"] * 1e-6
        if abs(real_s / counting.exposure_s - 1) > 0.01:
            raise DeviceError(
                f"the unit cannot expose for {counting.exposure_s * 1e3:g} ms; "
                f"set exposure_ms to {real_s * 1e3:g}"
            )
        if not self._read_back:
            self.stop()
            self._slave.order("master_off")
            self._master.order("master_on")
        thresholds = [self._table.steps("threshold", "mv", mv) for mv in counting.thresholds_mv]
        for module, (first, second) in (
            (self._master, thresholds[:2]),
            (self._slave, thresholds[2:]),
        ):
            self._set(module, "threshold_first", first, size=1)
            self._set(module, "threshold_second", second, size=1)
            self._set(module, "exposure", exposure, size=2)
            self._set(module, "series_length", counting.exposures, size=2)
            self._set(module, "block_size", self._table.block_exposures, size=1)
        self._counting = counting
        self._light = LightMonitor(counting.max_counts, self._block_s)

    def read_series(
        self, cut_short: Callable[[], bool] = lambda: False, pattern: bool = False
    ) -> Series:
        """Count for one base time, or ask for the test pattern. Only a whole series has counts.

        `cut_short` is asked about twenty times a second. Too much light ends the series at once,
        and the voltage is told to go off before anything else is done.
        """
        light = LightMonitor(0xFFFF, self._block_s) if pattern else self._light
        assembler = SeriesAssembler(
            (self._master.address, self._slave.address),
            self._counting.exposures,
            self._table.block_exposures,
            light,
        )
        command = "run_test_pattern" if pattern else "run"
        self._slave.order(command)  # it waits for the master's clock
        self._start_master(command, assembler)
        came_to_an_end = self._receive_blocks(assembler, cut_short)
        series = assembler.series() if came_to_an_end else Series(counts=None, cut_short=True)
        if series.over_light:
            light.reset()
            self._auxiliary.order_at_once("high_voltage_off")
        if series.counts is None:
            self.stop()
        return series

    def stop(self) -> None:
        """End any series, and make sure that none of its blocks can turn up in the next."""
        for module in (self._master, self._slave):
            module.order("stop")
        # An ACY does not say who sent it, so a counter that goes on is told again.
        self._wait_for_quiet(remind=self._master)
        for module in (self._master, self._slave):
            module.ask_number("status")  # the link keeps its order: nothing older can follow

    def status(self) -> UnitStatus:
        byte = self._auxiliary.ask_number("status")
        bits = self._table.status_bits
        return UnitStatus(**{name: bool(byte >> bit & 1) for name, bit in bits.items()})

    def temperature_c(self) -> float:
        return self._table.value("temperature", "c", self._auxiliary.ask_number("temperature"))

    def set_voltage(self, volts: float) -> None:
        """Set the level of the high voltage, without switching it on."""
        limit = self._table.scales["high_voltage_limit_v"]
        if volts > limit:
            raise DeviceError(
                f"{volts:g} V is over the command table's limit of {limit:g} V; "
                "lower high_voltage_v in the instrument file"
            )
        steps = self._table.steps("high_voltage", "v", volts)
        self._auxiliary.order("set_high_voltage", _argument("high voltage", steps, 1))

    def voltage_on(self) -> None:
        self._light.reset()
        self._auxiliary.order("high_voltage_on")

    def voltage_off(self, series_may_run: bool = False) -> None:
        """Switch the high voltage off, and return only when the unit's status confirms it."""
        switch_voltage_off(self._link, self._table, series_may_run)

    def set_light(self, light: Light, level: int) -> None:
        """Set one of the unit's lights to a level from 0, which switches it off, to 255."""
        self._auxiliary.order(f"set_{light}", _argument(light, level, 1))
        self._auxiliary.order(f"{light}_{'on' if level else 'off'}")

    @property
    def _block_s(self) -> float:
        return self._table.block_exposures * self._counting.exposure_s

    def _identity(self, module: Module) -> str:
        identity = identity_text(module.ask("identity"))
        if not identity.startswith(self._table.identity):
            raise DeviceError(
                f"{module} says it is {identity!r}, not {self._table.identity!r}; "
                "use the command table made for this unit"
            )
        return identity

    def _set(self, module: Module, setting: str, steps: int, size: int) -> None:
        if self._read_back.get((module.address, setting)) == steps:
            return
        module.order(f"set_{setting}", _argument(setting.replace("_", " "), steps, size))
        found = self._read_back[module.address, setting] = module.ask_number(f"get_{setting}")
        if found != steps:
            raise DeviceError(
                f"{module} keeps {setting} at {found}, not {steps}; "
                f"check counter.set_{setting} and counter.get_{setting} in the command table"
            )

    def _start_master(self, command: str, assembler: SeriesAssembler) -> None:
        """Start the series. Only a busy master is told again, since an order garbles counts."""
        for _ in range(_BUSY_TRIES):
            self._master.send(command)
            frame = self._link.receive(_END_OF_SERIES_S)
            if frame is Signal.ACN:
                raise DeviceError(
                    f"{self._master} does not know counter.{command}; check it in the command table"
                )
            if frame is Signal.ACW:  # it may still start by itself
                frame = self._link.receive(self._block_s + _POLL_S)
                if frame is None:
                    continue
            if frame is not None:
                assembler.feed(frame)
            return
        raise LinkError(f"{self._master} stays busy (ACW); switch the unit off and on")

    def _receive_blocks(self, assembler: SeriesAssembler, cut_short: Callable[[], bool]) -> bool:
        """Read blocks until the series is over. Return False if it was cut short."""
        heard_s = asked_s = self._link.monotonic()
        while not assembler.finished:
            frame = self._link.receive(_POLL_S)
            now_s = self._link.monotonic()
            if frame is not None:
                assembler.feed(frame)
                heard_s = now_s
            else:
                patience_s = _QUIET_S if assembler.saw_errors else _END_OF_SERIES_S
                if now_s - heard_s >= patience_s + self._block_s:
                    break
            # What has arrived may complete the series, so it is taken in first.
            if now_s - asked_s >= _POLL_S and not (assembler.finished or self._link.has_frames):
                asked_s = now_s
                if cut_short():
                    return False
        return True

    def _wait_for_quiet(self, remind: Module | None = None) -> None:
        """Wait until no frame comes. `remind` is told to stop again while some do."""
        reminded_s = begun_s = self._link.monotonic()
        while self._link.receive(_POLL_S) is not None:
            now_s = self._link.monotonic()
            if now_s > begun_s + _LONGEST_SERIES_S:
                raise LinkError(
                    f"{self._link.name}: something talks without pause; "
                    "check the port's name and the baud rate"
                )
            if remind and now_s > reminded_s + _QUIET_S:
                reminded_s = now_s
                remind.send("stop")


def _argument(setting: str, steps: int, size: int) -> bytes:
    if not 0 <= steps < 256**size:
        raise DeviceError(
            f"the {setting} is outside the unit's range; "
            "check the instrument file, and the scales in the command table"
        )
    return steps.to_bytes(size, "little")
