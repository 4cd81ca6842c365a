"""The camera and the mount together. Either may be missing."""

from device.scheduling import Scheduler
from device.telescope import Telescope
from massgui.observing.bus import EventBus
from massgui.observing.events import DimmSample
from massgui.observing.telescope.camera import CameraControl
from massgui.observing.telescope.mount import MountControl


class TelescopeControl:
    """What the procedures use of the camera and the mount."""

    def __init__(self, devices: Telescope, bus: EventBus, scheduler: Scheduler) -> None:
        self._bus = bus
        self._close_devices = devices.close
        self.camera = CameraControl(devices.camera, bus, scheduler) if devices.camera else None
        self.mount = MountControl(devices.mount, bus, scheduler) if devices.mount else None
        # An emulator's unit has a module that stands for a telescope.
        self._unit_points_itself = bus.status.emulated and not devices.mount

    @property
    def can_point(self) -> bool:
        """Whether massgui points the telescope. If not, it asks the observer to."""
        return self.steered_mount is not None or self.points_by_scene

    @property
    def steered_mount(self) -> MountControl | None:
        """The mount, if massgui is to point it and can."""
        if self.mount and self.mount.alive and not self._bus.request.by_hand:
            return self.mount
        return None

    @property
    def points_by_scene(self) -> bool:
        """Whether naming the scene is all that it takes to point at it."""
        return self._unit_points_itself and not self._bus.request.by_hand

    @property
    def has_working_camera(self) -> bool:
        return bool(self.camera and self.camera.alive)

    @property
    def streaming(self) -> bool:
        return bool(self.camera and self.camera.running)

    @property
    def sample(self) -> DimmSample | None:
        """What the camera showed last."""
        return self.camera.latest if self.camera else None

    def stream(self, wide: bool) -> None:
        """Take whole frames while the star is moved about, and otherwise a window round it."""
        if self.camera:
            self.camera.running = True
            self.camera.wide = wide

    def poll(self) -> DimmSample | None:
        """Measure the new frames, and guide on them. Call it about once a base time."""
        sample = self.camera.poll() if self.camera else None
        if self.mount:
            self.mount.watch()
            if sample:
                self.mount.guide(sample)
        return sample

    def abort(self) -> None:
        if self.mount:
            self.mount.abort()

    def stop_guiding(self) -> None:
        """Stop the camera. The mount tracks on, and its limits are still watched."""
        if self.camera:
            self.camera.stop()
        if self.mount:
            self.mount.holding = False

    def close(self) -> None:
        if self.mount:
            self.mount.close()
        if self.camera:
            self.camera.close()
        self._close_devices()
