"""Choosing a star, and having the observer bring it into the field and out again."""

from dataclasses import replace

from device.errors import TelescopeError
from massgui.errors import InputError
from massgui.observing.conditions import Trouble
from massgui.observing.procedures.context import Deadline, ProcedureContext, never
from massgui.observing.procedures.counting import check_daylight, count, point, prepare, set_star
from massgui.observing.procedures.steering import steer_to
from massgui.sky.ranking import Candidate, better_star, rank_stars
from massgui.sky.stars import Star

_LOWEST_DEG = 10.0  # for a star that the observer has chosen, and points at by hand
_JUST_MOVED_S = 300.0


class NoStarError(TelescopeError):
    """No star of the list is above the horizon limit."""


def wanted_star(context: ProcedureContext) -> Star:
    """Return the observer's choice, or the best star. A telescope moved by hand keeps its star.

    Raises InputError for a choice that is too low, and NoStarError.
    """
    request = context.bus.request
    telescope = context.telescope
    current = context.status.star
    chosen = request.star
    if chosen:
        lowest_deg = request.instrument.horizon_deg if telescope.steered_mount else _LOWEST_DEG
        altitude_deg = chosen.direction(request.instrument.site, context.clock.now()).altitude_deg
        is_up = altitude_deg > lowest_deg
        if not is_up and chosen != current:
            _drop_choice(context, chosen)
            raise InputError(f"{chosen.name} is too low, or below the horizon; choose another star")
        if (is_up and (request.keep_star or chosen != current)) or not telescope.can_point:
            return chosen
        _drop_choice(context, chosen)
    if current and not telescope.can_point:
        return current
    ranking = _ranking(context)
    if ranking[0].direction.altitude_deg < request.instrument.horizon_deg:
        raise NoStarError(
            f"No star of the list is above the horizon limit of {request.instrument.horizon_deg:g}°"
        )
    if current and not ranking[0].obstacle and not better_star(current, ranking):
        return current
    return ranking[0].star


def change_advice(context: ProcedureContext) -> str:
    """Return the advice to change star if it is time to, or else nothing."""
    current = context.status.star
    better = better_star(current, _ranking(context)) if current else None
    if not better:
        return ""
    return f"Time to change star: {better.star.name} is at airmass {better.airmass:.2f}."


def change_by_hand(context: ProcedureContext, star: Star) -> None:
    """Ask for another star. The old one must be seen to leave, lest it pass for the new one."""
    just_moved = context.clock.elapsed_s() - context.star_watch.empty_at_s < _JUST_MOVED_S
    if context.status.star and not just_moved:
        await_star(
            context, in_view=False, prompt=f"Move the telescope to {star.name}.", sought=star
        )
    set_star(context, star)


def await_star(
    context: ProcedureContext,
    in_view: bool,
    prompt: str,
    time_is_up: Deadline = never,
    sought: Star | None = None,
) -> bool:
    """Count, without recording, until the star has come or gone. Return False if it has not.

    `sought` is the star that the prompt asks the observer to point at.
    """
    context.recorder.pause()
    activity = "Looking for the star" if in_view else "Waiting for the star to leave"
    context.begin(activity, prompt, sought)
    context.bus.clear_condition(Trouble.STAR_LOST, Trouble.UNEXPECTED_FLUX, quietly=True)
    point(context, in_view)
    context.star_watch.forget()
    while not (time_is_up() or context.telescope.steered_mount):
        if in_view and context.bus.request.star not in (None, context.status.star):
            break  # the observer has chosen another
        count(context)
        if context.star_watch.steadily(in_view):
            return True
    return False


def acquire(context: ProcedureContext) -> None:
    """Show live counts to the person at the telescope, until the next task."""
    check_daylight(context)
    while True:
        steer_to(context, wanted_star(context))
        prepare(context)
        context.begin("Acquiring", sought=context.status.star)
        point(context, at_star=True)
        count(context)


def _ranking(context: ProcedureContext) -> list[Candidate]:
    """Rank the observer's stars, and the one being observed."""
    instrument = context.instrument
    stars = dict.fromkeys(filter(None, [*context.bus.request.stars, context.status.star]))
    return rank_stars(stars, instrument.site, instrument.horizon_deg, context.clock.now())


def _drop_choice(context: ProcedureContext, chosen: Star) -> None:
    context.bus.change_request(lambda x: replace(x, star=None) if x.star == chosen else x)
