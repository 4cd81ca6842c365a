"""One accumulation on the star."""

from collections.abc import Callable

from massgui.files.stm.records import Mode
from massgui.observing.conditions import Trouble
from massgui.observing.procedures.context import Context
from massgui.observing.procedures.counting import count, point, series_s


def measure(
    context: Context,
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


def _report_star(context: Context) -> None:
    bus, watch = context.bus, context.star_watch
    if watch.steadily(in_view=False):
        bus.raise_condition(Trouble.STAR_LOST, "The star is lost: cloud, or tracking?")
    elif watch.steadily(in_view=True):
        bus.clear_condition(Trouble.STAR_LOST)
    if (warning := watch.steady_warning) is not None:
        bus.set_condition(Trouble.UNEXPECTED_FLUX, warning)
