"""The camera and the mount together. Either may be missing."""

from device.telescope import Telescope
from massgui.files.instrument.model import Instrument
from massgui.observing.events import Board
from massgui.observing.glimpse import Glimpse
from massgui.observing.telescope.camera import CameraWatch
from massgui.observing.telescope.mount import MountControl


class Devices:
    def __init__(self, telescope: Telescope, board: Board) -> None:
        camera, mount, self._close = telescope
        self.camera = CameraWatch(camera, board) if camera else None
        self.mount = MountControl(mount, board) if mount else None

    @property
    def sees(self) -> bool:
        return bool(self.camera and self.camera.alive)

    @property
    def streaming(self) -> bool:
        return bool(self.camera and self.camera.running)

    @property
    def glimpse(self) -> Glimpse | None:
        return self.camera.latest if self.camera else None

    def stream(self, wide: bool) -> None:
        """Whole frames while the star is moved about, and otherwise a window round it."""
        if self.camera:
            self.camera.running, self.camera.wide = True, wide

    def tend(self, time_s: float, instrument: Instrument) -> Glimpse | None:
        glimpse = self.camera.tend(time_s, instrument) if self.camera else None
        if self.mount:
            self.mount.tend(time_s, instrument, glimpse)
        return glimpse

    def rest(self) -> None:
        """The mount tracks on, unguided."""
        if self.camera:
            self.camera.stop()
        if self.mount:
            self.mount.holding = False

    def close(self) -> None:
        if self.mount:
            self.mount.close()
        if self.camera:
            self.camera.close()
        self._close()
