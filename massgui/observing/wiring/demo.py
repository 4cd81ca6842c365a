"""The emulator in this process, under the demo's sky."""

import time
from collections.abc import Callable
from dataclasses import replace

from device.emulator.camera import EmulatedCamera
from device.emulator.mount import EmulatedMount
from device.emulator.sky import SimulatedSky
from device.emulator.unit import EmulatedUnit
from device.mass.table import emulator_table
from device.telescope import Telescope
from massgui.observing.clock import emulated_start
from massgui.observing.wiring.connection import Wiring, emulator_wiring, simulated_sky
from massgui.observing.wishes import Wishes


def demo_wiring(wishes: Wishes, speed: float, camera: bool = True, mount: bool = True) -> Wiring:
    """The weather goes on from where the last emulated second left it."""
    site, now_s = wishes.instrument.site, time.time()
    dusk_s, _ = site.dark_hours(site.night_of(now_s))
    sky = simulated_sky(
        wishes.instrument, start_s=emulated_start(site, wishes.data_dir, now_s) - dusk_s
    )
    unit = EmulatedUnit(emulator_table(), sky)
    return with_emulated_telescope(emulator_wiring(unit, speed), unit, sky, wishes, camera, mount)


def with_emulated_telescope(
    wiring: Wiring, unit: EmulatedUnit, sky: SimulatedSky, wishes: Wishes, camera: bool, mount: bool
) -> Wiring:
    def open_telescope(now: Callable[[], float], _: bool) -> Telescope:
        instrument = wishes.instrument
        axes = EmulatedMount(
            now, instrument.site.sidereal_deg, unit.switches, lambda: mount and not wishes.by_hand
        )
        unit.star_offset_arcsec = axes.star_offset_arcsec
        frames = EmulatedCamera(instrument.dimm, unit, sky, axes, now) if camera else None
        return Telescope(frames, axes if mount else None)

    return replace(wiring, open_telescope=open_telescope)
