"""The DIMM's frames, measured in a thread of their own while the next base time is counted."""

import numpy as np

from device.errors import TelescopeError
from device.scheduling import Scheduler
from device.telescope import Camera, CameraFrames, SensorWindow
from massgui.models.instrument import Instrument
from massgui.observing.bus import EventBus
from massgui.observing.conditions import Level, Trouble
from massgui.observing.events import DimmSample
from massgui.observing.status import CameraState
from restoration.dimm.motion import motion_row
from restoration.dimm.seeing import strehl_ratio
from restoration.dimm.tracker import Tracker

_ROOM_ARCSEC = 9.0  # round the spots, within the window
_MAX_PIXELS = 4_000_000  # in one base time; of whole frames, the last few are enough


class CameraControl:
    """Takes the camera's frames, finds the spots, and keeps the sensor's window round them."""

    def __init__(self, camera: Camera, bus: EventBus, scheduler: Scheduler) -> None:
        self._camera = camera
        self._bus = bus
        self._tracker: Tracker | None = None
        self._work: tuple[CameraFrames, float, Instrument] | None = None  # for the camera's thread
        self._wake = scheduler.flag()
        self._idle = scheduler.flag()
        self._closing = False
        self._measured: DimmSample | Exception | None = None
        self._window: SensorWindow | None = None
        self._refused_s = -1.0  # an exposure that the camera does not take
        self.running = False
        self.wide = True
        self.latest: DimmSample | None = None
        bus.update(camera=CameraState.READY)
        self._idle.set()
        self._ended = scheduler.start("camera", self._run)

    @property
    def alive(self) -> bool:
        return self._bus.status.camera is CameraState.READY

    def poll(self) -> DimmSample | None:
        """Start on the new frames, and return what those of the last call have shown."""
        instrument = self._bus.request.instrument
        time_s = self._bus.clock.now()
        sample = self._collect()
        if sample:
            self.latest = sample
            self._window = _window_for(sample, instrument)
            self._bus.publish(sample)
            self._mark_ready()
        for message in self._camera.take_messages():
            self._bus.notify(f"The camera's driver says: {message}")
        if self.running and (frames := self._take(instrument)):
            self._idle.clear()
            self._work = (frames, time_s, instrument)
            self._wake.set()
        return sample

    def stop(self) -> None:
        """Stop the stream. Whether the camera answers is not known until the next one."""
        self._collect()
        self._camera.stop()
        self.running = False
        self.latest = None
        self._window = None
        self._mark_ready(quietly=True)

    def close(self) -> None:
        self.stop()
        self._closing = True
        self._wake.set()
        self._ended.wait()
        self._bus.update(camera=CameraState.NONE)

    def _collect(self) -> DimmSample | None:
        self._idle.wait()
        measured, self._measured = self._measured, None
        if isinstance(measured, Exception):
            self._mark_lost(measured)
            self._tracker = None
            return None
        return measured

    def _take(self, instrument: Instrument) -> CameraFrames | None:
        asked_s = instrument.dimm.exposure_s
        try:
            frames = self._camera.take(None if self.wide else self._window, asked_s)
        except TelescopeError as error:
            self._mark_lost(error)
            return None
        if frames and frames.exposure_s > 1.2 * asked_s and asked_s != self._refused_s:
            self._refused_s = asked_s
            text = f"The camera exposes for {1e3 * frames.exposure_s:g} ms, not {1e3 * asked_s:g}"
            self._bus.notify(f"{text}, so the total seeing will read low.", Level.WARNING)
        return frames

    def _mark_lost(self, error: Exception) -> None:
        self.latest = self._window = None
        if self.alive:
            self._bus.update(camera=CameraState.LOST)
        self._bus.raise_condition(Trouble.CAMERA_LOST, error)

    def _mark_ready(self, quietly: bool = False) -> None:
        if not self.alive:
            self._bus.update(camera=CameraState.READY)
            self._bus.clear_condition(Trouble.CAMERA_LOST, quietly=quietly)

    def _run(self) -> None:
        while not self._closing:
            self._wake.wait()
            self._wake.clear()
            work, self._work = self._work, None
            if work:
                try:
                    self._measured = self._sample(*work)
                except Exception as error:  # the MASS goes on, whatever it is
                    self._measured = error
                self._idle.set()

    def _sample(self, frames: CameraFrames, time_s: float, instrument: Instrument) -> DimmSample:
        if not self._tracker or self._tracker.dimm != instrument.dimm:
            self._tracker = Tracker(instrument.dimm)
        tracker = self._tracker
        last = -max(_MAX_PIXELS // frames.pixels[0].size, 1)
        spots = tracker.measure(frames.pixels[last:], frames.full_scale, frames.window.corner)
        times_s = None if frames.times_s is None else frames.times_s[last:]
        motion = motion_row(spots, tracker.baseline_rad, times_s)
        field_px = np.array([instrument.dimm_field_x_px, instrument.dimm_field_y_px])
        return DimmSample(
            time_s=time_s,
            image=frames.pixels[-1].copy(),
            window=frames.window,
            sensor=frames.sensor,
            spots=tracker.pair,
            target=np.array(frames.sensor) / 2 + field_px,
            motion=motion,
            strehl=strehl_ratio(motion[None], tracker.dimm),
        )


def _window_for(sample: DimmSample, instrument: Instrument) -> SensorWindow | None:
    """Return a window round the spots. It stays where it is while they keep clear of its edges."""
    if sample.spots is None:
        return None
    dimm, (x, y, width, height) = instrument.dimm, sample.window
    room = _ROOM_ARCSEC / dimm.scale_arcsec
    low = sample.spots.min(axis=0) - dimm.reach_px
    high = sample.spots.max(axis=0) + dimm.reach_px
    clearance = min(*(low - (x, y)), *((x + width, y + height) - high))
    if clearance > room / 2 and (width, height) != sample.sensor:
        return sample.window
    size = np.minimum(8 * np.ceil((high - low + 2 * room) / 8), sample.sensor)
    corner = ((low + high - size) / 2).clip(0, sample.sensor - size)
    return SensorWindow(*map(int, corner), *map(int, size))
