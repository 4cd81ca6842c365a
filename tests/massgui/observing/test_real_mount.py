"""The engine's control of the mount, on INDI's real LX200 driver and a stand-in handset."""

import time
from contextlib import contextmanager

from device.indi.server import open_telescope
from device.scheduling import THREADS
from massgui.files.instrument.reading import load_instrument
from massgui.observing.bus import EventBus
from massgui.observing.clock import UtcClock
from massgui.observing.status import MountState, ObservingRequest
from massgui.observing.telescope.control import TelescopeControl
from tests.device.handset import AUTOSTAR
from tests.device.indi_server import until


@contextmanager
def night(server, folder):
    """Yield the mount's control and its bus, with the mount on its way to a star near the pole."""
    instrument = load_instrument("mass-dimm")
    bus, site = EventBus(ObservingRequest(instrument, folder), UtcClock()), instrument.site
    devices = open_telescope(server.address, "", AUTOSTAR, (site.latitude_deg, site.longitude_deg))
    telescope = TelescopeControl(devices, bus, THREADS)
    try:
        until(lambda: telescope.mount.alive)
        telescope.mount.slew(site.sidereal_deg(time.time()), 80)
        yield telescope.mount, bus
    finally:
        telescope.close()


def test_stop_ends_a_slew_and_a_second_night_follows_the_first(handset, autostar, tmp_path):
    handset.dec_deg = 89.0  # where no limit is reached, at any time of day
    with night(autostar, tmp_path) as (mount, bus):
        until(lambda: handset.slewing)
        mount.abort()
        until(lambda: not handset.slewing)
        until(lambda: bus.status.mount is MountState.TRACKING)
        mount.park()
        until(lambda: bus.status.mount is MountState.STOPPED)
    assert (handset.tracking, handset.parked) == (False, False)

    handset.slews_at_once = True
    with night(autostar, tmp_path) as (mount, bus):
        until(lambda: bus.status.mount is MountState.TRACKING)
        assert (handset.tracking, handset.dec_deg) == (True, 80)
    assert not handset.tracking
