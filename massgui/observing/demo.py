"""The emulator in this process, and the choice between it and a real unit."""

import time
from collections.abc import Callable
from dataclasses import replace

from device.emulator.camera import EmulatedCamera
from device.emulator.mount import EmulatedMount
from device.emulator.port import EmulatedPort
from device.emulator.sky import SimulatedSky, demo_weather
from device.emulator.switches import Switches
from device.emulator.unit import EmulatedUnit
from device.mass.table import emulator_table
from device.scheduling import THREADS, Scheduler
from device.telescope import Telescope
from massgui.files.settings import Settings
from massgui.models.instrument import Instrument
from massgui.observing.bus import EventBus
from massgui.observing.clock import emulated_start
from massgui.observing.connection import ConnectionFactory, serial_factory, with_indi
from massgui.pipeline.rows import site_pressure_hpa

DEMO_PORT = "demo"
DEMO_SPEED = 20.0


def chosen_factory(
    settings: Settings, bus: EventBus, demo_speed: float, habits: Switches | None = None
) -> ConnectionFactory:
    """Return how to reach what the observer has set up, or typed. Raises InputError.

    The demo has its own camera and mount, unless they are `none` or an INDI server is named.
    """
    instrument = bus.request.instrument
    now_s = time.time()
    if settings.port.lower() == DEMO_PORT:
        # The weather goes on from where the last emulated second left it.
        dusk_s, _ = instrument.site.dark_hours(instrument.site.night_of(now_s))
        start_s = emulated_start(instrument.site, bus.request.data_dir, now_s)
        sky = simulated_sky(instrument, start_s=start_s - dusk_s)
        unit = EmulatedUnit(emulator_table(), sky, switches=habits)
        camera = not (settings.indi or settings.camera)
        mount = not (settings.indi or settings.mount)
        factory = emulator_factory(unit, demo_speed)
        factory = with_emulated_telescope(factory, unit, sky, bus, camera=camera, mount=mount)
    else:
        factory = serial_factory(settings.port, settings.commands, settings.serial_number)
    return with_indi(factory, settings.indi, settings.camera, settings.mount, instrument.site)


def simulated_sky(instrument: Instrument, seed: int = 0, start_s: float = 0.0) -> SimulatedSky:
    """Return the demo's sky as this instrument sees it, `start_s` into its weather."""
    return SimulatedSky(
        apertures=instrument.apertures,
        response=instrument.response,
        detectors=instrument.detectors,
        weather=demo_weather(seed),
        seed=seed,
        start_s=start_s,
        pressure_hpa=site_pressure_hpa(instrument),
    )


def emulator_factory(
    unit: EmulatedUnit, speed: float, scheduler: Scheduler = THREADS
) -> ConnectionFactory:
    """Return how to reach this emulated unit, which runs `speed` times as fast as time."""
    return ConnectionFactory(
        open_port=lambda: EmulatedPort(unit, speed, scheduler),
        table=emulator_table(),
        speed=speed,
        switches=unit.switches,
    )


def with_emulated_telescope(
    factory: ConnectionFactory,
    unit: EmulatedUnit,
    sky: SimulatedSky,
    bus: EventBus,
    camera: bool,
    mount: bool,
) -> ConnectionFactory:
    """Return the factory with an emulated camera and mount added, each if it is asked for."""

    def open_telescope(now: Callable[[], float], _: bool) -> Telescope:
        instrument = bus.request.instrument
        axes = EmulatedMount(
            now=now,
            sidereal_deg=instrument.site.sidereal_deg,
            switches=unit.switches,
            steered=lambda: mount and not bus.request.by_hand,
        )
        unit.star_offset_arcsec = axes.star_offset_arcsec
        frames = EmulatedCamera(instrument.dimm, unit, sky, axes, now) if camera else None
        return Telescope(camera=frames, mount=axes if mount else None)

    return replace(factory, open_telescope=open_telescope)
