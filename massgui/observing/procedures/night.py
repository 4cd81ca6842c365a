"""Observing: stars, backgrounds and accumulations, one after another, night after night."""

import math

from device.errors import TelescopeError
from massgui.observing.conditions import SEEN_BY_PROCEDURES, Level, Trouble
from massgui.observing.procedures.acquisition import (
    NoStarError,
    await_star,
    change_advice,
    change_by_hand,
    wanted_star,
)
from massgui.observing.procedures.background import (
    LEAVE_PROMPT,
    background_due_s,
    background_is_due,
    take_background,
)
from massgui.observing.procedures.context import ProcedureContext
from massgui.observing.procedures.counting import (
    make_safe,
    measure,
    open_night,
    prepare,
    series_s,
    wait,
)
from massgui.observing.procedures.recovery import with_recovery
from massgui.observing.procedures.steering import park, steer_to
from massgui.observing.safety import DaylightError
from massgui.sky.stars import Star
from massgui.sky.times import stamp

_TRY_AGAIN_S = 60.0
_AT_THE_TELESCOPE_S = 30.0
_SHORTEST_DAY_S = 300.0  # in the polar night, one night joins the next


def observe(context: ProcedureContext, duration_s: float = math.inf, nights: float = 0) -> None:
    """Observe from now until daylight or, with `nights`, from each dusk to its dawn.

    `duration_s` counts the seconds on the star.
    """
    run = _ObservingRun(context, duration_s)
    try:
        if nights or context.clock.skips_days:
            _observe_nights(context, run, nights or math.inf)
        else:
            run.until(math.inf)
            if not run.over:
                _end_night(context)
    finally:
        make_safe(context)
        context.bus.update(background_due_s=math.nan)
        if nights and context.telescope.mount:  # nobody is there to see to it
            context.telescope.mount.stop_tracking()


def _observe_nights(context: ProcedureContext, run: "_ObservingRun", nights: float) -> None:
    while nights > 0:
        run.begun = True
        run.until(_wait_for_dusk(context))
        if run.over:
            return
        nights -= 1
        next_dusk_s, _ = context.instrument.site.next_dark_hours(context.clock.now())
        if nights <= 0 or next_dusk_s > context.clock.now() + _SHORTEST_DAY_S:
            _end_night(context)


def _wait_for_dusk(context: ProcedureContext) -> float:
    """Wait until it is dark, and return the time of dawn."""
    announced_s = math.nan
    while True:  # the clock may be set, and the site changed
        now_s = context.clock.now()
        dusk_s, dawn_s = context.instrument.site.next_dark_hours(now_s)
        if now_s >= dusk_s - 1e-3:
            return dawn_s
        if dusk_s != announced_s:
            announced_s = dusk_s
            make_safe(context)
            context.bus.notify(f"Waiting for dusk, at {stamp(dusk_s)} UTC")
            context.bus.update(star=None, airmass=math.nan, background_due_s=math.nan)
            context.begin("Waiting for dusk")
        wait(context, max(min(dusk_s - now_s, context.clock.longest_wait_s), 0.01))


def _end_night(context: ProcedureContext) -> None:
    context.bus.notify("Dawn: observing ends.", Level.WARNING)
    make_safe(context)
    context.bus.clear_condition(*SEEN_BY_PROCEDURES, quietly=True)
    try:
        park(context)
    except TelescopeError as error:
        context.bus.notify(str(error), Level.ERROR)


class _ObservingRun:
    """One run of observing, which may last for several nights.

    The steps of a night. Each prepares the unit, so any can be done again after a mishap.
    """

    def __init__(self, context: ProcedureContext, duration_s: float) -> None:
        self._context = context
        self._left_s = duration_s
        self._until_s = math.inf
        self._found = False  # by hand: the star has come since it was last asked for
        self.begun = False  # from then on, daylight is an end and not an error

    @property
    def over(self) -> bool:
        return self._left_s < series_s(self._context.instrument) / 2

    def until(self, until_s: float) -> None:
        """Observe until this time, or daylight, or the end of the duration."""
        self._until_s = until_s
        try:
            while not self.over and with_recovery(self._context, self._step, self._is_dawn):
                pass
        except DaylightError:
            if not self.begun:
                raise

    def _is_dawn(self) -> bool:
        return self._context.clock.now() >= self._until_s

    def _step(self) -> None:
        context = self._context
        context.job.check()
        open_night(context)
        self.begun = True
        try:
            star = wanted_star(context)
            context.bus.clear_condition(Trouble.NO_STAR_HIGH_ENOUGH)
            if context.telescope.can_point:
                self._steered_step(star)
            else:
                context.bus.clear_condition(Trouble.STAR_NOT_ACQUIRED)
                self._step_by_hand(star)
        except TelescopeError as error:
            self._wait_and_retry(error)

    def _steered_step(self, star: Star) -> None:
        context = self._context
        self._found = False
        steer_to(context, star, self._is_dawn)
        context.bus.clear_condition(Trouble.STAR_NOT_ACQUIRED)
        prepare(context)
        if background_is_due(context):
            take_background(context)
            context.bus.update(background_due_s=background_due_s(context))
            steer_to(context, star, self._is_dawn)
            prepare(context)
        self._measure(change_advice(context), until_star_leaves=False)

    def _wait_and_retry(self, error: TelescopeError) -> None:
        """Report that no star can be had, and wait a minute: cloud passes, and stars rise."""
        context = self._context
        left_s = self._until_s - context.clock.now()
        if isinstance(error, NoStarError):
            context.bus.raise_condition(Trouble.NO_STAR_HIGH_ENOUGH, error)
        elif context.telescope.can_point and left_s > 0:
            context.bus.raise_condition(Trouble.STAR_NOT_ACQUIRED, error)
        else:
            return  # the mount is lost, and the next step asks the observer
        make_safe(context)
        context.bus.clear_condition(Trouble.STAR_LOST, Trouble.UNEXPECTED_FLUX, quietly=True)
        context.begin("Waiting to try again")
        wait(context, min(_TRY_AGAIN_S, left_s))

    def _step_by_hand(self, star: Star) -> None:
        context = self._context
        prepare(context)
        if star != context.status.star:
            change_by_hand(context, star)
            self._found = False
        if self._found:
            # Measuring goes on meanwhile, so a request that nobody sees costs nothing.
            asking = background_is_due(context)
            if self._measure(LEAVE_PROMPT if asking else change_advice(context), asking):
                self._background_by_hand()
            return
        prompt = f"Bring {star.name} into the field."
        self._found = await_star(
            context, in_view=True, prompt=prompt, time_is_up=self._is_dawn, sought=star
        )
        # Whoever has just found the star is still at the telescope, and worth waiting for.
        if self._found and background_is_due(context):
            time_is_up = context.deadline(_AT_THE_TELESCOPE_S)
            if await_star(context, in_view=False, prompt=LEAVE_PROMPT, time_is_up=time_is_up):
                self._background_by_hand()

    def _background_by_hand(self) -> None:
        take_background(self._context)
        self._found = False

    def _measure(self, prompt: str, until_star_leaves: bool) -> bool:
        """Record one accumulation. Return True if it ended because the star left as asked."""
        context = self._context
        instrument = self._context.supervisor.goal.instrument
        asked = (context.job.wants_background, context.bus.request.star)

        def star_has_left() -> bool:
            return until_star_leaves and context.star_watch.steadily(in_view=False)

        def enough() -> bool:
            self._left_s -= series_s(instrument)
            new_request = (context.job.wants_background, context.bus.request.star) != asked
            at_dawn = context.clock.now() > self._until_s + _TRY_AGAIN_S
            return self.over or new_request or at_dawn or star_has_left()

        measure(
            context,
            instrument.samples,
            prompt=prompt,
            enough=enough,
            star_may_leave=until_star_leaves,
        )
        return star_has_left()
