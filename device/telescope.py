"""What massgui asks of a camera and a mount. No call waits, and any thread may make it."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from numpy.typing import NDArray

from restoration.channels import Array


class SensorWindow(NamedTuple):
    x: int
    y: int
    width: int
    height: int


class CameraFrames(NamedTuple):
    pixels: NDArray[Any]  # (frames, y, x), in proportion to the light
    window: SensorWindow
    sensor: tuple[int, int]  # width and height
    full_scale: float
    exposure_s: float
    times_s: Array | None = None


class Camera(Protocol):
    def take(self, window: SensorWindow | None, exposure_s: float) -> CameraFrames | None:
        """The frames since the last call, if any; from now on, stream this window or all.

        Raises TelescopeError while the camera is out of reach.
        """

    def stop(self) -> None: ...

    def take_messages(self) -> list[str]:
        """What the camera's driver has said since the last call."""


LONGEST_PULSE_MS = 999  # some mounts cut a longer guide pulse short, and do not say so


class Pointing(NamedTuple):
    ra_deg: float  # of date
    dec_deg: float
    moving: bool  # slewing, parking, unparking or obeying a guide pulse
    parked: bool
    pier_west: bool | None = None  # None for a mount that has no sides
    tracking: bool = True


class Mount(Protocol):
    """All but `abort` and `take_messages` raise TelescopeError while the mount is out of reach."""

    def pointing(self) -> Pointing: ...

    def slew(self, ra_deg: float, dec_deg: float) -> None:
        """Unpark if need be, go to these coordinates of date, and track."""

    def pulse(self, east_ms: int, north_ms: int) -> None:
        """One guide pulse on each axis. North and south may swap with the side of the pier."""

    def guide_rate_arcsec_s(self) -> float:
        """How fast a guide pulse turns an axis."""

    def park(self) -> None:
        """Park or, if the mount could not be unparked again, stop tracking."""

    def stop_tracking(self) -> None: ...

    def abort(self) -> None: ...

    def take_messages(self) -> list[str]:
        """What the mount's driver has said since the last call."""


class Telescope(NamedTuple):
    camera: Camera | None = None
    mount: Mount | None = None
    close: Callable[[], None] = lambda: None
