"""What the detector tests share: counting, and finding a brightness of the test light."""

from collections.abc import Iterable

import numpy as np

from device.errors import DeviceError
from massgui.observing.station import Station
from restoration.channels import CHANNELS, Array
from restoration.counting.moments import MEANS


class Bench:
    """Shows one progress for a whole test, of about `total_s`."""

    def __init__(self, station: Station, activity: str, total_s: float) -> None:
        station.prepare(record=False)
        station.begin(activity)
        self._station, self._total_s, self._done_s = station, total_s, 0.0

    def moments(self, seconds: float) -> Array:
        station, rows = self._station, []
        for _ in range(max(round(seconds / station.base_time_s), 2)):
            self._done_s += station.base_time_s
            if second := station.count(min(self._done_s / self._total_s, 1.0)):
                rows.append(second.moments)
        if not rows:
            raise DeviceError("No series of the test came whole; run the link test")
        return np.array(rows)

    def counts_per_ms(self, seconds: float) -> Array:
        means: Array = self.moments(seconds)[:, MEANS].mean(axis=0)
        return means / self._station.instrument.exposure_ms

    def light_up(self, counts_per_ms: float, level: int = 1) -> int:
        """Raise the test light until a channel has about this much, and return its level.

        A real light's scale is not known, so no step more than doubles it.
        """
        while True:
            self._station.hardware.unit.set_light("test_light", level)
            shortfall = counts_per_ms / max(self.counts_per_ms(0).max(), 1e-3)
            if level == 255 and shortfall > 20:
                raise DeviceError("The test light gives no counts; check its codes in the table")
            if shortfall < 1.15 or level == 255:
                return level
            level = min(max(round(level * min(shortfall, 2)), level + 1), 255)


def per_channel(values: Iterable[float], digits: int) -> str:
    return ", ".join(f"{name} {x:.{digits}f}" for name, x in zip(CHANNELS, values, strict=True))


def fault(bad: Iterable[object], problem: str) -> tuple[str, ...]:
    names = [name for name, hit in zip(CHANNELS, bad, strict=True) if hit]
    return (f"{problem} in {', '.join(names)}",) if names else ()
