"""How to reach a unit, a camera and a mount, and an open connection to the unit."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from device.emulator.switches import Switches
from device.emulator.telescope import IDENTITY, Target, TelescopeModule
from device.indi.server import open_telescope, parse_address
from device.link.link import Link
from device.link.ports import Port, current_name, open_when_free, serial_number_of
from device.mass.guardian import Guardian
from device.mass.table import CommandTable
from device.mass.unit import MassUnit
from device.scheduling import THREADS, Scheduler
from device.telescope import Telescope
from massgui.errors import InputError
from massgui.files.command_table import load_command_table
from massgui.sky.site import Site
from massgui.sky.stars import USUAL_SPECTRUM, Star
from restoration.optics.spectra import subclass_number

NO_DEVICE = "none"
_PORT_PATIENCE_S = 3.0  # the guardian of a killed massgui may still hold the port
_NO_STAR_MAGNITUDE = 30.0


@dataclass(frozen=True)
class ConnectionFactory:
    """How to reach a unit, now and after its link is lost, and the devices beside it."""

    open_port: Callable[[], Port]
    table: CommandTable
    speed: float = 1.0  # emulated seconds per second
    switches: Switches | None = None  # of an emulator in this process
    start_guardian: Callable[[], Guardian | None] = lambda: None
    # It is given the night's clock, and whether the unit is emulated.
    open_telescope: Callable[[Callable[[], float], bool], Telescope] = lambda *_: Telescope()


def serial_factory(port: str, commands: str | None, serial_number: str = "") -> ConnectionFactory:
    """Return how to reach the unit on a serial port. Raises InputError."""
    if not commands:
        raise InputError(
            f"{port}: a serial port needs its unit's command table; "
            "give one with --commands, or --commands emulator for massgui emulate"
        )
    table = load_command_table(commands)
    adapter = serial_number or serial_number_of(port)
    return ConnectionFactory(
        open_port=lambda: open_when_free(current_name(port, adapter), table.baud, _PORT_PATIENCE_S),
        table=table,
        start_guardian=lambda: Guardian(port, adapter, table),
    )


def with_indi(
    factory: ConnectionFactory, address: str, camera: str, mount: str, site: Site
) -> ConnectionFactory:
    """Add the camera and the mount of an INDI server. A device that is not named is left alone."""
    camera, mount = ("" if name.lower() == NO_DEVICE else name for name in (camera, mount))
    if not (camera or mount):
        return factory
    if not address:
        raise InputError("a camera or a mount needs its INDI server; give --indi HOST[:PORT]")
    parse_address(address)

    def open_devices(_: Callable[[], float], emulated: bool) -> Telescope:
        if emulated and mount and "simulator" not in mount.lower():
            raise InputError(f"{mount} is not moved by an emulated night's clock; use --mount none")
        return open_telescope(address, camera, mount, (site.latitude_deg, site.longitude_deg))

    return replace(factory, open_telescope=open_devices)


@dataclass(frozen=True)
class Scene:
    """What should be in front of the unit. An emulator shows it; a real sky needs no telling."""

    site: Site | None = None
    star: Star | None = None
    time_s: float = 0.0
    at_star: bool = True
    covered: bool = False


class Connection:
    """An open port with the unit's driver on it. Opening it sends nothing."""

    def __init__(self, factory: ConnectionFactory, scheduler: Scheduler = THREADS) -> None:
        self._link = Link(factory.open_port(), scheduler)
        self.port = self._link.name
        self.unit = MassUnit(self._link, factory.table)
        self.identities: dict[str, str] = {}
        self._scene: Scene | None = None

    @property
    def emulated(self) -> bool:
        return any(x.startswith(IDENTITY) for x in self.identities.values())

    def identify(self) -> None:
        """Ask each module who it is. Raises DeviceError unless all are what the table says."""
        self.identities = self.unit.identify()

    def show(self, scene: Scene) -> None:
        """Have an emulator show this scene. A real unit is sent nothing."""
        if not self.emulated or scene == self._scene:
            return
        telescope = TelescopeModule(self._link)
        if scene.site:
            telescope.aim(_emulated_target(scene.star, scene.site, scene.time_s))
        telescope.point(scene.at_star)
        telescope.cover(scene.covered)
        self._scene = scene

    def close(self) -> None:
        self._link.close()


def _emulated_target(star: Star | None, site: Site, time_s: float) -> Target:
    """Return what the emulator must know to show this star, under this time's Sun and Moon."""
    moon, lit = site.moon(time_s)
    target = Target(
        magnitude=_NO_STAR_MAGNITUDE,
        sun_altitude_deg=min(site.sun_altitude_deg(time_s), 0.0),
        moonlight=lit**3 * math.sqrt(max(math.sin(math.radians(moon.altitude_deg)), 0)),
    )
    airmass = star.direction(site, time_s).airmass if star else math.nan
    if not star or not airmass < 20:
        return target
    try:
        subclass = subclass_number(star.spectrum)
    except ValueError:
        subclass = subclass_number(USUAL_SPECTRUM)
    return replace(target, magnitude=star.mass_magnitude, subclass=subclass, airmass=airmass)
