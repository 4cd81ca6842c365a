"""The link and the high voltage: the only place where either changes state."""

import threading
from contextlib import suppress

from device.errors import DeviceError, LinkError
from device.mass.series import Series
from device.mass.unit import Counting, MassUnit, UnitStatus
from massgui.files.instrument.model import Instrument
from massgui.observing.events import Board, Level
from massgui.observing.status import LinkState, Voltage
from massgui.observing.wiring.connection import Connection, Wiring


def counting(instrument: Instrument) -> Counting:
    most_counts = min(instrument.most_counts_per_ms * instrument.exposure_ms, 60000)
    exposure_s = instrument.exposure_ms * 1e-3
    return Counting(exposure_s, instrument.exposures, instrument.threshold_mv, most_counts)


class Hardware:
    def __init__(self, board: Board) -> None:
        self._board = board
        self._wiring: Wiring | None = None
        self._counting: Counting | None = None  # what the unit is known to be set to
        self._unlogged_loss = False
        self.connection: Connection | None = None

    @property
    def unit(self) -> MassUnit:
        if self.connection:
            return self.connection.unit
        if self._board.status.link is LinkState.LOST:
            raise LinkError("The link is lost; check the cable and the unit's power")
        raise DeviceError("No unit is connected; connect first")

    def connect(self, wiring: Wiring) -> None:
        self.disconnect()
        self._board.update(link=LinkState.CONNECTING, lost_blocks=0, dropped_series=0)
        try:
            self._open(wiring)
        except BaseException:
            self._board.update(link=LinkState.DISCONNECTED, voltage=Voltage.UNKNOWN)
            raise
        self._wiring = wiring

    def reconnect(self) -> bool:
        """One try after a lost link."""
        with suppress(DeviceError):
            if self._wiring and not self.connection:
                self._open(self._wiring)
                self._board.notify("The link is back.")
        return self.connection is not None

    def lose(self, error: LinkError) -> None:
        """Without a status nothing is known to be safe, so try to cut the voltage even now."""
        if not self.connection:
            return
        with suppress(DeviceError):
            self.switch_off()
        known_off = self._board.status.voltage is Voltage.OFF
        self._close()
        self._board.update(
            link=LinkState.LOST, voltage=Voltage.OFF if known_off else Voltage.UNKNOWN
        )
        voltage = "The high voltage is off" if known_off else "The high voltage's state is unknown"
        self._board.notify(f"{error}. {voltage}. Reconnecting.", Level.ERROR)

    def disconnect(self) -> None:
        if self._board.status.link is LinkState.DISCONNECTED:
            return
        with suppress(DeviceError):
            if self.reconnect():
                self.switch_off()
        self._close()
        self._wiring = None
        if self._board.status.voltage is not Voltage.OFF:
            text = "The high voltage may still be on. Switch the unit off by hand."
            self._board.notify(text, Level.ERROR)
        self._board.update(link=LinkState.DISCONNECTED)

    def configure(self, wanted: Counting) -> None:
        if wanted != self._counting:
            self._counting = None
            self.unit.configure(wanted)
            self._counting = wanted

    def switch_on(self, volts: float) -> None:
        """Leaves the tubes settling."""
        unit = self.unit
        self._board.update(voltage=Voltage.SETTLING, volts=volts)  # it may be on from here
        unit.voltage_on(volts)

    def switch_off(self) -> None:
        unit, was_live = self.unit, self._board.status.tubes_live
        try:
            unit.voltage_off()
        except DeviceError:
            self._board.update(voltage=Voltage.UNKNOWN)
            raise
        self._board.update(voltage=Voltage.OFF, volts=0.0)
        if was_live:
            self._board.notify("High voltage off.")

    def read_series(self, cancel: threading.Event) -> Series:
        """A series that is not whole is counted, unless it was cut short on purpose."""
        series, status = self.unit.read_series(cancel.is_set), self._board.status
        if series.counts is None and not (series.over_light or cancel.is_set()):
            self._unlogged_loss = True
            lost_blocks = status.lost_blocks + series.lost_blocks
            self._board.update(lost_blocks=lost_blocks, dropped_series=status.dropped_series + 1)
        return series

    def log_losses(self) -> None:
        if self._unlogged_loss:
            self._unlogged_loss, status = False, self._board.status
            lost = f"{status.lost_blocks} blocks lost, {status.dropped_series} base times dropped"
            self._board.notify(f"Since connecting: {lost}.")

    def poll(self) -> UnitStatus:
        status = self.unit.status()
        lights = {"field_light": status.field_light, "test_light": status.test_light}
        self._board.update(mirror=status.mirror, **lights)
        if status.high_voltage and not self._board.status.tubes_live:
            self.switch_off()
            self._board.notify("The high voltage was found on, and is now off.", Level.WARNING)
        return status

    def lights_off(self) -> None:
        for light in ("modulation", "test_light", "field_light"):
            self.unit.set_light(light, 0)
        self.cover(False)

    def cover(self, closed: bool) -> None:
        """Only the emulator's telescope can be closed from here."""
        if self.connection and self.connection.telescope:
            self.connection.telescope.cover(closed)

    def _open(self, wiring: Wiring) -> None:
        self.connection = connection = Connection(wiring)
        try:
            connection.unit.stop()
            if not self.poll().high_voltage:
                self._board.update(voltage=Voltage.OFF)
            self.lights_off()
            temperature_c = connection.unit.temperature_c()
        except BaseException:
            self._close()
            raise
        self._board.update(
            link=LinkState.CONNECTED,
            port=connection.port,
            identity="; ".join(connection.identities.values()),
            emulated=connection.emulated,
            temperature_c=temperature_c,
        )

    def _close(self) -> None:
        if self.connection:
            self.connection.close()
        self.connection = self._counting = None
