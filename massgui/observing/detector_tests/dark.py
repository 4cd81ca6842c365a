"""The test of the dark counts."""

import numpy as np

from massgui.observing.detector_tests.bench import DetectorBench, fault, per_channel
from massgui.observing.events import Chart, DetectorOutcome
from massgui.observing.procedures.context import ProcedureContext
from restoration.counting.moments import MEANS

SECONDS = 30.0
_MAX_PER_S = 500.0  # a tenth of a faint star in A


def measure(context: ProcedureContext) -> DetectorOutcome:
    """Count without light, and check that each tube gives some pulses but not many."""
    bench = DetectorBench(context, "Counting in the dark", SECONDS)
    per_s = bench.moments(SECONDS)[:, MEANS] * 1e3 / bench.instrument.exposure_ms
    mean = per_s.mean(axis=0)
    times = np.linspace(bench.instrument.base_time_s, SECONDS, len(per_s))
    return DetectorOutcome(
        faults=fault(
            mean > _MAX_PER_S, f"over {_MAX_PER_S:g} a second: stray light, or a noisy tube,"
        )
        + fault(mean == 0, "no count at all"),
        findings=(f"Counts per second: {per_channel(mean, 0)}.",),
        charts=(Chart(x_label="Time (s)", y_label="Dark counts per second", x=times, y=per_s),),
    )
