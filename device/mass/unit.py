"""The driver: what the two counter modules and the auxiliary module can be asked to do."""

import threading
import time
from dataclasses import dataclass
from typing import Literal

from device.errors import DeviceError, LinkError
from device.link.link import Link
from device.mass.module import Module
from device.mass.series import Series, SeriesAssembler
from device.mass.table import CommandTable

_POLL_S = 0.05
_END_OF_SERIES_S = 1.0  # of silence, when nothing else has gone wrong
_QUIET_S = 0.15
_LONGEST_SERIES_S = 11.0

Light = Literal["field_light", "test_light", "modulation"]


@dataclass(frozen=True)
class Counting:
    """How the counters are set."""

    exposure_s: float
    exposures: int  # in one series
    thresholds_mv: tuple[float, ...]
    most_counts: float = 0xFFFF  # in one exposure; lasting light above it cuts the voltage


@dataclass(frozen=True)
class UnitStatus:
    high_voltage: bool
    over_light: bool
    mirror: bool
    field_light: bool
    test_light: bool
    modulation: bool


class MassUnit:
    """Use it from one thread. The bus is half duplex, so each call ends before the next begins."""

    def __init__(self, link: Link, table: CommandTable) -> None:
        self._link, self._table = link, table
        addresses = table.addresses
        self._master = Module(link, "counter A B", addresses["counter_ab"], table.counter)
        self._slave = Module(link, "counter C D", addresses["counter_cd"], table.counter)
        self._auxiliary = Module(link, "auxiliary", addresses["auxiliary"], table.auxiliary)
        self._counting = Counting(1e-3, 1000, ())

    @property
    def highest_threshold_mv(self) -> float:
        return max(self._table.value("threshold", "mv", steps) for steps in (0, 255))

    def identify(self) -> dict[str, str]:
        """Each module's identity. Changes nothing, so it is safe with an untried table."""
        self._wait_for_quiet()  # a program that crashed may have left a series running
        identities = {}
        for module in (self._master, self._slave, self._auxiliary):
            identity = _printable(module.ask("identity"))
            if not identity.startswith(self._table.identity):
                raise DeviceError(
                    f"{module} says it is {identity!r}, not {self._table.identity!r}; "
                    "use the command table made for this unit"
                )
            identities[module.name] = identity
        return identities

    def configure(self, counting: Counting) -> None:
        """Set the counters, and read every value back."""
        self.stop()
        exposure = round(counting.exposure_s * 1e6 / self._table.scales["exposure_step_us"])
        real_s = exposure * self._table.scales["exposure_step_us"] * 1e-6
        if abs(real_s / counting.exposure_s - 1) > 0.01:
            raise DeviceError(
                f"the unit cannot expose for {counting.exposure_s * 1e3:g} ms; "
                f"set exposure_ms to {real_s * 1e3:g}"
            )
        thresholds = [self._table.steps("threshold", "mv", mv) for mv in counting.thresholds_mv]
        for module, (first, second) in (
            (self._master, thresholds[:2]),
            (self._slave, thresholds[2:]),
        ):
            _set_checked(module, "threshold_first", first, 1)
            _set_checked(module, "threshold_second", second, 1)
            _set_checked(module, "exposure", exposure, 2)
            _set_checked(module, "series_length", counting.exposures, 2)
            _set_checked(module, "block_size", self._table.block_exposures, 1)
        self._slave.order("master_off")
        self._master.order("master_on")
        self._counting = counting

    def read_series(self, cancel: threading.Event | None = None, pattern: bool = False) -> Series:
        """Count for one base time, or ask for the test pattern. Only a whole series has counts.

        Too much light ends the series at once, and switches the voltage off.
        """
        assembler = SeriesAssembler(
            (self._master.address, self._slave.address),
            self._counting.exposures,
            self._table.block_exposures,
            0xFFFF if pattern else self._counting.most_counts,
        )
        command = "run_test_pattern" if pattern else "run"
        self._slave.order(command)  # it waits for the master's clock
        self._master.send(command)  # never repeated: that would talk over the counts
        silence_s = 0.0
        while not assembler.finished and not (cancel and cancel.is_set()):
            if (frame := self._link.receive(_POLL_S)) is not None:
                assembler.feed(frame)
                silence_s = 0.0
            elif (silence_s := silence_s + _POLL_S) >= (
                _QUIET_S if assembler.troubled else _END_OF_SERIES_S
            ):
                break
        series = assembler.series()
        if series.dazzled:
            self._auxiliary.order("high_voltage_off")
        if series.counts is None:
            self.stop()
        return series

    def stop(self) -> None:
        """End any series, and make sure that none of its blocks can turn up in the next."""
        for module in (self._master, self._slave):
            module.order("stop")
        self._wait_for_quiet()
        for module in (self._master, self._slave):
            # The link keeps its order, so nothing older can follow this answer.
            while len(module.ask("status")) > 2:
                module.order("stop")

    def status(self) -> UnitStatus:
        byte = self._auxiliary.ask_number("status")
        bits = self._table.status_bits
        return UnitStatus(**{name: bool(byte >> bit & 1) for name, bit in bits.items()})

    def temperature_c(self) -> float:
        return self._table.value("temperature", "c", self._auxiliary.ask_number("temperature"))

    def voltage_on(self, volts: float) -> None:
        limit = self._table.scales["high_voltage_limit_v"]
        if volts > limit:
            raise DeviceError(
                f"{volts:g} V is over the command table's limit of {limit:g} V; "
                "lower high_voltage_v in the instrument file"
            )
        steps = self._table.steps("high_voltage", "v", volts)
        self._auxiliary.order("set_high_voltage", _argument("high voltage", steps, 1))
        self._auxiliary.order("high_voltage_on")

    def voltage_off(self) -> None:
        """Returns only when the status confirms it: an ACY does not say who sent it."""
        for _ in range(5):
            self._auxiliary.order("high_voltage_off")
            if not self.status().high_voltage:
                return
        raise DeviceError(f"{self._auxiliary} keeps the high voltage on; switch the unit off")

    def set_light(self, light: Light, level: int) -> None:
        """From 0, which switches it off, to 255."""
        self._auxiliary.order(f"set_{light}", _argument(light, level, 1))
        self._auxiliary.order(f"{light}_{'on' if level else 'off'}")

    def _wait_for_quiet(self) -> None:
        deadline = time.monotonic() + _LONGEST_SERIES_S
        while self._link.receive(_POLL_S) is not None:
            if time.monotonic() > deadline:
                raise LinkError(
                    f"{self._link.name}: something talks without pause; "
                    "check the port's name and the baud rate"
                )


def _argument(setting: str, steps: int, size: int) -> bytes:
    if not 0 <= steps < 256**size:
        raise DeviceError(
            f"the {setting} is outside the unit's range; "
            "check the instrument file, and the scales in the command table"
        )
    return steps.to_bytes(size, "little")


def _set_checked(module: Module, setting: str, steps: int, size: int) -> None:
    module.order(f"set_{setting}", _argument(setting.replace("_", " "), steps, size))
    if (found := module.ask_number(f"get_{setting}")) != steps:
        raise DeviceError(f"{module} keeps {setting} at {found}, not {steps}; check the table")


def _printable(identity: bytes) -> str:
    text = identity.rstrip(b"\0").decode("latin-1")
    return text if text.isascii() and text.isprintable() else identity.hex(" ")
