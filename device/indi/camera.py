"""Frames from a camera's video stream. Single exposures come far too slowly for a DIMM."""

import threading
import time
import zlib
from collections import deque
from contextlib import suppress

import numpy as np

from device.errors import TelescopeError
from device.indi.client import Client
from device.telescope import Frames, Window

_MOST_HELD_BYTES = 16_000_000
_REPEAT_S = 3.0  # an order that has shown no effect by then is given again
_SILENT_S = 10.0
# INDI squeezes deeper pixels into 8 bits with the gamma of sRGB, which would bias the centroids.
_CODES = np.arange(256) / 255
_LINEAR = np.where(_CODES <= 0.03928, _CODES / 12.92, ((_CODES + 0.055) / 1.055) ** 2.4)
_LINEAR_16 = np.round(65535 * _LINEAR).astype(np.uint16)


class IndiCamera:
    """The stream has no times of its own for the frames."""

    def __init__(self, client: Client, name: str) -> None:
        self._client, self._name = client, name
        self._held: deque[tuple[Window, bytes]] = deque()
        self._lock = threading.Lock()
        self._ordered: tuple[Window, float] | None = None
        self._ordered_s = self._heard_s = 0.0
        client.on_blob[name] = self._hold
        client.wanted.add(name)

    def take(self, window: Window | None, exposure_s: float) -> Frames | None:
        sensor = self._sensor()
        self._stream(window or Window(0, 0, *sensor), exposure_s)
        with self._lock:
            held, self._held = self._held, deque()
        if not held:
            if time.monotonic() - self._heard_s > _SILENT_S:
                raise TelescopeError(f"{self._name} sends no frames; set it to mono and raw video")
            return None
        last = held[-1][0]
        data = b"".join(frame for own, frame in held if own == last)
        pixels = np.frombuffer(data, np.uint8).reshape(-1, last.height, last.width)
        if timing := self._client.vectors.get((self._name, "STREAMING_EXPOSURE")):
            exposure_s = timing.values["STREAMING_EXPOSURE_VALUE"]
        if self._client.vector(self._name, "CCD_INFO").values["CCD_BITSPERPIXEL"] > 8:
            return Frames(_LINEAR_16[pixels], last, sensor, 65535, exposure_s)
        return Frames(pixels, last, sensor, 255, exposure_s)

    def stop(self) -> None:
        if self._ordered:
            self._client.order(self._name, "CCD_VIDEO_STREAM", STREAM_OFF="On")
        self._ordered = None

    def _stream(self, window: Window, exposure_s: float) -> None:
        client, name, now_s = self._client, self._name, time.monotonic()
        streaming = client.vector(name, "CCD_VIDEO_STREAM").values["STREAM_ON"] == "On"
        obeyed = streaming and self._window() == window
        if self._ordered == (window, exposure_s) and (
            obeyed or now_s < self._ordered_s + _REPEAT_S
        ):
            return
        if not self._ordered:
            self._heard_s, self._held = now_s, deque()
        fresh = not streaming or not self._ordered or self._ordered[1] != exposure_s
        self._ordered, self._ordered_s = (window, exposure_s), now_s
        client.order(
            name, "CCD_STREAM_FRAME", **{k.upper(): v for k, v in window._asdict().items()}
        )
        if fresh:
            self._start(exposure_s)

    def _start(self, exposure_s: float) -> None:
        client, name = self._client, self._name
        client.order(name, "CCD_VIDEO_STREAM", STREAM_OFF="On")
        client.order(name, "CCD_STREAM_ENCODER", RAW="On")
        if limits := client.vectors.get((name, "LIMITS")):  # INDI sends 10 a second unless told
            client.order(name, "LIMITS", LIMITS_PREVIEW_FPS=limits.limits["LIMITS_PREVIEW_FPS"][1])
        if timing := client.vectors.get((name, "STREAMING_EXPOSURE")):
            shortest_s = timing.limits["STREAMING_EXPOSURE_VALUE"][0]
            exposure_s = max(exposure_s, shortest_s)
        client.order(name, "STREAMING_EXPOSURE", STREAMING_EXPOSURE_VALUE=exposure_s)
        client.order(name, "CCD_VIDEO_STREAM", STREAM_ON="On")

    def _sensor(self) -> tuple[int, int]:
        """As the stream has it: the camera's own frame, binned."""
        frame = self._client.vector(self._name, "CCD_FRAME").values
        binning = self._client.vectors.get((self._name, "CCD_BINNING"))
        x, y = (binning.values[name] if binning else 1 for name in ("HOR_BIN", "VER_BIN"))
        return int(frame["WIDTH"] // max(x, 1)), int(frame["HEIGHT"] // max(y, 1))

    def _window(self) -> Window:
        values = self._client.vector(self._name, "CCD_STREAM_FRAME").values
        return Window(*(int(values[name.upper()]) for name in Window._fields))

    def _hold(self, data: bytes, kind: str) -> None:
        with suppress(TelescopeError, zlib.error):
            window = self._window()
            size = window.width * window.height
            if kind == ".stream.z":
                data = zlib.decompressobj().decompress(data, size + 1)
            if kind in (".stream", ".stream.z") and len(data) == size:
                with self._lock:
                    self._held.append((window, data))
                    while len(self._held) > max(_MOST_HELD_BYTES // size, 1):
                        self._held.popleft()
                self._heard_s = time.monotonic()
