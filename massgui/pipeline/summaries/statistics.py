"""Statistics of rows, for a night or a campaign.

Flagged rows count only as lost time. Emulated rows count only if there is no real one.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from massgui.errors import one_line
from massgui.files.profiles.table import EMPTY, Grid, Table
from massgui.files.results import columns, csv_text, layer_column
from massgui.models.row import Row
from massgui.pipeline.flags import in_words
from restoration.channels import Array

Rows = Sequence[Row] | Table

DAYTIME_S = 6 * 3600  # a longer pause parts two nights, and is no lost time
_MAX_CAUSES = 12  # of lost time, that are named in the summary
_SHORTEST_LOSS_S = 0.5  # less is only rounding


class Quartiles(NamedTuple):
    """The quartiles of one quantity, over `samples` values."""

    samples: int
    q25: float
    median: float
    q75: float


@dataclass(frozen=True, eq=False)
class MedianProfile:
    """The quartiles of each layer's J, in m^(1/3), over `samples` good rows."""

    heights_km: Grid
    samples: int
    q25: Array
    median: Array
    q75: Array
    median_total: float

    @property
    def sum_of_medians(self) -> float:
        """The sum is below the median total, since layers are rarely strong together."""
        return float(self.median.sum()) if self.samples else math.nan

    @property
    def typical(self) -> Array:
        """The medians, scaled up to the median total. NaN if they are all 0."""
        return self.median * self.median_total / (self.sum_of_medians or math.nan)


@dataclass(frozen=True)
class TimeBudget:
    """How the time from the first row of each night to its last was spent."""

    used_s: float
    lost_s: dict[str, float]  # by a row's first flag, `left_out` and `gaps`; the largest first


def caveats(rows: Rows) -> list[str]:
    """Return what to tell the user beside any statistics of these rows."""
    table = Table.of(rows)
    notes = []
    if left_out := np.count_nonzero(~_counted(table)):
        notes.append(f"{left_out} emulated rows among real ones are left out of the statistics")
    if len(_grids(table)) > 1:
        heights = ", ".join(f"{km:g}" for km in common_grid(table))
        notes.append(f"the grids differ, so all layers are shared out onto {heights} km")
    return notes


def quartiles(values: ArrayLike) -> Quartiles:
    """Return the quartiles of the values that exist, interpolated linearly."""
    known = np.asarray(values, dtype=float)
    known = np.sort(known[np.isfinite(known)])
    if not len(known):
        return Quartiles(samples=0, q25=math.nan, median=math.nan, q75=math.nan)
    places = np.array([0.25, 0.5, 0.75]) * (len(known) - 1)
    below = known[np.floor(places).astype(int)]
    above = known[np.ceil(places).astype(int)]
    q25, median, q75 = (below + places % 1 * (above - below)).tolist()
    return Quartiles(samples=len(known), q25=q25, median=median, q75=q75)


def quantities(rows: Rows) -> dict[str, Array]:
    """Return the good rows' values under the names of the result table's columns, NaN for none."""
    return dict(_each_quantity(Table.of(rows)))


def _each_quantity(table: Table) -> Iterator[tuple[str, Array]]:
    """Yield the quantities one by one, since all at once would double a year's memory."""
    if not len(table):
        return
    good = _good(table)
    for column in columns(()):
        if column.index is None and isinstance(EMPTY.get(column.attribute), float):
            yield column.name, table[column.attribute][good]
        elif column.index is not None and not column.name.endswith("_err"):
            yield column.name, table[column.attribute][good, column.index]
    grid, layers = _good_layers(table)
    yield from zip(map(layer_column, grid), layers.T, strict=True)


def quartiles_text(rows: Rows) -> str:
    """Return CSV with the quartiles of each quantity that has values."""
    found = {name: quartiles(values) for name, values in _each_quantity(Table.of(rows))}
    lines = [(name, *levels) for name, levels in found.items() if levels.samples]
    return csv_text([("quantity", "count", "q25", "median", "q75"), *lines])


def common_grid(rows: Rows) -> Grid:
    """Return the coarsest of the rows' grids. A finer one's empty nodes would lower the medians."""
    return min(_grids(Table.of(rows)), key=lambda grid: (len(grid), grid), default=())


def regridded(row: Row, grid: Grid) -> Row:
    """Return a row with its layers shared out onto another grid, as `Table.regridded` does."""
    return row if row.heights_km == grid else Table.of([row]).regridded(grid).rows()[0]


def layer_values(rows: Rows) -> tuple[Grid, Array]:
    """Return the common grid, and J on it, shaped (rows, layers), for the good rows that have J."""
    grid, layers = _good_layers(Table.of(rows))
    if not grid:
        return grid, layers[:0]
    return grid, layers[np.isfinite(layers).all(axis=1)]


def median_profile(rows: Rows) -> MedianProfile:
    """Return the quartiles of each layer over the good rows, on their common grid."""
    grid, values = layer_values(rows)
    q25, median, q75 = np.array([quartiles(layer)[1:] for layer in values.T]).reshape(-1, 3).T
    return MedianProfile(
        heights_km=grid,
        samples=len(values),
        q25=q25,
        median=median,
        q75=q75,
        median_total=quartiles(values.sum(axis=1)).median,
    )


def time_budget(rows: Rows) -> TimeBudget:
    """Return the time that was used, and the time that was lost to each cause."""
    table = Table.of(rows)
    counted, good = _counted(table), _good(table)
    durations_s = table["duration_s"]
    spoiled_s = durations_s * table["left_out"] / (table["samples"] + table["left_out"]).clip(min=1)
    lost_s: dict[str, float] = defaultdict(float)
    for row in np.flatnonzero(counted & ~good):
        lost_s[table["flags"][row][0]] += float(durations_s[row])
    lost_s["left_out"] += float(spoiled_s[good].sum())
    dated = counted & table["dated"]
    lost_s["gaps"] += _gaps_s(table["time_s"][dated], durations_s[dated])
    largest_first = sorted(lost_s.items(), key=lambda item: -item[1])
    return TimeBudget(
        used_s=float((durations_s - spoiled_s)[good].sum()),
        lost_s={cause: time_s for cause, time_s in largest_first if time_s >= _SHORTEST_LOSS_S},
    )


def summary(rows: Rows) -> list[str]:
    """Say in words how much time was used and lost, and how the layers' medians add up."""
    table = Table.of(rows)
    budget, profile = time_budget(table), median_profile(table)
    causes = (
        f"{_duration_text(time_s)} ({_in_words(cause)})" for cause, time_s in budget.lost_s.items()
    )
    lines = [
        f"Good rows: {np.count_nonzero(_good(table))} of {len(table)}",
        f"Time used: {_duration_text(budget.used_s)}",
        one_line(f"Time lost: {', '.join(islice(causes, _MAX_CAUSES)) or 'none'}"),
    ]
    if profile.median_total > 0:
        lines.append(
            f"The layers' medians add up to {profile.sum_of_medians:.2e} m^(1/3), "
            f"{profile.sum_of_medians / profile.median_total:.0%} of the median total, "
            f"{profile.median_total:.2e}"
        )
    return lines


def _duration_text(time_s: float) -> str:
    if time_s < 100:
        return f"{time_s:.0f} s"
    return f"{time_s / 60:.0f} min" if time_s < 6000 else f"{time_s / 3600:.1f} h"


def _in_words(cause: str) -> str:
    return {"gaps": "not measuring", "left_out": "spoiled seconds"}.get(cause) or in_words([cause])


def _counted(table: Table) -> NDArray[np.bool_]:
    """Tell which rows count: the real ones or, if there is none, all."""
    real = np.logical_not(table["emulated"])
    if not real.any():
        return np.ones(len(table), dtype=bool)
    return np.asarray(real)


def _good(table: Table) -> NDArray[np.bool_]:
    return _counted(table) & ~table.flagged


def _grids(table: Table) -> set[Grid]:
    return {grid for grid, _ in groupby(table["heights_km"][_counted(table)].tolist()) if grid}


def _good_layers(table: Table) -> tuple[Grid, Array]:
    """Return the common grid, and each good row's J on it, which is NaN where it has none."""
    grid = common_grid(table)
    return grid, table.intensities_on(grid)[_good(table)]


def _gaps_s(times_s: Array, durations_s: Array) -> float:
    """Return the time between each night's first row and its last that no row covers."""
    if not len(times_s):
        return 0.0
    order = np.argsort(times_s)
    first_rows = np.flatnonzero(np.diff(times_s[order]) > DAYTIME_S) + 1
    total_s = 0.0
    for night in np.split(order, first_rows):
        first, last = night[0], night[-1]
        span_s = times_s[last] - times_s[first] + (durations_s[first] + durations_s[last]) / 2
        total_s += max(float(span_s - durations_s[night].sum()), 0.0)
    return total_s
