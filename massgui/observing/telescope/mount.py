"""The mount: the only place where it is moved, and where its state changes."""

import math
from contextlib import suppress

import numpy as np

from device.errors import TelescopeError
from device.telescope import Mount, Pointing
from massgui.files.instrument.model import Instrument
from massgui.observing.events import Board, Level
from massgui.observing.glimpse import Glimpse
from massgui.observing.safety import slew_veto
from massgui.observing.status import MountState
from massgui.sky.stars import Star
from restoration.channels import Array

_DEAD_BAND_ARCSEC = 3.0
_LARGEST_CORRECTION_ARCSEC = 20.0
_GUIDE_EVERY_S = 5.0  # a glimpse is a base time old, and must not be acted on twice
_GIVE_UP_S = 300.0  # without spots, before the star is searched for again
_BELOW_LIMIT_DEG = 5.0


class MountControl:
    """`abort` and `nudge` may be called from any thread, and the rest only from the engine's."""

    def __init__(self, mount: Mount, board: Board) -> None:
        self._mount, self._board = mount, board
        self.pointing: Pointing | None = None
        self.star: Star | None = None  # where the last long slew went
        self.home: tuple[float, float] | None = None  # where the mount thinks that star is
        self.holding = False  # the star is in the field
        self.to_sky: Array | None = None  # from pixels to the nudge that moves the star so
        self._moved = False  # by massgui, and perhaps moving still
        self._guided_s = self._seen_s = -math.inf

    @property
    def alive(self) -> bool:
        return self.pointing is not None

    @property
    def moving(self) -> bool:
        return bool(self.pointing and self.pointing.moving)

    def look(self) -> Pointing:
        """Raises TelescopeError."""
        try:
            self.pointing = pointing = self._mount.pointing()
        except TelescopeError as error:
            if self._board.status.mount is not MountState.LOST:
                self._board.notify(f"{error}. Until then, move it by hand.", Level.WARNING)
            self.pointing, self.holding = None, False
            self._set(MountState.LOST)
            raise
        if (state := self._board.status.mount) is MountState.LOST:
            self._board.notify("The mount is back.")
        self._moved &= pointing.moving
        self.holding &= not pointing.parked
        if not (self.holding and state is MountState.GUIDING):
            resting = MountState.PARKED if pointing.parked else MountState.TRACKING
            self._set(MountState.SLEWING if pointing.moving else resting)
        return pointing

    def tend(self, time_s: float, instrument: Instrument, glimpse: Glimpse | None) -> None:
        """Guide, and do not track into the ground."""
        with suppress(TelescopeError):
            pointing = self.look()
            if self.star and not (pointing.moving or pointing.parked):
                altitude_deg = self.star.direction(instrument.site, time_s).altitude_deg
                if altitude_deg < instrument.horizon_deg - _BELOW_LIMIT_DEG:
                    self._board.notify(f"{self.star.name} has set: parking.", Level.WARNING)
                    self.park()
                elif self.holding and glimpse:
                    self._guide(glimpse, instrument)

    def slew(self, ra_deg: float, dec_deg: float, time_s: float, instrument: Instrument) -> None:
        """To coordinates of date. Raises TelescopeError, also if they are forbidden."""
        if veto := slew_veto(instrument.site, instrument.horizon_deg, ra_deg, dec_deg, time_s):
            raise veto
        self.holding, self._moved = False, True
        self._mount.slew(ra_deg, dec_deg)
        self.look()

    def nudge(self, east_arcsec: float, north_arcsec: float) -> None:
        """Raises TelescopeError."""
        pointing = self._mount.pointing()
        if pointing.parked or pointing.moving:
            raise TelescopeError(f"The mount is {'parked' if pointing.parked else 'moving'}; wait")
        self._moved = True
        ms_per_arcsec = 1e3 / self._mount.guide_rate_arcsec_s()
        east_arcsec /= max(math.cos(math.radians(pointing.dec_deg)), 0.05)
        self._mount.pulse(round(east_arcsec * ms_per_arcsec), round(north_arcsec * ms_per_arcsec))

    def hold(self, time_s: float) -> None:
        """The star is in the field: keep it there."""
        self.home, self.holding, self._seen_s = self.look()[:2], True, time_s

    def park(self) -> None:
        """Raises TelescopeError."""
        self.star, self.holding, self._moved = None, False, True
        self._mount.park()
        self.look()

    def abort(self) -> None:
        """Only a motion of ours: on some mounts this stops the tracking too."""
        if self._moved:
            self._mount.abort()
            self.holding = self._moved = False

    def close(self) -> None:
        self.abort()
        self._set(MountState.NONE)

    def _guide(self, glimpse: Glimpse, instrument: Instrument) -> None:
        if (offset := glimpse.offset_px) is None:
            self.holding = glimpse.time_s - self._seen_s < _GIVE_UP_S
            return
        self._seen_s = glimpse.time_s
        if self.to_sky is None or 0 <= glimpse.time_s - self._guided_s < _GUIDE_EVERY_S:
            return
        self._set(MountState.GUIDING)
        self.home = self.look()[:2]
        if np.hypot(*offset) * instrument.dimm_scale_arcsec > _DEAD_BAND_ARCSEC:
            self._guided_s = glimpse.time_s
            step = -0.8 * offset @ self.to_sky
            self.nudge(*step.clip(-_LARGEST_CORRECTION_ARCSEC, _LARGEST_CORRECTION_ARCSEC))

    def _set(self, state: MountState) -> None:
        if state is not self._board.status.mount:
            self._board.update(mount=state)
