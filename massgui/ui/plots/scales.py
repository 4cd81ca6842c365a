"""Plain arithmetic for axes and items."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from restoration.channels import Array

Ticks = list[tuple[float, str]]

HEIGHT_TICKS: Ticks = [(math.log10(2.0**n), f"{2.0**n:g}") for n in range(-6, 6)]
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def log10(values: Any) -> Array:
    """Return the logarithms. Where there is none the result is NaN, which is drawn as a gap."""
    array = np.asarray(values, dtype=float)
    return np.log10(np.where(array > 0, array, np.nan))


def decade_ticks(lowest: int, highest: int) -> Ticks:
    """Return a tick for each power of ten between these exponents, for an axis of log10."""

    def text(n: int) -> str:
        return f"{10.0**n:g}" if -3 <= n <= 4 else "10" + str(n).translate(_SUPERSCRIPTS)

    return [(n, text(n)) for n in range(lowest, highest + 1)]


def height_edges(heights_km: Sequence[float]) -> Array:
    """Return log10 of the bounds between layers, in km, with one more below and one above."""
    logs = np.log10(heights_km)
    steps = np.diff(logs) if len(logs) > 1 else np.array([0.3])
    between = (logs[:-1] + logs[1:]) / 2
    return np.concatenate([[logs[0] - steps[0] / 2], between, [logs[-1] + steps[-1] / 2]])


def with_ground(heights_km: Sequence[float]) -> tuple[tuple[float, ...], Ticks]:
    """Return the heights in km with the ground layer's added, and the ticks for them.

    A logarithmic axis has no 0, so the ground layer is drawn an octave under the lowest.
    """
    ground_km = heights_km[0] / 2
    above = [tick for tick in HEIGHT_TICKS if tick[0] > math.log10(1.5 * ground_km)]
    return (ground_km, *heights_km), [(math.log10(ground_km), "0"), *above]


def finite_range(values: Any, fallback: tuple[float, float]) -> tuple[float, float]:
    """Return the least and the largest finite value, or `fallback` if there is none."""
    array = np.asarray(values, dtype=float)
    array = array[np.isfinite(array)]
    return (float(array.min()), float(array.max())) if array.size else fallback


def bars(at: Any, low: Any, high: Any) -> tuple[Array, Array]:
    """Return the positions and the ends of error bars, without those that lack an end."""
    ends = np.column_stack([low, high])
    known = np.isfinite(ends).all(axis=1) & np.isfinite(at)
    return np.repeat(np.asarray(at, dtype=float)[known], 2), ends[known].ravel()


def set_points(item: Any, x: Any, y: Any) -> None:
    """Give a scatter plot those of the points that are finite."""
    known = np.isfinite(x) & np.isfinite(y)
    item.setData(np.asarray(x, dtype=float)[known], np.asarray(y, dtype=float)[known])


def linear_ticks(top: float, about: int = 3) -> Ticks:
    """Return about so many round values, from 0 to just below the top."""
    power = 10.0 ** math.floor(math.log10(top / about))
    step = next(x * power for x in (1, 2, 5, 10) if x * power >= 0.75 * top / about)
    return [(x, f"{x:g}") for x in np.arange(0, 0.97 * top, step).tolist()]
