"""What massgui asks of a camera and a mount. No call waits, and any thread may make it."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from numpy.typing import NDArray

from restoration.channels import Array


class SensorWindow(NamedTuple):
    """A rectangle of the camera's sensor, in pixels. `x` and `y` are its first corner."""

    x: int
    y: int
    width: int
    height: int

    @property
    def corner(self) -> tuple[int, int]:
        return self.x, self.y

    @property
    def size(self) -> tuple[int, int]:
        return self.width, self.height


class CameraFrames(NamedTuple):
    """A batch of frames from the camera, all of the same window of its sensor."""

    pixels: NDArray[Any]  # (frames, y, x), in proportion to the light
    window: SensorWindow
    sensor: tuple[int, int]  # width and height
    full_scale: float
    exposure_s: float
    times_s: Array | None = None


class Camera(Protocol):
    """The DIMM's camera, which streams frames."""

    def take(self, window: SensorWindow | None, exposure_s: float) -> CameraFrames | None:
        """Return the frames since the last call, or None if there are none.

        From now on the camera streams `window`, or its whole sensor if that is None. Raises
        TelescopeError while the camera is out of reach.
        """

    def stop(self) -> None: ...

    def take_messages(self) -> list[str]:
        """Return what the camera's driver has said since the last call."""


LONGEST_PULSE_MS = 999  # some mounts cut a longer guide pulse short, and do not say so


class Pointing(NamedTuple):
    """Where a mount points, and what it is doing."""

    ra_deg: float  # of date
    dec_deg: float
    moving: bool  # slewing, parking, unparking or obeying a guide pulse
    parked: bool
    pier_west: bool | None = None  # None for a mount that has no sides
    tracking: bool = True

    @property
    def place(self) -> tuple[float, float]:
        return self.ra_deg, self.dec_deg


class Mount(Protocol):
    """A telescope's mount.

    All methods but `abort` and `take_messages` raise TelescopeError while it is out of reach.
    """

    def pointing(self) -> Pointing: ...

    def slew(self, ra_deg: float, dec_deg: float) -> None:
        """Unpark if need be, go to these coordinates of date, and track."""

    def pulse(self, east_ms: int, north_ms: int) -> None:
        """Send a guide pulse to each axis. North and south may swap with the side of the pier."""

    def guide_rate_arcsec_s(self) -> float:
        """Return how fast a guide pulse turns an axis, in arcseconds per second."""

    def park(self) -> None:
        """Park or, if the mount could not be unparked again, stop tracking."""

    def stop_tracking(self) -> None: ...

    def abort(self) -> None: ...

    def take_messages(self) -> list[str]:
        """Return what the mount's driver has said since the last call."""


class Telescope(NamedTuple):
    """The devices beside the unit. Either may be missing, and `close` releases both."""

    camera: Camera | None = None
    mount: Mount | None = None
    close: Callable[[], None] = lambda: None
