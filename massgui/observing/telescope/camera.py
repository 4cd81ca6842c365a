"""The DIMM's frames, measured in a thread of their own while the next base time is counted."""

from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from device.errors import TelescopeError
from device.telescope import Camera, Frames, Window
from massgui.errors import describe
from massgui.files.instrument.model import Instrument
from massgui.observing.events import Board, Level
from massgui.observing.glimpse import Glimpse
from massgui.observing.status import CameraState
from restoration.dimm.seeing import strehl_ratio
from restoration.dimm.summary import motion_row
from restoration.dimm.tracker import Tracker

_ROOM_ARCSEC = 9.0  # round the spots, within the window
_MOST_PIXELS = 4_000_000  # in one base time; of whole frames, the last few are enough


class CameraWatch:
    def __init__(self, camera: Camera, board: Board) -> None:
        self._camera, self._board = camera, board
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="camera")
        self._tracker: Tracker | None = None
        self._measuring: Future[Glimpse] | None = None
        self._window: Window | None = None
        self._refused_s = -1.0  # an exposure that the camera does not take
        self.running = False
        self.wide = True
        self.latest: Glimpse | None = None
        board.update(camera=CameraState.READY)

    @property
    def alive(self) -> bool:
        return self._board.status.camera is CameraState.READY

    def tend(self, time_s: float, instrument: Instrument) -> Glimpse | None:
        """Start on the new frames, and give what those of the last call have shown."""
        measuring, self._measuring = self._measuring, None
        if measuring and (error := measuring.exception()):
            self._lose(describe(error))
            measuring = self._tracker = None
        if glimpse := measuring.result() if measuring else None:
            self.latest, self._window = glimpse, _window_for(glimpse, instrument)
            self._board.publish(glimpse)
            if not self.alive:
                self._board.notify("The camera is back.")
                self._board.update(camera=CameraState.READY)
        if self.running and (frames := self._take(instrument)):
            self._measuring = self._thread.submit(self._measure, frames, time_s, instrument)
        return glimpse

    def stop(self) -> None:
        self._camera.stop()
        self.running, self.latest, self._measuring, self._window = False, None, None, None

    def close(self) -> None:
        self.stop()
        self._thread.shutdown()
        self._board.update(camera=CameraState.NONE)

    def _take(self, instrument: Instrument) -> Frames | None:
        try:
            window = None if self.wide else self._window
            frames = self._camera.take(window, instrument.dimm.exposure_s)
        except TelescopeError as error:
            self._lose(str(error))
            return None
        asked_s = instrument.dimm.exposure_s
        if frames and frames.exposure_s > 1.2 * asked_s and asked_s != self._refused_s:
            self._refused_s = asked_s
            text = f"The camera exposes for {1e3 * frames.exposure_s:g} ms, not {1e3 * asked_s:g}"
            self._board.notify(f"{text}, so the total seeing will read low.", Level.WARNING)
        return frames

    def _lose(self, cause: str) -> None:
        if self.alive:
            self._board.notify(f"{cause}. The MASS goes on without the DIMM.", Level.WARNING)
            self._board.update(camera=CameraState.LOST)
        self.latest = self._window = None

    def _measure(self, frames: Frames, time_s: float, instrument: Instrument) -> Glimpse:
        if not self._tracker or self._tracker.dimm != instrument.dimm:
            self._tracker = Tracker(instrument.dimm)
        tracker, last = self._tracker, -max(_MOST_PIXELS // frames.pixels[0].size, 1)
        spots = tracker.measure(frames.pixels[last:], frames.full_scale, frames.window[:2])
        times_s = None if frames.times_s is None else frames.times_s[last:]
        row = motion_row(spots, tracker.baseline_rad, times_s)
        field = np.array([instrument.dimm_field_x_px, instrument.dimm_field_y_px])
        target, strehl = np.array(frames.sensor) / 2 + field, strehl_ratio(row[None], tracker.dimm)
        image = frames.pixels[-1].copy()
        return Glimpse(
            time_s, image, frames.window, frames.sensor, tracker.pair, target, row, strehl
        )


def _window_for(glimpse: Glimpse, instrument: Instrument) -> Window | None:
    """Round the spots. It stays where it is while they keep clear of its edges."""
    if glimpse.spots is None:
        return None
    dimm, (x, y, width, height) = instrument.dimm, glimpse.window
    room = _ROOM_ARCSEC / dimm.scale_arcsec
    low, high = glimpse.spots.min(axis=0) - dimm.reach_px, glimpse.spots.max(axis=0) + dimm.reach_px
    clearance = min(*(low - (x, y)), *((x + width, y + height) - high))
    if clearance > room / 2 and (width, height) != glimpse.sensor:
        return glimpse.window
    size = np.minimum(8 * np.ceil((high - low + 2 * room) / 8), glimpse.sensor)
    corner = ((low + high - size) / 2).clip(0, glimpse.sensor - size)
    return Window(*map(int, corner), *map(int, size))
