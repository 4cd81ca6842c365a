"""The mount: the only code that moves it, and a thread that watches its limits at all times."""

import math
import threading
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from device.errors import TelescopeError
from device.scheduling import Scheduler
from device.telescope import LONGEST_PULSE_MS, Mount, Pointing
from massgui.observing.bus import EventBus
from massgui.observing.conditions import Level, Trouble
from massgui.observing.events import DimmSample
from massgui.observing.safety import MountLimit, mount_limit, slew_veto
from massgui.observing.status import MountState
from massgui.sky.stars import Star
from restoration.channels import Array

LARGEST_PULSED_ARCSEC = 60.0  # a larger offset is made by a goto
_DEAD_BAND_ARCSEC = 3.0
_LARGEST_CORRECTION_ARCSEC = 20.0
_GUIDE_EVERY_S = 5.0  # a sample is a base time old, and must not be acted on twice
_GIVE_UP_S = 300.0  # without spots, before the star is searched for again
_WATCH_S = 1.0
_PULSING_WATCH_S = 0.2


class MountControl:
    """Slews, nudges and guides the mount, and stops it at its limits.

    Any thread may call it. Nothing here waits, since no call to a `Mount` does.
    """

    def __init__(self, mount: Mount, bus: EventBus, scheduler: Scheduler) -> None:
        self._mount = mount
        self._bus = bus
        self.pointing: Pointing | None = None  # None while the mount is out of reach
        self.star: Star | None = None  # where the last long slew went
        self.home: tuple[float, float] | None = None  # where the mount thinks that star is
        self.holding = False  # the star is in the field
        self.pixels_to_arcsec: Array | None = (
            None  # from pixels to the nudge that moves the star so
        )
        self.north_sense = 0  # 1 if a pulse north raises the declination, -1 if not, 0 if unknown
        self._pier_west: bool | None = None
        self._moving_for_us = self._has_steered = False
        self._pending_pulses_ms = np.zeros(
            2, int
        )  # pulses east and north that are still to be sent
        self._stop_order: Callable[[], None] | None = None  # pursued until the mount obeys
        self._guided_s = self._seen_s = -math.inf
        self._lock = threading.RLock()
        self._closing = False
        self._wake = scheduler.flag()
        self.watch()
        self._ended = scheduler.start("mount", self._run)

    @property
    def alive(self) -> bool:
        return self.pointing is not None

    @property
    def stopped(self) -> bool:
        """Whether the mount is known not to follow the sky."""
        pointing = self.pointing
        return bool(pointing and (pointing.parked or not (pointing.tracking or pointing.moving)))

    def read_pointing(self) -> Pointing:
        """Ask where the mount is, and send it the next pulse that it is owed.

        Raises TelescopeError.
        """
        with self._lock:
            try:
                pointing = self._mount.pointing()
                if self._pending_pulses_ms.any() and not pointing.moving:
                    pulse_ms = self._pending_pulses_ms.clip(-LONGEST_PULSE_MS, LONGEST_PULSE_MS)
                    self._pending_pulses_ms -= pulse_ms
                    self._mount.pulse(*pulse_ms.tolist())
                    pointing = pointing._replace(moving=True)
            except TelescopeError as error:
                self.pointing = None
                self.holding = False
                self._pending_pulses_ms[:] = 0
                self._show(MountState.LOST, None)
                self._bus.raise_condition(Trouble.MOUNT_LOST, error)
                raise
            if pointing.pier_west != self._pier_west:  # any goto may turn the mount over
                self._pier_west = pointing.pier_west
                self.north_sense = 0
                self.pixels_to_arcsec = self.home = None
            self.pointing = pointing
            if not pointing.moving:
                self._moving_for_us = False
            if self.stopped:
                self.holding = False
            self._show(self._state(pointing), pointing.pier_west)
            self._bus.clear_condition(Trouble.MOUNT_LOST)
            return pointing

    def watch(self) -> None:
        """Stop the mount at its limits, and pass on what its driver says."""
        with self._lock, suppress(TelescopeError):
            for message in self._mount.take_messages():
                level = Level.WARNING if message.startswith(("[WARNING", "[ERROR")) else Level.INFO
                self._bus.notify(f"The mount's driver says: {message}", level)
            pointing = self.read_pointing()
            instrument = self._bus.request.instrument
            limit = mount_limit(
                instrument.site, instrument.horizon_deg, pointing, self._bus.clock.now()
            )
            if limit:
                self._bus.raise_condition(Trouble.MOUNT_AT_LIMIT, limit.value)
                self._stop_with(
                    self._mount.park if limit is MountLimit.SUN else self._mount.stop_tracking
                )
            elif self._stop_order and not pointing.moving:
                if self.stopped:
                    self._stop_order = None
                else:
                    self._stop_with(self._stop_order)

    def slew(self, ra_deg: float, dec_deg: float) -> None:
        """Go to coordinates of date. Raises TelescopeError, also if they are forbidden."""
        instrument = self._bus.request.instrument
        now_s = self._bus.clock.now()
        if veto := slew_veto(instrument.site, instrument.horizon_deg, ra_deg, dec_deg, now_s):
            raise veto
        with self._lock:
            self.holding = False
            self._pending_pulses_ms[:] = 0
            self._stop_order = None
            self._moving_for_us = self._has_steered = True
            self._mount.slew(ra_deg, dec_deg)
            self._bus.clear_condition(Trouble.MOUNT_AT_LIMIT)
            self.read_pointing()

    def nudge(self, east_arcsec: float, north_arcsec: float) -> None:
        """Move by so much on the sky, by guide pulses or a goto. Raises TelescopeError."""
        with self._lock:
            pointing = self.read_pointing()
            if self.stopped or pointing.moving:
                state = "moving; wait" if pointing.moving else "parked or stopped; choose a star"
                raise TelescopeError(f"The mount is {state}")
            ra_arcsec = east_arcsec / max(math.cos(math.radians(pointing.dec_deg)), 0.05)
            if math.hypot(east_arcsec, north_arcsec) > LARGEST_PULSED_ARCSEC:
                dec_deg = pointing.dec_deg + (self.north_sense or 1) * north_arcsec / 3600
                self.slew(pointing.ra_deg + ra_arcsec / 3600, max(min(dec_deg, 90), -90))
                return
            ms_per_arcsec = 1e3 / self._mount.guide_rate_arcsec_s()
            self._pending_pulses_ms = np.rint(
                np.array([ra_arcsec, north_arcsec]) * ms_per_arcsec
            ).astype(int)
            self._moving_for_us = True
            self.read_pointing()
        self._wake.set()

    def hold(self) -> None:
        """Take note that the star is in the field, and is to be kept there."""
        with self._lock:
            self.home = self.read_pointing().place
            self.holding = True
            self._seen_s = self._bus.clock.elapsed_s()

    def guide(self, sample: DimmSample) -> None:
        """Correct for the star's offset in this sample, if the star is being held."""
        now_s = self._bus.clock.elapsed_s()
        with self._lock, suppress(TelescopeError):
            if not (self.holding and self.pointing):
                return
            if (offset := sample.offset_px) is None:
                self.holding = now_s - self._seen_s < _GIVE_UP_S
                return
            self._seen_s = now_s
            if self.pointing.moving:
                self._guided_s = now_s
            if self.pixels_to_arcsec is None or now_s - self._guided_s < _GUIDE_EVERY_S:
                return
            self._show(MountState.GUIDING, self.pointing.pier_west)
            self.home = self.pointing.place
            scale_arcsec = self._bus.request.instrument.dimm_scale_arcsec
            if np.hypot(*offset) * scale_arcsec > _DEAD_BAND_ARCSEC:
                self._guided_s = now_s
                step = -0.8 * offset @ self.pixels_to_arcsec
                self.nudge(*step.clip(-_LARGEST_CORRECTION_ARCSEC, _LARGEST_CORRECTION_ARCSEC))

    def park(self) -> None:
        """Park, now or as soon as the mount is back. Raises TelescopeError."""
        self._moving_for_us = True
        self._stop_with(self._mount.park)
        self._bus.clear_condition(Trouble.MOUNT_AT_LIMIT)

    def stop_tracking(self) -> None:
        """Stop a mount that massgui has pointed, now or as soon as it is back."""
        with self._lock, suppress(TelescopeError):
            if self._has_steered and not (self._stop_order or self.stopped):
                self.abort()
                self._stop_with(self._mount.stop_tracking)

    def abort(self) -> None:
        """End a slew or a nudge of massgui's own. On some mounts this ends the tracking too."""
        with self._lock:
            self._pending_pulses_ms[:] = 0
            if self._moving_for_us:
                self._mount.abort()
                self.holding = self._moving_for_us = False
                self._stop_order = None

    def close(self) -> None:
        """Stop the mount's tracking, since nobody will watch its limits from now on."""
        self._closing = True
        self._wake.set()
        self._ended.wait()
        self.abort()
        self.stop_tracking()
        self.watch()
        if self._stop_order and not self.alive:
            self._bus.notify("The mount may still be tracking. Stop it by hand.", Level.ERROR)
        self._bus.clear_condition(Trouble.MOUNT_LOST, Trouble.MOUNT_AT_LIMIT, quietly=True)
        self._show(MountState.NONE, None)

    def _run(self) -> None:
        while not self._closing:
            self._wake.wait(_PULSING_WATCH_S if self._pending_pulses_ms.any() else _WATCH_S)
            self._wake.clear()
            try:
                self.watch()
            except Exception as error:  # whatever it is, the limits must be looked at again
                self._bus.raise_condition(Trouble.MOUNT_LOST, error)

    def _stop_with(self, order: Callable[[], None]) -> None:
        """Give an order to park or to stop tracking. `watch` repeats it until it is obeyed."""
        with self._lock:
            self.star = None
            self.holding = False
            self._pending_pulses_ms[:] = 0
            self._stop_order = order
            order()
            self.read_pointing()

    def _state(self, pointing: Pointing) -> MountState:
        if self.holding and self._bus.status.mount is MountState.GUIDING:
            return MountState.GUIDING
        if pointing.moving:
            return MountState.SLEWING
        if pointing.parked:
            return MountState.PARKED
        return MountState.TRACKING if pointing.tracking else MountState.STOPPED

    def _show(self, state: MountState, pier_west: bool | None) -> None:
        if (state, pier_west) != (self._bus.status.mount, self._bus.status.pier_west):
            self._bus.update(mount=state, pier_west=pier_west)
