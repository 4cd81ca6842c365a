"""The test of the non-Poisson factor p and the dead time t.

In steady light of m counts, the variance over the mean is p (1 - m t)². So p shows in faint light,
and t in bright light.
"""

import numpy as np

from massgui.observing.detector_tests.bench import DetectorBench, fault, per_channel
from massgui.observing.events import Chart, DetectorOutcome
from massgui.observing.procedures.context import ProcedureContext
from restoration.channels import Array
from restoration.counting.moments import LAG_0, MEANS

# Counts per ms, and for how long. A million exposures measure a variance to 0.14%.
_STEPS = ((100.0, 1000.0), (1500.0, 20.0), (3000.0, 40.0), (5000.0, 140.0))
SECONDS = sum(seconds for _, seconds in _STEPS) + 25
_USUAL_P = (0.98, 1.15)
_USUAL_DEAD_TIME_NS = (3.0, 60.0)


def measure(context: ProcedureContext) -> DetectorOutcome:
    """Count in the test light at four brightnesses, and fit each channel's p and dead time."""
    bench = DetectorBench(context, "Measuring the noise", SECONDS)
    instrument = bench.instrument
    level = 1
    steps = []
    for counts_per_ms, seconds in _STEPS:
        level = bench.light_up(min(counts_per_ms, instrument.most_counts_per_ms / 3), level)
        steps.append(bench.moments(seconds))
    per_ms = np.array([x[:, MEANS].mean(axis=0) for x in steps]) / instrument.exposure_ms
    ratios = np.array([(x[:, LAG_0][:, :4] * x[:, MEANS]).mean(axis=0) for x in steps])
    exposures = np.array([len(x) for x in steps]) * instrument.exposures
    chart = Chart(
        x_label="Counts per ms", y_label="Variance / mean", x=per_ms, y=ratios, from_zero=False
    )
    if dead := fault(per_ms[-1] < 2 * per_ms[0] + 1, "the counts do not follow the test light"):
        return DetectorOutcome(faults=dead, findings=(), charts=(chart,))

    fits = [_fit(per_ms[:, i], ratios[:, i], exposures) for i in range(4)]
    p, p_error, dead_ns, dead_error = np.array(fits).T
    faults = fault((p < _USUAL_P[0]) | (p > _USUAL_P[1]), "an unlikely non-Poisson factor")
    odd_dead_time = (dead_ns < _USUAL_DEAD_TIME_NS[0]) | (dead_ns > _USUAL_DEAD_TIME_NS[1])
    faults += fault(odd_dead_time, "an unlikely dead time (is the light steady?)")
    findings = (
        f"Non-Poisson factor: {per_channel(p, 3)}, ±{p_error.max():.3f}.",
        f"Dead time in ns: {per_channel(dead_ns, 1)}, ±{dead_error.max():.1f}.",
    )
    measured = {"non_poisson": p.round(3), "dead_time_ns": dead_ns.round(1)}
    stored = {name: tuple(values.tolist()) for name, values in measured.items() if not faults}
    return DetectorOutcome(faults=faults, findings=findings, charts=(chart,), measured=stored)


def _fit(per_ms: Array, ratios: Array, exposures: Array) -> tuple[float, float, float, float]:
    """Return p and the dead time in ns, each with its error, from √ratio = √p (1 - m t)."""
    weights = np.sqrt(2 * exposures / ratios.clip(min=1e-3))
    (slope, root), covariance = np.polyfit(per_ms, np.sqrt(ratios), 1, w=weights, cov="unscaled")
    slope_error, root_error = np.sqrt(np.diag(covariance))
    return root**2, 2 * root * root_error, -slope / root * 1e6, slope_error / root * 1e6
