"""Frames from a camera's video stream. Single exposures come far too slowly for a DIMM.

`take` only says what is wanted. A coroutine in the client's thread brings the stream there, one
order after the answer to the other, because a driver may block for seconds at a start or a stop.
"""

import asyncio
import math
import threading
import time
import zlib
from collections import deque
from contextlib import suppress
from typing import Any, NamedTuple

from device.errors import TelescopeError
from device.indi.client import Client, wait_until
from device.indi.pixels import PIXEL_LAYOUTS, balance_bayer, decode
from device.telescope import CameraFrames, SensorWindow

SILENT_S = 10.0
_STREAM = "CCD_VIDEO_STREAM"
_START_S = 30.0
_ANSWER_S = 5.0
_RETRY_S = 5.0
_MAX_HELD_BYTES = 16_000_000
_MARGIN_PX = 16  # round the window, so that it can follow the star without a restart
_ALIGNMENT_PX = 8  # cameras want their windows on such a raster
_LINEAR_DRIVERS = ("indi_qhy_ccd",)  # it streams 8 bits, whatever CCD_INFO says


class _StreamRequest(NamedTuple):
    window: SensorWindow
    exposure_s: float


class _Stream(NamedTuple):
    window: SensorWindow  # of the frames that arrive
    exposure_s: float  # as asked for
    geometry: list[object]  # the driver's settings, by which another client's change shows


class IndiCamera:
    """A `Camera` on an INDI server. Its frames have no times, since the stream gives none."""

    def __init__(self, client: Client, name: str) -> None:
        self._client = client
        self._name = name
        self._request: _StreamRequest | None = None
        self._stream: _Stream | None = None
        self._settings_changed = False  # whether the camera has to be stopped and put back
        self._held: deque[bytes] = deque()
        self._lock = threading.Lock()  # over the stream and its frames
        self._heard_s = 0.0
        self._window_works: bool | None = None  # whether frames come with a hardware window
        self._failure: TelescopeError | None = None
        client.use(name, on_blob=self._hold)
        self._serving = client.start(self._serve())

    def take(self, window: SensorWindow | None, exposure_s: float) -> CameraFrames | None:
        whole = self._whole_sensor()
        self._client.vector(self._name, _STREAM)
        window = _overlap(window or whole, whole)
        self._request = _StreamRequest(window, exposure_s)
        with self._lock:
            stream = self._stream
            held = list(self._held)
            self._held = deque()
        if stream and held:
            return self._frames(held, stream, window, whole)
        if failure := self._failure:
            raise TelescopeError(str(failure))
        return None

    def stop(self) -> None:
        self._request = self._failure = None
        self._set_stream(None)

    def take_messages(self) -> list[str]:
        return self._client.take_messages(self._name)

    def close(self) -> None:
        self.stop()
        self._serving.cancel()
        self._client.start(self._restore_settings())

    # Frames

    def _hold(self, data: bytes, kind: str) -> None:
        stream = self._stream
        if not stream or stream.geometry != self._geometry():
            return
        area = stream.window.width * stream.window.height
        if kind == ".stream.z":
            with suppress(zlib.error):
                data = zlib.decompressobj().decompress(data, max(PIXEL_LAYOUTS) * area + 1)
                kind = ".stream"
        if kind != ".stream" or len(data) / area not in PIXEL_LAYOUTS:
            return
        with self._lock:
            if self._held and len(self._held[-1]) != len(data):
                self._held.clear()
            self._held.append(data)
            while len(self._held) > max(_MAX_HELD_BYTES // len(data), 1):
                self._held.popleft()
        self._heard_s = time.monotonic()
        self._failure = None
        if self._value("CCD_FRAME", "WIDTH") != self._value("CCD_INFO", "CCD_MAX_X"):
            self._window_works = True

    def _frames(
        self, held: list[bytes], stream: _Stream, wanted: SensorWindow, whole: SensorWindow
    ) -> CameraFrames:
        x, y, width, height = stream.window
        pixels, full_scale = decode(held, width, height, self._has_gamma())
        window = wanted if _contains(stream.window, wanted) else stream.window
        top, left = window.y - y, window.x - x
        pixels = pixels[:, top : top + window.height, left : left + window.width]
        is_mosaic = len(held[0]) <= 2 * width * height and self._value("CCD_CFA", "CFA_TYPE")
        if is_mosaic:
            pixels = balance_bayer(pixels, full_scale)
        exposure_s = self._value("STREAMING_EXPOSURE", "STREAMING_EXPOSURE_VALUE")
        return CameraFrames(
            pixels=pixels,
            window=window,
            sensor=(whole.width, whole.height),
            full_scale=full_scale,
            exposure_s=exposure_s or stream.exposure_s,
        )

    def _has_gamma(self) -> bool:
        """Return whether the stream's pixels have a gamma curve.

        INDI applies its gamma where it makes 8 bits of more, and does not say so.
        """
        if self._value("STREAM_FULL_DEPTH", "FULL_DEPTH_16BIT") == "On":
            return False
        if self._value("DRIVER_INFO", "DRIVER_EXEC") in _LINEAR_DRIVERS:
            return False
        return bool((self._value("CCD_INFO", "CCD_BITSPERPIXEL") or 8) > 8)

    def _set_stream(self, stream: _Stream | None) -> None:
        with self._lock:
            self._stream = stream
            self._held = deque()

    # The stream

    async def _serve(self) -> None:
        while True:
            await asyncio.sleep(0.05)
            try:
                await self._follow_request()
            except KeyError as member:
                await self._fail(self._error(f"lacks the setting {member}", "use another driver"))
            except TelescopeError as error:
                await self._fail(error)

    async def _fail(self, error: TelescopeError) -> None:
        self._failure = error if self._request else None
        await wait_until(lambda: not self._request, _RETRY_S)

    async def _follow_request(self) -> None:
        request = self._request
        stream = self._stream
        if not request:
            self._set_stream(None)
            if self._settings_changed and self._is_streaming():
                await self._client.ask(self._name, _STREAM, _START_S, STREAM_OFF="On")
            await self._restore_settings()
        elif not stream or not self._serves(stream, request):
            await self._restart(request)
        elif self._window_fails():
            self._window_works = False
            text = "[WARNING] No frames come with a hardware window, so the frame rate is lower."
            self._client.add_message(self._name, text)
            await self._restart(request)
        elif time.monotonic() - self._heard_s > SILENT_S:
            self._window_works = self._window_works or None  # the window was not the cause
            self._failure = self._error("sends no frames", "check its cable, and set raw video")
            await self._restart(request)

    def _window_fails(self) -> bool:
        """Return whether the hardware window is the likely cause of a silent stream.

        Some drivers take a CCD_FRAME, and then drop every frame for its size.
        """
        if self._window_works is not None or self._window("CCD_FRAME") == self._whole_sensor():
            return False
        drops_frames = self._client.has_said(self._name, "Invalid source buffer size")
        return time.monotonic() - self._heard_s > (1.0 if drops_frames else SILENT_S)

    def _serves(self, stream: _Stream, request: _StreamRequest) -> bool:
        """Return whether the running stream will do for this request.

        A window much larger than needed does not serve, since it lowers the frame rate.
        """
        enough = _with_margin(request.window, self._whole_sensor())
        return (
            self._is_streaming()
            and stream.geometry == self._geometry()
            and stream.exposure_s == request.exposure_s
            and _contains(stream.window, request.window)
            and stream.window.width * stream.window.height <= 2 * enough.width * enough.height
        )

    async def _restart(self, request: _StreamRequest) -> None:
        client = self._client
        name = self._name
        self._set_stream(None)
        whole = self._whole_sensor()
        self._settings_changed = True
        if self._is_streaming() and not await client.ask(name, _STREAM, _START_S, STREAM_OFF="On"):
            raise self._error("does not stop its video", "restart its driver")
        await self._switch_binning_off()
        await self._set_format(request.exposure_s)
        await self._set_window(_with_margin(request.window, whole))
        if not await client.ask(name, _STREAM, _START_S, STREAM_ON="On"):
            raise self._error("does not start its video", "check its cable")
        if self._is_binned():  # by another client meanwhile, so all begins again
            return
        frame = self._window("CCD_FRAME")
        crop = self._window("CCD_STREAM_FRAME")
        window = crop._replace(x=frame.x + crop.x, y=frame.y + crop.y)
        if crop.size == frame.size:
            window = frame
        if not (window.width and window.height and _contains(window, request.window)):
            raise self._error("does not take its window", "close other programs that use it")
        self._heard_s = time.monotonic()
        self._set_stream(
            _Stream(window=window, exposure_s=request.exposure_s, geometry=self._geometry())
        )

    async def _switch_binning_off(self) -> None:
        """Switch the binning off, since the instrument's scale is that of one pixel."""
        if self._is_binned():
            taken = await self._client.ask(
                self._name, "CCD_BINNING", _ANSWER_S, HOR_BIN=1, VER_BIN=1
            )
            if not (taken and await wait_until(lambda: not self._is_binned(), _ANSWER_S)):
                raise self._error("bins its pixels", "set its binning to 1x1")
            self._client.add_message(self._name, "[WARNING] Binning was on, and is now off.")

    async def _set_format(self, exposure_s: float) -> None:
        client = self._client
        name = self._name
        await client.order(name, "CCD_STREAM_ENCODER", RAW="On")
        await client.order(name, "STREAM_FULL_DEPTH", FULL_DEPTH_16BIT="On")
        if limits := client.vectors.get((name, "LIMITS")):  # INDI sends 10 a second unless told
            fastest = limits.limits["LIMITS_PREVIEW_FPS"][1]
            await client.order(name, "LIMITS", LIMITS_PREVIEW_FPS=fastest)
        if timing := client.vectors.get((name, "STREAMING_EXPOSURE")):
            exposure_s = max(exposure_s, timing.limits["STREAMING_EXPOSURE_VALUE"][0])
            await client.order(name, "STREAMING_EXPOSURE", STREAMING_EXPOSURE_VALUE=exposure_s)

    async def _set_window(self, window: SensorWindow) -> None:
        """Have the camera read out this window.

        Only CCD_FRAME raises the frame rate. What it leaves too large, the driver crops.
        """
        wanted = self._whole_sensor() if self._window_works is False else window
        if self._window("CCD_FRAME") != wanted:
            await self._client.ask(self._name, "CCD_FRAME", _ANSWER_S, **_members(wanted))
        frame = self._window("CCD_FRAME")
        crop = _overlap(window, frame)
        crop = crop._replace(x=crop.x - frame.x, y=crop.y - frame.y)
        await self._client.order(self._name, "CCD_STREAM_FRAME", **_members(crop))

    async def _restore_settings(self) -> None:
        """Leave the camera as other programs expect it: stopped, with its whole sensor."""
        if self._settings_changed:
            self._settings_changed = False
            await self._client.order(self._name, _STREAM, STREAM_OFF="On")
            with suppress(TelescopeError):
                whole = _members(self._whole_sensor())
                await self._client.order(self._name, "CCD_FRAME", **whole)

    # What the driver reports

    def _whole_sensor(self) -> SensorWindow:
        info = self._client.vector(self._name, "CCD_INFO").values
        if not (info["CCD_MAX_X"] and info["CCD_MAX_Y"]):
            raise TelescopeError(f"{self._name} has not told its size; set it in its driver")
        return SensorWindow(x=0, y=0, width=int(info["CCD_MAX_X"]), height=int(info["CCD_MAX_Y"]))

    def _window(self, vector: str) -> SensorWindow:
        values = self._client.vector(self._name, vector).values
        return SensorWindow(**{name: int(values[name.upper()]) for name in SensorWindow._fields})

    def _geometry(self) -> list[object]:
        names = ("CCD_FRAME", "CCD_STREAM_FRAME", "CCD_BINNING")
        return [x.values for name in names if (x := self._client.vectors.get((self._name, name)))]

    def _is_binned(self) -> bool:
        return any((self._value("CCD_BINNING", x) or 1) != 1 for x in ("HOR_BIN", "VER_BIN"))

    def _is_streaming(self) -> bool:
        return bool(self._value(_STREAM, "STREAM_ON") == "On")

    def _value(self, vector: str, member: str) -> Any:
        return self._client.value(self._name, vector, member)

    def _error(self, cause: str, remedy: str) -> TelescopeError:
        return self._client.error(self._name, cause, remedy)


def _members(window: SensorWindow) -> dict[str, int]:
    return {name.upper(): value for name, value in window._asdict().items()}


def _overlap(a: SensorWindow, b: SensorWindow) -> SensorWindow:
    left, top = max(a.x, b.x), max(a.y, b.y)
    right = min(a.x + a.width, b.x + b.width)
    bottom = min(a.y + a.height, b.y + b.height)
    return SensorWindow(x=left, y=top, width=max(right - left, 0), height=max(bottom - top, 0))


def _contains(outer: SensorWindow, inner: SensorWindow) -> bool:
    return _overlap(outer, inner) == inner


def _with_margin(window: SensorWindow, sensor: SensorWindow) -> SensorWindow:
    step = _ALIGNMENT_PX
    left, top = ((edge - _MARGIN_PX) // step * step for edge in (window.x, window.y))
    right, bottom = (
        math.ceil((edge + _MARGIN_PX) / step) * step
        for edge in (window.x + window.width, window.y + window.height)
    )
    return _overlap(SensorWindow(x=left, y=top, width=right - left, height=bottom - top), sensor)
