"""The link test. A real unit's pattern is not known, so it only has to be the same each time."""

import numpy as np

from massgui.observing.events import Chart, DetectorOutcome
from massgui.observing.procedures.context import ProcedureContext
from massgui.observing.procedures.counting import switch_off
from massgui.observing.unit_control import counting_for

SERIES = 30


def measure(context: ProcedureContext) -> DetectorOutcome:
    """Ask for the test pattern again and again, and check that it comes whole and alike."""
    supervisor = context.supervisor
    switch_off(context)
    supervisor.want(counting=counting_for(context.instrument), test_pattern=True)
    supervisor.discard_series()
    context.begin("Testing the link")
    whole = []
    lost_blocks = 0
    arrived = np.zeros((SERIES, 4))
    for done in range(SERIES):
        series = supervisor.count(context.job.is_cancelled)
        context.job.check()
        context.bus.update(progress=(done + 1) / SERIES)
        if series and series.counts is not None:
            whole.append(series.counts)
            arrived[done] = (series.counts == whole[0]).sum(axis=0)
        elif series:
            lost_blocks += series.lost_blocks
    faults = []
    if lost_blocks:
        faults.append(f"blocks lost: {lost_blocks}")
    if changed := sum(not np.array_equal(counts, whole[0]) for counts in whole):
        faults.append(f"the pattern differs in {changed} series")
    return DetectorOutcome(
        faults=tuple(faults),
        findings=(f"{len(whole)} of {SERIES} series came whole.",),
        charts=(
            Chart(
                x_label="Series",
                y_label="Words that came right",
                x=np.arange(1.0, SERIES + 1),
                y=arrived,
            ),
        ),
    )
