"""What the detector tests share: counting, and finding a brightness of the test light."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from device.errors import DeviceError
from device.mass.unit import Light
from massgui.observing.procedures.context import ProcedureContext
from massgui.observing.procedures.counting import count, prepare, series_s
from massgui.observing.unit_control import counting_for
from restoration.channels import CHANNELS, Array
from restoration.counting.moments import MEANS


class DetectorBench:
    """The unit, prepared for a test. It shows one progress for the whole, of about `total_s`."""

    def __init__(self, context: ProcedureContext, activity: str, total_s: float) -> None:
        self.instrument = prepare(context)
        context.begin(activity)
        self._context = context
        self._total_s = total_s
        self._done_s = 0.0

    def moments(self, seconds: float) -> Array:
        """Count for so long, and return the moments of the base times that came whole."""
        rows = []
        for _ in range(max(round(seconds / series_s(self.instrument)), 2)):
            self._done_s += series_s(self.instrument)
            if base_time := count(self._context, min(self._done_s / self._total_s, 1.0)):
                rows.append(base_time.moments)
        if not rows:
            raise DeviceError("No series of the test came whole; run the link test")
        return np.array(rows)

    def counts_per_ms(self, seconds: float) -> Array:
        means: Array = self.moments(seconds)[:, MEANS].mean(axis=0)
        return means / self.instrument.exposure_ms

    def set_light(self, light: Light, level: int) -> None:
        supervisor = self._context.supervisor
        supervisor.want(lights={**supervisor.goal.lights, light: level})

    def set_thresholds(self, thresholds_mv: Iterable[float]) -> None:
        counting = replace(counting_for(self.instrument), thresholds_mv=tuple(thresholds_mv))
        self._context.supervisor.want(counting=counting)

    def light_up(self, counts_per_ms: float, level: int = 1) -> int:
        """Raise the test light until a channel has about this much, and return its level.

        A real light's scale is not known, so no step more than doubles it.
        """
        while True:
            self.set_light("test_light", level)
            shortfall = counts_per_ms / max(self.counts_per_ms(0).max(), 1e-3)
            if level == 255 and shortfall > 20:
                raise DeviceError("The test light gives no counts; check its codes in the table")
            if shortfall < 1.15 or level == 255:
                return level
            level = min(max(round(level * min(shortfall, 2)), level + 1), 255)


def per_channel(values: Iterable[float], digits: int) -> str:
    """Return four values as text, each after the name of its channel."""
    return ", ".join(f"{name} {x:.{digits}f}" for name, x in zip(CHANNELS, values, strict=True))


def fault(bad: Iterable[object], problem: str) -> tuple[str, ...]:
    """Return a fault that names the channels for which `bad` is true, if there are any."""
    names = [name for name, hit in zip(CHANNELS, bad, strict=True) if hit]
    return (f"{problem} in {', '.join(names)}",) if names else ()
