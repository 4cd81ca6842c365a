"""From a port's name to a unit that has said who it is."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace

from device.emulator.port import EmulatedPort
from device.emulator.sky import SimulatedSky, demo_weather
from device.emulator.telescope import IDENTITY, TelescopeModule
from device.emulator.unit import EmulatedUnit
from device.indi.server import open_telescope, parse_address
from device.link.link import Link
from device.link.ports import Port, SerialPort, current_name, serial_number_of
from device.mass.table import CommandTable, emulator_table
from device.mass.unit import MassUnit
from device.telescope import Telescope
from massgui.errors import InputError
from massgui.files.commands import load_commands
from massgui.files.instrument.model import Instrument
from massgui.sky.site import Site

DEMO_PORT = "demo"
DEMO_SPEED = 20.0
NO_DEVICE = "none"


@dataclass(frozen=True)
class Wiring:
    """How to reach a unit, now and after its link is lost."""

    open_port: Callable[[], Port]
    table: CommandTable
    speed: float = 1.0
    emulator: EmulatedUnit | None = None  # if it is in this process
    # Given the night's clock, and whether the unit is emulated.
    open_telescope: Callable[[Callable[[], float], bool], Telescope] = lambda *_: Telescope()


def simulated_sky(instrument: Instrument, seed: int = 0, start_s: float = 0.0) -> SimulatedSky:
    optics = (instrument.apertures, instrument.response, instrument.detectors)
    return SimulatedSky(*optics, demo_weather(seed), seed, start_s)


def emulator_wiring(emulator: EmulatedUnit, speed: float) -> Wiring:
    return Wiring(lambda: EmulatedPort(emulator, speed), emulator_table(), speed, emulator)


def serial_wiring(port: str, commands: str | None, serial_number: str = "") -> Wiring:
    if not commands:
        raise InputError(
            f"{port}: a serial port needs its unit's command table; "
            "give one with --commands, or --commands emulator for massgui emulate"
        )
    table, adapter = load_commands(commands), serial_number or serial_number_of(port)
    return Wiring(lambda: SerialPort(current_name(port, adapter), table.baud), table)


def with_indi(wiring: Wiring, address: str, camera: str, mount: str, site: Site) -> Wiring:
    """A device that is not named is left alone."""
    camera, mount = ("" if name.lower() == NO_DEVICE else name for name in (camera, mount))
    if not (camera or mount):
        return wiring
    if not address:
        raise InputError("a camera or a mount needs its INDI server; give --indi HOST[:PORT]")
    parse_address(address)

    def open_devices(_: Callable[[], float], emulated: bool) -> Telescope:
        if emulated and mount and "simulator" not in mount.lower():
            raise InputError(f"{mount} is not moved by an emulated night's clock; use --mount none")
        return open_telescope(address, camera, mount, (site.latitude_deg, site.longitude_deg))

    return replace(wiring, open_telescope=open_devices)


class Connection:
    """Opening it sends only commands that change nothing."""

    def __init__(self, wiring: Wiring) -> None:
        self._link = Link(wiring.open_port())
        self.port = self._link.name
        self.unit = MassUnit(self._link, wiring.table)
        try:
            self.identities = self.unit.identify()
        except BaseException:
            self._link.close()
            raise
        self.emulated = any(x.startswith(IDENTITY) for x in self.identities.values())
        self.telescope = TelescopeModule(self._link) if self.emulated else None

    def close(self) -> None:
        self._link.close()


def probe(wiring: Wiring) -> str:
    """Who answers, and in what state. It only asks, so it is safe with an untried table."""
    with closing(Connection(wiring)) as connection:
        voltage = "ON" if connection.unit.status().high_voltage else "off"
        modules = "; ".join(f"{name}: {who}" for name, who in connection.identities.items())
        return (
            f"All three modules answer. {modules}. "
            f"High voltage {voltage}, {connection.unit.temperature_c():g} °C."
        )
