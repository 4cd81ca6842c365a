"""The link test. A real unit's pattern is not known, so it only has to be the same each time."""

import numpy as np

from massgui.observing.hardware import counting
from massgui.observing.report import Chart, Report
from massgui.observing.station import Station

SERIES = 30


def measure(station: Station) -> Report:
    station.rest()
    station.hardware.configure(counting(station.instrument))
    station.begin("Testing the link")
    whole, lost_blocks = [], 0
    arrived = np.zeros((SERIES, 4))
    for done in range(SERIES):
        series = station.hardware.unit.read_series(station.cancel.is_set, pattern=True)
        station.clock.counted(station.base_time_s)
        station.check()
        station.board.update(progress=(done + 1) / SERIES)
        lost_blocks += series.lost_blocks
        if series.counts is not None:
            whole.append(series.counts)
            arrived[done] = (series.counts == whole[0]).sum(axis=0)
    changed = sum(not np.array_equal(counts, whole[0]) for counts in whole)
    faults = (f"blocks lost: {lost_blocks}",) * bool(lost_blocks)
    faults += (f"the pattern differs in {changed} series",) * bool(changed)
    chart = Chart("Series", "Words that came right", np.arange(1.0, SERIES + 1), arrived)
    return Report(faults, (f"{len(whole)} of {SERIES} series came whole.",), (chart,))
