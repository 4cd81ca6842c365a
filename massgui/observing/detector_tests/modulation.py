"""The statistical test: one modulated light in all channels, through the whole chain to indices."""

import numpy as np

from massgui.observing.detector_tests.bench import DetectorBench, fault, per_channel
from massgui.observing.events import Chart, DetectorOutcome
from massgui.observing.procedures.context import ProcedureContext
from restoration.counting.indices import scintillation_indices

_DEPTHS = (0, 40, 80, 120)  # of 255; a real unit's scale and waveform are not known
_STEP_S = 15.0
SECONDS = _STEP_S * len(_DEPTHS) + 12
_COUNTS_PER_MS = 500.0
_AGREEMENT = 0.02
_DIFFERENTIAL = 0.005  # of the normal index


def measure(context: ProcedureContext) -> DetectorOutcome:
    """Modulate the test light ever more deeply, and check that the channels agree."""
    bench = DetectorBench(context, "Modulating the test light", SECONDS)
    steps = []
    bench.light_up(_COUNTS_PER_MS)
    for depth in _DEPTHS:
        bench.set_light("modulation", depth)
        moments = bench.moments(_STEP_S)
        with np.errstate(all="ignore"):  # a dead channel has no index
            indices = scintillation_indices(
                moments, bench.instrument.detectors, np.zeros(4), bench.instrument.exposures
            )
        steps.append(np.nan_to_num(indices.mean(axis=0), posinf=0, neginf=0))
    normal = np.array(steps)[:, :4]
    differential = np.array(steps)[-1, 4:]
    chart = Chart(
        x_label="Modulation setting",
        y_label="Normal index s²",
        x=np.array(_DEPTHS, dtype=float),
        y=normal,
    )
    if (common := np.median(normal[-1])) < 1e-3:
        return DetectorOutcome(faults=("the light is not modulated",), findings=(), charts=(chart,))
    worst = np.abs(differential).max() / common
    faults = fault(np.abs(normal[-1] / common - 1) > _AGREEMENT, "another index than the rest")
    if worst > _DIFFERENTIAL:
        faults += ("the channels are out of step, or p is wrong",)
    findings = (
        f"Normal indices: {per_channel(normal[-1], 4)}.",
        f"The largest differential index is {worst:.2%} of them.",
    )
    return DetectorOutcome(faults=faults, findings=findings, charts=(chart,))
