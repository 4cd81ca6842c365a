"""What procedures work with: the unit, the clock, the star and tonight's record."""

import math
import threading
from typing import NoReturn

from device.telescope import Telescope
from massgui.files.instrument.keys import HARDWARE
from massgui.observing.clock import Clock, EmulatedClock, UtcClock, emulated_start
from massgui.observing.events import Board, Level, Second
from massgui.observing.hardware import Hardware, counting
from massgui.observing.recording.journal import Journal
from massgui.observing.safety import OverLightError, UnsafeError, daylight_veto
from massgui.observing.sighting import StarWatch, sight
from massgui.observing.status import Status, Voltage
from massgui.observing.telescope.devices import Devices
from massgui.observing.telescope.emulated import emulated_target
from massgui.observing.telescope.mount import MountControl
from massgui.observing.wiring.connection import Wiring
from massgui.observing.wishes import Wishes
from massgui.sky.stars import Star
from restoration import count_moments
from restoration.channels import Counts

_HOUSEKEEPING_S = 600.0
_SLEPT_S = 20.0


class InterruptedProcedure(Exception):
    """The observer has stopped it."""


class Station:
    """Only the engine's thread calls its methods."""

    def __init__(self, wishes: Wishes, utc: Clock | None = None) -> None:
        self.wishes, self.instrument = wishes, wishes.instrument
        self.clock = self._utc = utc or UtcClock()
        self.cancel = threading.Event()
        self.board = Board(lambda: self.clock.now())
        self.hardware = Hardware(self.board)
        self.journal = Journal(self.board)
        self.watch = StarWatch()
        self.devices = Devices(Telescope(), self.board)
        self._settled_s = self._housekeeping_s = -math.inf

    @property
    def status(self) -> Status:
        return self.board.status

    @property
    def now(self) -> float:
        return self.clock.now()

    def connect(self, wiring: Wiring) -> None:
        self.disconnect()
        self.hardware.connect(wiring)
        if self.status.emulated:
            start_s = emulated_start(self.instrument.site, self.wishes.data_dir, self._utc.now())
            self.clock = EmulatedClock(start_s, wiring.speed)
        self.board.update(star=None, airmass=math.nan, background=None)
        self.devices = Devices(
            wiring.open_telescope(self.clock.now, self.status.emulated), self.board
        )
        self.tend_telescope()
        self.board.notify(f"Connected to {self.status.port}: {self.status.identity}")

    def disconnect(self) -> None:
        try:
            self.hardware.disconnect()
        finally:
            devices, self.devices = self.devices, Devices(Telescope(), self.board)
            devices.close()
            self.journal.close(self.now)
            self.clock = self._utc

    def begin(self, activity: str, prompt: str = "") -> None:
        if activity != self.status.activity:
            self.watch.forget()
        self.board.update(activity=activity, prompt=prompt, progress=0.0)

    def check(self) -> None:
        if self.cancel.is_set():
            raise InterruptedProcedure

    def wait(self, seconds: float) -> None:
        """Only with the voltage off: nothing watches the light meanwhile."""
        while seconds > 0:
            step_s = min(seconds, 1.0) if self.devices.streaming else seconds
            self.clock.wait(step_s, self.cancel)
            self.heed_clock()
            self.tend_telescope()
            self.board.update()
            self.check()
            seconds -= step_s
        self.check()

    def idle(self) -> None:
        """Let about a second pass, with the light watched if the tubes are live."""
        if self.status.tubes_live:
            self.count()
        else:
            self.wait(1.0)

    def tend_telescope(self) -> None:
        if glimpse := self.devices.tend(self.now, self.instrument):
            self.journal.record_motion(glimpse)

    def heed_clock(self, late_s: float = 0.0) -> None:
        """On some systems sleep is no jump of the clock, and shows only as a late series."""
        if jump_s := self.clock.jump_s() or late_s * (late_s > _SLEPT_S):
            text = f"The clock has jumped by {jump_s:+.1f} s: it was set, or the computer slept"
            self.board.notify(f"{text}.", Level.WARNING)
            self.journal.restart(self.now - self.base_time_s, text)

    def heed_instrument(self) -> None:
        """Between accumulations, take up the settings that the observer has applied."""
        old, self.instrument = self.instrument, self.wishes.instrument
        changed = self.instrument.differences(old).keys()
        if changed & HARDWARE:
            self.journal.record_settings(self.now, self.instrument)
        if changed & {"threshold_mv", "high_voltage_v"}:
            self.board.update(background=None)

    def prepare(self, record: bool = True) -> None:
        """Have the unit set, the tubes on and settled and, if asked, tonight's record open."""
        self.hardware.log_losses()
        self.heed_instrument()
        self.hardware.configure(counting(self.instrument))
        if record:
            self.open_night()
        self.switch_on(self.instrument.high_voltage_v, self.instrument.settle_s)
        self._settle()
        if not 0 <= self.now - self._housekeeping_s < _HOUSEKEEPING_S:
            self._housekeeping_s = self.now
            self.board.update(temperature_c=self.hardware.unit.temperature_c())
            status = self.status
            self.board.notify(
                f"High voltage {status.volts:g} V, unit at {status.temperature_c:g} °C"
            )

    def open_night(self) -> None:
        self.check_daylight()
        self.journal.open(self.now, self.wishes, self.status)
        self.heed_instrument()  # the night may hold a corrected calibration

    def switch_on(self, volts: float, settle_s: float) -> None:
        if not self.status.tubes_live or self.status.volts != volts:
            self.check_daylight()
            self.journal.pause(self.now)
            self.hardware.switch_on(volts)
            self._settled_s, self._housekeeping_s = self.now + settle_s, -math.inf

    def _settle(self) -> None:
        if self.status.voltage is Voltage.SETTLING:
            self.begin("Settling the tubes")
            self.point(at_star=False)
            left_s = min(self._settled_s - self.now, self.instrument.settle_s)
            for done in range(series := math.ceil(left_s / self.base_time_s)):
                self.count((done + 1) / series)
            self.board.update(voltage=Voltage.ON)

    @property
    def base_time_s(self) -> float:
        return self.instrument.exposures * self.instrument.exposure_ms / 1e3

    def rest(self) -> None:
        """End the record's accumulation, and switch the voltage off."""
        self.journal.pause(self.now)
        self.hardware.log_losses()
        self.devices.rest()
        if self.hardware.connection:
            self.hardware.switch_off()

    @property
    def moves_telescope(self) -> bool:
        """With a mount or, failing one, through the emulator's module for it."""
        mount = self.devices.mount
        return not self.wishes.by_hand and (mount.alive if mount else self.status.emulated)

    @property
    def steered_mount(self) -> MountControl | None:
        return self.devices.mount if self.moves_telescope else None

    def set_star(self, star: Star) -> None:
        if star != self.status.star:
            self.board.update(star=star, airmass=self._airmass(star))
            self.board.notify(f"Star: {star.name}, at airmass {self.status.airmass:.2f}")
            self.wishes.background = True

    def point(self, at_star: bool) -> None:
        """Start the camera. Tell an emulator the sky and, unless it has a mount, point it."""
        if at_star:
            self.devices.stream(wide=False)
        connection = self.hardware.connection
        if connection and connection.telescope:
            middle_s = self.now + at_star * self.instrument.accumulation_s / 2
            connection.telescope.aim(
                emulated_target(self.status.star, self.instrument.site, middle_s)
            )
            connection.telescope.point(at_star or self.wishes.by_hand or bool(self.devices.mount))

    def count(self, progress: float = 0.0) -> Second | None:
        """One base time, recorded if a mode is. None if it was not whole."""
        self.check()
        begun_s = self.now
        series = self.hardware.read_series(self.cancel)
        self.clock.counted(self.base_time_s)
        self.heed_clock(late_s=self.now - begun_s - self.base_time_s)
        if series.over_light:
            self._veto(OverLightError("Too much light: the high voltage is cut"))
        second = None if series.counts is None else self._second(series.counts)
        try:
            self._check_safety()  # first, since it also tells where the mirror was
        finally:
            self.tend_telescope()  # so the DIMM's row of the last base time comes first
            if second:
                self.journal.record_second(second, self.wishes.raw_counts, self.status.mirror)
                self.board.publish(second)
        self.check()
        self.board.update(progress=progress, airmass=self._airmass(self.status.star))
        return second

    def _second(self, counts: Counts) -> Second:
        moments = count_moments(counts, len(counts))[0]
        sighting = sight(moments, self.instrument, self.status)
        self.watch.add(self.now, sighting)
        return Second(self.now, self.instrument.exposure_ms, counts, moments, sighting)

    def _airmass(self, star: Star | None) -> float:
        return star.direction(self.instrument.site, self.now).airmass if star else math.nan

    def _check_safety(self) -> None:
        unit = self.hardware.poll()
        if unit.over_light:
            self._veto(OverLightError("Too much light: the unit has cut its high voltage"))
        if not unit.high_voltage:
            self._veto(UnsafeError("The high voltage has gone off by itself; check the unit"))
        self.check_daylight()

    def check_daylight(self) -> None:
        if veto := daylight_veto(self.instrument.site, self.now, self.wishes.dome_closed):
            self._veto(veto)

    def _veto(self, error: UnsafeError) -> NoReturn:
        self.hardware.switch_off()
        self.journal.pause(self.now, str(error))
        raise error
