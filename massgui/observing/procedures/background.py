"""The sky's light beside the star."""

import numpy as np

from massgui.files.stm.records import Mode
from massgui.observing.conditions import Level
from massgui.observing.procedures.acquisition import await_star, wanted_star
from massgui.observing.procedures.context import ProcedureContext
from massgui.observing.procedures.counting import count, open_night, point, prepare, series_s
from massgui.observing.procedures.steering import steer_to, step_aside
from massgui.observing.status import SkyBackground
from restoration.counting.indices import true_counts
from restoration.counting.moments import MEANS
from restoration.counting.screening import holds_star

LEAVE_PROMPT = "Background is due: move the telescope a few arcminutes off the star."
_TWILIGHT_SUN_DEG = -18.0
_TWILIGHT_SPEED_UP = 6
_STALE = "stale_background"


def background_due_s(context: ProcedureContext) -> float:
    """Return when the next background is due, in seconds since 1970. That may be now."""
    background = context.status.background
    instrument = context.instrument
    now_s = context.clock.now()
    if context.job.wants_background or not background or background.star != context.status.star:
        return now_s
    if now_s < background.time_s:  # the clock was set back
        return now_s
    latest = context.bus.results.rows[-1] if context.bus.results.rows else None
    if latest and latest.time_s > background.time_s and _STALE in latest.flags + latest.notes:
        return now_s
    twilight = instrument.site.sun_altitude_deg(now_s) > _TWILIGHT_SUN_DEG
    return background.time_s + instrument.background_every_s / (
        _TWILIGHT_SPEED_UP if twilight else 1
    )


def background_is_due(context: ProcedureContext) -> bool:
    """Return whether a background is due now, and put the time of the next into the status."""
    due_s = background_due_s(context)
    context.bus.update(background_due_s=due_s)
    return due_s <= context.clock.now()


def take_background(context: ProcedureContext) -> bool:
    """Measure where the telescope points or, if massgui moves it, beside the star.

    Return False if the measurement is refused.
    """
    context.recorder.pause()
    step_aside(context)
    instrument = prepare(context)
    series = max(round(instrument.background_s / series_s(instrument)), 1)
    moments = []
    with context.job.measuring(series * series_s(instrument)):
        point(context, at_star=False)
        context.recorder.begin(Mode.BACKGROUND, instrument)
        context.begin("Measuring the background")
        for done in range(series):
            base_time = count(context, (done + 1) / series)
            if base_time and not context.status.mirror:
                moments.append(base_time.moments)
    context.recorder.pause()
    context.star_watch.forget()
    context.job.wants_background = False
    if not moments:
        mirror = context.status.mirror
        return _refuse(context, "the viewer mirror is in" if mirror else "no series came whole")
    if holds_star(np.array(moments), instrument.exposures):
        return _refuse(context, "there is a star in it")
    means = np.mean(moments, axis=0)[MEANS]
    sky = tuple((true_counts(means, instrument.detectors) / instrument.exposure_ms).tolist())
    context.bus.update(
        background=SkyBackground(
            time_s=context.clock.now(), counts_per_ms=sky, star=context.status.star
        )
    )
    context.bus.notify(f"Background: {' '.join(f'{x:.3g}' for x in sky)} counts/ms")
    return True


def background_alone(context: ProcedureContext) -> None:
    """Take a background while nothing else is going on."""
    open_night(context)
    if context.telescope.steered_mount:
        steer_to(context, wanted_star(context))
    prepare(context)
    if context.telescope.can_point or await_star(context, in_view=False, prompt=LEAVE_PROMPT):
        take_background(context)


def _refuse(context: ProcedureContext, cause: str) -> bool:
    context.bus.notify(f"The background is refused: {cause}.", Level.WARNING)
    return False
