"""Observing: stars, backgrounds and accumulations, one after another."""

import math
from contextlib import suppress

from device.errors import LinkError, TelescopeError
from massgui.observing.events import Level
from massgui.observing.procedures.acquisition import await_star, change_advice, go_to, wanted_star
from massgui.observing.procedures.background import LEAVE_PROMPT, background_due, take_background
from massgui.observing.procedures.measuring import measure
from massgui.observing.procedures.recovery import with_recovery
from massgui.observing.procedures.steering import park, steer_to
from massgui.observing.safety import DaylightError
from massgui.observing.station import Station
from massgui.sky.times import stamp

_LOOK_AT_CLOCK_S = 30.0
_TRY_AGAIN_S = 60.0
_AT_THE_TELESCOPE_S = 30.0


def observe(station: Station, duration_s: float = math.inf, nights: float = 0) -> None:
    """From now until daylight or, with `nights`, from each dusk to its dawn.

    `duration_s` counts the seconds on the star. The emulator always goes on to the next dusk.
    """
    run = _Run(station, duration_s)
    nights = nights or (math.inf if station.status.emulated else 0)
    try:
        if not nights:
            run.until(math.inf)
        while nights > 0 and not run.over:
            dusk_s, dawn_s = station.instrument.site.next_dark_hours(station.now)
            _wait_for_dusk(station, dusk_s)
            run.until(dawn_s)
            nights -= 1
    finally:
        with suppress(LinkError):  # the engine's own watch finds that, and reconnects
            station.rest()


def _wait_for_dusk(station: Station, dusk_s: float) -> None:
    if station.now < dusk_s:
        with suppress(LinkError):
            station.rest()
        station.board.notify(f"Waiting for dusk, at {stamp(dusk_s)} UTC")
        station.begin("Waiting for dusk")
        station.board.update(star=None, airmass=math.nan)
    while (left_s := dusk_s - station.now) > 0:
        station.wait(left_s if station.status.emulated else min(left_s, _LOOK_AT_CLOCK_S))


class _Run:
    def __init__(self, station: Station, duration_s: float) -> None:
        self._station, self._left_s = station, duration_s
        self._until_s, self._trouble = math.inf, ""
        self._found = False  # by hand: the star has come since it was last asked for

    @property
    def over(self) -> bool:
        return self._left_s < self._station.base_time_s / 2 or self._station.wishes.finish

    def until(self, until_s: float) -> None:
        station, self._until_s, begun = self._station, until_s, False
        try:
            while not self.over and station.now < until_s:
                with_recovery(station, self._step, until_s)
                begun = True
        except DaylightError:
            if not begun:
                raise
        if not self.over:
            station.board.notify(
                "Dawn: observing ends, and the high voltage goes off.", Level.WARNING
            )
            try:
                with suppress(LinkError):
                    station.rest()
                park(station)
            except TelescopeError as error:
                station.board.notify(str(error), Level.ERROR)

    def _step(self) -> None:
        station = self._station
        station.open_night()
        if station.moves_telescope:
            self._found = False
            self._steered_step()
        else:
            station.prepare()
            self._step_by_hand()

    def _steered_step(self) -> None:
        station = self._station
        try:
            steer_to(station, star := wanted_star(station), self._until_s)
            station.prepare()
            if background_due(station):
                take_background(station)
                steer_to(station, star, self._until_s)
                station.prepare()
        except TelescopeError as error:
            self._hold_off(error)
        else:
            self._trouble = ""
            self._measure(change_advice(station), asking=False)

    def _hold_off(self, error: TelescopeError) -> None:
        """Cloud passes and stars rise, so the night goes on."""
        station = self._station
        if not station.moves_telescope or self.over or station.now >= self._until_s:
            return
        if self._trouble != str(error):
            self._trouble = str(error)
            station.board.notify(f"{error}. massgui keeps trying.", Level.WARNING)
        station.rest()
        station.begin("Waiting to try again")
        station.wait(min(_TRY_AGAIN_S, self._until_s - station.now))

    def _step_by_hand(self) -> None:
        station = self._station
        if (star := wanted_star(station)) != station.status.star:
            go_to(station, star)
            self._found = False
        if not self._found:
            prompt = f"Bring {star.name} into the field."
            self._found = await_star(station, True, prompt, self._until_s)
            # Whoever has just found the star is still at the telescope, and worth waiting for.
            patience_s = min(station.now + _AT_THE_TELESCOPE_S, self._until_s)
            due = self._found and background_due(station)
            if due and await_star(station, False, LEAVE_PROMPT, patience_s):
                self._background_by_hand()
        else:
            # Measuring goes on meanwhile, so a request that nobody sees costs nothing.
            asking = background_due(station)
            if self._measure(LEAVE_PROMPT if asking else change_advice(station), asking):
                self._background_by_hand()

    def _background_by_hand(self) -> None:
        take_background(self._station)
        self._found = False

    def _measure(self, prompt: str, asking: bool) -> bool:
        """One accumulation. True if it ended because the star left when it was asked to."""
        station, left = self._station, False
        wished = (station.wishes.background, station.wishes.star)

        def enough(gone: bool) -> bool:
            nonlocal left
            self._left_s -= station.base_time_s
            left = asking and gone
            new_wish = (station.wishes.background, station.wishes.star) != wished
            return left or new_wish or self._left_s < station.base_time_s / 2

        measure(station, station.instrument.samples, prompt=prompt, enough=enough)
        return left
