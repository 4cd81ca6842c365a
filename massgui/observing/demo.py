"""The emulator in this process, under the demo's sky."""

import time

from device.emulator.unit import EmulatedUnit
from device.mass.table import emulator_table
from massgui.observing.connection import Wiring, emulator_wiring, simulated_sky
from massgui.observing.station import Wishes, emulated_start


def demo_wiring(wishes: Wishes, speed: float) -> Wiring:
    """The weather goes on from where the last emulated second left it."""
    site, now_s = wishes.instrument.site, time.time()
    dusk_s, _ = site.dark_hours(site.night_of(now_s))
    sky = simulated_sky(
        wishes.instrument, start_s=emulated_start(site, wishes.data_dir, now_s) - dusk_s
    )
    return emulator_wiring(EmulatedUnit(emulator_table(), sky), speed)
