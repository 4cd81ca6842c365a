"""One accumulation on the star."""

from collections.abc import Callable

from massgui.files.stm.records import Mode
from massgui.observing.conditions import Trouble
from massgui.observing.procedures.context import ProcedureContext
from massgui.observing.procedures.counting import count, point, series_s

_BACK_AFTER_S = 10.0  # through thick cloud a star shows for a second now and then


def measure(
    context: ProcedureContext,
    series: int,
    mode: Mode = Mode.NORMAL,
    prompt: str = "",
    enough: Callable[[], bool] = lambda: False,
    star_may_leave: bool = False,
) -> None:
    """Record so many base times with a prepared unit. `enough` is asked after each."""
    instrument, mount = context.supervisor.goal.instrument, context.telescope.steered_mount
    with context.job.measuring(series * series_s(instrument)):
        point(context, at_star=True)
        context.recorder.begin(mode, instrument)
        context.begin("Measuring" if mode is Mode.NORMAL else "Measuring the flux", prompt)
        for done in range(series):
            count(context, (done + 1) / series)
            if not star_may_leave:
                _report_star(context)
            if enough() or (mount and mount.stopped):
                return


def _report_star(context: ProcedureContext) -> None:
    bus, watch = context.bus, context.star_watch
    seen_for_s = context.clock.elapsed_s() - watch.empty_at_s
    if watch.steadily(in_view=False):
        bus.raise_condition(Trouble.STAR_LOST, "The star is lost: cloud, or tracking?")
    elif watch.steadily(in_view=True) and seen_for_s >= _BACK_AFTER_S:
        bus.clear_condition(Trouble.STAR_LOST)
    if context.status.condition(Trouble.STAR_LOST):
        bus.clear_condition(Trouble.UNEXPECTED_FLUX)
    elif (warning := watch.steady_warning) is not None:
        bus.set_condition(Trouble.UNEXPECTED_FLUX, warning)
