"""Whether a quantity that is measured every night has changed, and since when."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from restoration.channels import Array

FEWEST_NIGHTS = 3
_LEAST_GAIN = 25.0  # in χ²: five errors, since many nights and lengths are tried
_OUTLIER_ERRORS = 4.0
_RAMP_NIGHTS = np.unique(np.geomspace(1, 1000, 40).round())  # the lengths tried; 1 is a step
_MEDIAN_OF_ABS_NORMAL = 0.6745


@dataclass(frozen=True)
class Drift:
    """A change from one level to another. Nights are given by their places in the series."""

    first: int  # the first night that had left the old level
    last: int  # the night on which the new level was reached, or else the latest one
    before: float
    after: float


def find_drifts(values: Array, errors: Array, least_change: float) -> list[Drift]:
    """Return the significant changes of at least this size, in the order of time.

    There is a value for each night, or NaN. A change is a step, or a ramp of any length. A single
    odd night between two ordinary ones is no change.
    """
    nights = np.flatnonzero(np.isfinite(values))
    if len(nights) < FEWEST_NIGHTS:
        return []
    known, stated = values[nights], errors[nights]
    # The nights may scatter by more than their errors say.
    steps = np.abs(np.diff(known)) / np.hypot(stated[1:], stated[:-1])
    understatement = max(np.quantile(steps, 0.5, method="lower") / _MEDIAN_OF_ABS_NORMAL, 1.0)
    usual = known.copy()
    usual[1:-1] = np.median([known[:-2], known[1:-1], known[2:]], axis=0)
    ordinary = np.abs(known - usual) < _OUTLIER_ERRORS * understatement * stated
    series = _Series(values=values, errors=understatement * errors, least_change=least_change)
    return series.drifts(nights[ordinary])


@dataclass(frozen=True, eq=False)
class _Series:
    """One quantity's value and error for each night, in which changes are looked for."""

    values: Array
    errors: Array
    least_change: float

    def drifts(self, nights: NDArray[np.intp]) -> list[Drift]:
        """Find the greatest change among these nights, and then any before it and after it."""
        drift = self._best_ramp(nights)
        if drift is None:
            return []
        earlier = self.drifts(nights[nights < drift.first])
        later = self.drifts(nights[nights >= drift.last])
        # The other changes have pulled this one's levels, so it is fitted again between them.
        if earlier:
            nights = nights[nights >= earlier[-1].last]
        if later:
            nights = nights[nights < later[0].first]
        if earlier or later:
            drift = self._best_ramp(nights)
        return [*earlier, drift, *later] if drift else [*earlier, *later]

    def _best_ramp(self, nights: NDArray[np.intp]) -> Drift | None:
        """Return the ramp that lowers χ² most against a constant, if it does so significantly."""
        if len(nights) < FEWEST_NIGHTS:
            return None
        values = self.values[nights]
        weights = self.errors[nights] ** -2
        mean = np.average(values, weights=weights)
        best = None
        best_gain = _LEAST_GAIN
        for first in range(FEWEST_NIGHTS - 1, len(nights)):
            # There is a row for each length of the ramp, which rises from 0 to 1.
            ramps = ((np.arange(len(nights)) - first + 1) / _RAMP_NIGHTS[:, None]).clip(0, 1)
            ramps /= ramps[:, -1:]
            ramp_means = np.average(ramps, axis=1, weights=weights)
            centred = ramps - ramp_means[:, None]
            overlaps = centred @ (weights * (values - mean))
            changes = overlaps / (centred**2 @ weights)
            length = np.argmax(changes * overlaps)
            change = changes[length]
            gain = changes[length] * overlaps[length]
            if gain > best_gain and abs(change) >= self.least_change:
                before = mean - change * ramp_means[length]
                best_gain = gain
                best = Drift(
                    first=int(nights[first]),
                    last=int(nights[ramps[length].argmax()]),
                    before=float(before),
                    after=float(before + change),
                )
        return best
