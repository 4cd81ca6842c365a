import time
from contextlib import closing, suppress

import numpy as np
import pytest
from indipyclient.events import ConnectionLost

from device.errors import TelescopeError
from device.indi.client import Client
from device.indi.server import list_devices, open_telescope, parse_address
from device.telescope import SensorWindow
from massgui.sky.site import Site
from tests.device.indi_server import CAMERA, MOUNT, until

SITE = Site(38.67, 66.9)
WINDOW = SensorWindow(200, 120, 104, 64)


@pytest.fixture
def telescope(indi):
    opened = open_telescope(indi.address, CAMERA, MOUNT, (SITE.latitude_deg, SITE.longitude_deg))
    yield opened
    opened.close()


def at_rest(mount):
    until(lambda: not mount.pointing().moving)
    return mount.pointing()


def near_the_pole(hour_deg):
    return (SITE.sidereal_deg(time.time()) - hour_deg) % 360, 80.0


def frames_of(camera, window):
    def attempt():
        with suppress(TelescopeError):
            frames = camera.take(window, 1e-3)
            return frames if frames and window in (None, frames.window) else None

    return until(attempt)


def test_a_connection_that_is_still_closing_is_not_taken_for_a_missing_device(indi):
    with closing(Client("127.0.0.1", indi.port)) as client:
        client.use(MOUNT)
        until(lambda: (MOUNT, "CONNECTION") in client.vectors)
        client.start(client.rxevent(ConnectionLost())).result()
        assert client.connected
        with pytest.raises(TelescopeError, match="start indiserver"):
            client.vector(MOUNT, "CONNECTION")


def test_the_devices_are_listed(indi):
    assert list_devices(indi.address) == {"mount": [MOUNT], "camera": [CAMERA]}


def test_slew_pulse_abort_and_park(indi, telescope):
    indi.set(f"{MOUNT}.TELESCOPE_PARK_POSITION.PARK_HA;PARK_DEC=2;75")  # close by, to be quick
    mount, target = telescope.mount, near_the_pole(30)
    mount.slew(*target)
    assert mount.pointing().moving
    there = at_rest(mount)
    assert there[:2] == pytest.approx(target, abs=0.05)
    assert (there.pier_west, there.tracking) == (False, True)
    assert float(indi.get(f"{MOUNT}.GEOGRAPHIC_COORD.LAT")) == pytest.approx(SITE.latitude_deg)

    mount.pulse(500, -900)
    moved_arcsec = 3600 * (np.array(at_rest(mount)[:2]) - there[:2])
    assert moved_arcsec / mount.guide_rate_arcsec_s() == pytest.approx([0.5, -0.9], abs=0.2)

    mount.slew(target[0], 20.0)
    until(lambda: mount.pointing().dec_deg < 79)
    mount.stop_tracking()
    stopped = at_rest(mount)
    assert 40 < stopped.dec_deg < 79
    assert not stopped.tracking

    mount.park()
    mount.park()
    parked = at_rest(mount)
    assert (parked.parked, parked.tracking) == (True, False)
    mount.slew(*target)
    until(lambda: not mount.pointing().parked)
    mount.abort()


def test_windowed_frames_stream_also_after_the_servers_restart(indi, telescope):
    indi.set(f"{CAMERA}.CCD_BINNING.HOR_BIN;VER_BIN=2;2")
    whole = frames_of(telescope.camera, None)
    assert whole.pixels.shape[1:] == (1024, 1280) == whole.sensor[::-1]
    frames = frames_of(telescope.camera, WINDOW)
    assert (frames.pixels.shape[1:], frames.times_s, frames.full_scale) == ((64, 104), None, 65535)

    def lost():
        try:
            telescope.mount.pointing()
        except TelescopeError as error:
            return str(error)

    indi.stop()
    assert "start indiserver" in until(lost)
    indi.start()
    until(lambda: not lost())
    telescope.camera.stop()
    assert frames_of(telescope.camera, WINDOW).pixels.shape[1:] == (64, 104)
    telescope.mount.slew(*near_the_pole(80))
    assert at_rest(telescope.mount).dec_deg == pytest.approx(80, abs=0.05)


@pytest.mark.parametrize("text", ["", ":7624", "host:", "host:99999", "host:x"])
def test_a_wrong_address_is_refused(text):
    with pytest.raises(TelescopeError, match="HOST:PORT"):
        parse_address(text)
