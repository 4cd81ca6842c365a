"""Counts in steady light against the threshold, and against the voltage."""

import numpy as np

from massgui.observing.detector_tests.bench import DetectorBench, fault, per_channel
from massgui.observing.events import Chart, DetectorOutcome
from massgui.observing.procedures.context import ProcedureContext
from massgui.observing.procedures.counting import set_voltage
from restoration.channels import Array

# Times the settings in use, with 1 among them. The voltage never goes above its setting.
_THRESHOLDS = np.array([0.4, 0.5, 0.64, 0.8, 1.0, 1.25, 1.56, 2.0, 2.5, 3.2, 4.0])
_VOLTAGES = np.linspace(0.76, 1.0, 9)
_STEP_S = 2.0
SECONDS = _STEP_S * (len(_THRESHOLDS) + 2 * len(_VOLTAGES) + 5)
_COUNTS_PER_MS = 200.0
_PLATEAU = 0.08  # the most that the counts may change over the neighbouring steps


def measure(context: ProcedureContext) -> DetectorOutcome:
    """Scan the threshold and then the voltage, and check that both lie on the plateau."""
    bench = DetectorBench(context, "Scanning the counters", SECONDS)
    instrument = bench.instrument
    bench.light_up(_COUNTS_PER_MS)
    highest_mv = context.supervisor.table.highest_threshold_mv
    thresholds = np.outer(_THRESHOLDS, instrument.threshold_mv).clip(max=highest_mv)
    by_threshold = []
    by_voltage = []
    for step in thresholds.tolist():
        bench.set_thresholds(step)
        by_threshold.append(bench.counts_per_ms(_STEP_S))
    bench.set_thresholds(instrument.threshold_mv)
    volts = _VOLTAGES * instrument.high_voltage_v
    for step in volts.tolist():
        set_voltage(context, step, settle_s=0)
        bench.moments(_STEP_S)  # to settle
        by_voltage.append(bench.counts_per_ms(_STEP_S))
    return _judge(thresholds, np.array(by_threshold), volts, np.array(by_voltage))


def _judge(
    thresholds: Array, by_threshold: Array, volts: Array, by_voltage: Array
) -> DetectorOutcome:
    # A channel that counts nothing is not on a plateau either.
    slopes = (np.abs(by_threshold[2:] - by_threshold[:-2]) + 0.1) / (by_threshold[1:-1] + 0.1)
    in_use = int(np.flatnonzero(_THRESHOLDS == 1)[0])
    slope = slopes[in_use - 1].copy()
    voltage_slope = (np.abs(by_voltage[-1] - by_voltage[-2]) + 0.1) / (by_voltage[-1] + 0.1)
    slopes[thresholds[2:] == thresholds[1:-1]] = np.inf  # the unit's range ends there
    flattest = thresholds[1:-1][slopes.argmin(axis=0), range(4)].round(2)
    better = np.where(slope > _PLATEAU, flattest, thresholds[in_use])
    findings = [
        f"Change over ±25% of the threshold, in %: {per_channel(100 * slope, 1)}.",
        f"Over 3% of the voltage: {per_channel(100 * voltage_slope, 1)}.",
    ]
    improves = bool((better != thresholds[in_use]).any())
    if improves:
        findings.append(f"Flatter thresholds, in mV: {per_channel(better, 2)}.")
    return DetectorOutcome(
        faults=fault(slope > _PLATEAU, "the threshold is off the plateau")
        + fault(voltage_slope > _PLATEAU, "the voltage is too low for the threshold"),
        findings=tuple(findings),
        charts=(
            Chart(
                x_label="Threshold (mV)",
                y_label="Counts per ms",
                x=thresholds,
                y=by_threshold,
                marker_x=thresholds[in_use, 0],
            ),
            Chart(
                x_label="High voltage (V)",
                y_label="Counts per ms",
                x=volts,
                y=by_voltage,
                marker_x=volts[-1],
            ),
        ),
        measured={"threshold_mv": tuple(better.tolist())} if improves else {},
    )
