"""An emulated DIMM camera, under the same sky as the emulated MASS."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from device.emulator.mount import EmulatedMount
from device.emulator.sky import SimulatedSky
from device.emulator.unit import EmulatedUnit
from device.errors import TelescopeError
from device.telescope import CameraFrames, SensorWindow
from restoration.channels import Array
from restoration.dimm.optics import Dimm
from restoration.optics.photometry import photons_per_m2
from restoration.simulation.frames import FULL_SCALE, draw_frames, spot_motion

FIELD_PX = (14.0, -9.0)  # where the MASS's field lies, from the middle of the sensor
_FIELD_ARCSEC = (190.0, 145.0)
_ANGLE_RAD = 0.47  # of east on the sensor
_SEPARATION_SPOTS = 9.0
_BASELINE_RAD = 0.14
_FRAME_RATE = 40.0  # a second; a real camera is faster
_PIXEL_RATE = 1.6e5  # a second
_GAIN_OVER_TUBES = 5.0
_LONGEST_S = 2.0
_SLOW_START_S = 5.0


class EmulatedCamera:
    """A `Camera` that draws the two spots of the emulator's star where its mount has them."""

    def __init__(
        self,
        dimm: Dimm,
        unit: EmulatedUnit,
        sky: SimulatedSky,
        mount: EmulatedMount,
        now: Callable[[], float],
    ) -> None:
        self._dimm = dimm
        self._unit = unit
        self._sky = sky
        self._mount = mount
        self._now = now
        width, height = (min(round(x / dimm.scale_arcsec), 1000) for x in _FIELD_ARCSEC)
        self._sensor = width, height
        self._window: SensorWindow | None = None
        self._taken_s = self._started_s = 0.0
        self._rng = np.random.default_rng(0)

    def take(self, window: SensorWindow | None, exposure_s: float) -> CameraFrames | None:
        if self._unit.switches.camera_unplugged:
            raise TelescopeError("The emulated camera does not answer; plug it back in")
        streamed = self._window
        self._window = window or SensorWindow(0, 0, *self._sensor)
        since_s = min(self._now() - self._taken_s, _LONGEST_S)
        self._taken_s = self._now()
        if not streamed:
            self._started_s = self._now()
        starting = (
            self._unit.switches.slow_camera and 0 <= self._now() - self._started_s < _SLOW_START_S
        )
        if not streamed or starting or since_s <= 0:
            return None
        rate = min(_FRAME_RATE, _PIXEL_RATE / (streamed.width * streamed.height))
        times_s = np.arange(max(round(since_s * rate), 1)) / rate
        pixels = self._draw(streamed, times_s)
        return CameraFrames(
            pixels=pixels,
            window=streamed,
            sensor=self._sensor,
            full_scale=FULL_SCALE,
            exposure_s=exposure_s,
            times_s=times_s,
        )

    def stop(self) -> None:
        self._window = None

    def take_messages(self) -> list[str]:
        return []

    def _draw(self, window: SensorWindow, times_s: Array) -> NDArray[np.uint16]:
        dimm = self._dimm
        unit = self._unit
        star = self._unit.target
        airmass = max(star.airmass, 1.0)
        angle = _ANGLE_RAD + math.pi if self._mount.pier_west else _ANGLE_RAD
        offset = self._mount.star_offset_arcsec() @ _turn(angle) / dimm.scale_arcsec
        middle = np.array(self._sensor) / 2 + FIELD_PX + offset - window.corner
        apart = np.outer([-0.5, 0.5], [_SEPARATION_SPOTS * max(dimm.spot_px, 2), 0])
        motion = spot_motion(
            dimm, self._sky.with_ground_layer(unit.clock_s), airmass, times_s, self._rng
        )
        light = photons_per_m2(star.magnitude, airmass, dimm.exposure_s) * _GAIN_OVER_TUBES
        hidden = unit.switches.cloud or unit.switches.star_away or unit.switches.mirror
        electrons = light * math.pi * dimm.hole_m**2 / 4 if unit.on_star and not hidden else 0.0
        centres = middle + (apart + motion) @ _turn(_BASELINE_RAD)
        return draw_frames(dimm, centres, window.size, electrons, 5.0, self._rng)


def _turn(angle_rad: float) -> Array:
    cos, sin = math.cos(angle_rad), math.sin(angle_rad)
    return np.array([[cos, sin], [-sin, cos]])
