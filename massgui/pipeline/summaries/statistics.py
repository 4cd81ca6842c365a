"""Statistics of rows, for a night or a campaign.

Flagged rows count only as lost time. Emulated rows count only if there is no real one.
"""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from massgui.errors import one_line
from massgui.files.results import Row, csv_text, layer_column, row_values
from massgui.pipeline.flags import in_words
from restoration.channels import Array
from restoration.layers.grids import regridding_matrix

Grid = tuple[float, ...]  # km

_DAYTIME_S = 6 * 3600  # a longer pause parts two nights, and is no lost time
_MOST_CAUSES = 12
_OF_A_LAYER = re.compile(r"\dkm")
_NOT_QUANTITIES = ("time_utc", "star", "flags", "dimm_flags", "samples", "left_out", "emulated")


class Quartiles(NamedTuple):
    samples: int
    q25: float
    median: float
    q75: float


@dataclass(frozen=True, eq=False)
class MedianProfile:
    heights_km: Grid
    samples: int
    q25: Array
    median: Array
    q75: Array
    median_total: float

    @property
    def sum_of_medians(self) -> float:
        """Below the median total, since layers are rarely strong at the same time."""
        return float(self.median.sum()) if self.samples else math.nan

    @property
    def typical(self) -> Array:
        """The medians, scaled up to the median total. NaN if they are all 0."""
        return self.median * self.median_total / (self.sum_of_medians or math.nan)


@dataclass(frozen=True)
class TimeBudget:
    """From the first row of each night to its last."""

    used_s: float
    lost_s: dict[str, float]  # by a row's first flag, `left_out` and `gaps`; the largest first


def good_rows(rows: Sequence[Row]) -> list[Row]:
    return [row for row in _counted(rows) if not row.flags]


def caveats(by_file: Mapping[Path, Sequence[Row]]) -> list[str]:
    """What to tell the user beside any statistics of these files' rows."""
    rows = [row for own in by_file.values() for row in own]
    times = {path: [row.time_s for row in own if row.dated] for path, own in by_file.items()}
    spans = sorted((min(x), max(x), path) for path, x in times.items() if x)
    notes = [
        f"{first} and {second} overlap in time; the rows of both are counted"
        for (_, end_s, first), (start_s, _, second) in pairwise(spans)
        if start_s <= end_s
    ]
    if left_out := len(rows) - len(_counted(rows)):
        notes.append(f"{left_out} emulated rows among real ones are left out of the statistics")
    if len({row.heights_km for row in _counted(rows)} - {()}) > 1:
        heights = ", ".join(f"{km:g}" for km in common_grid(rows))
        notes.append(f"the grids differ, so all layers are shared out onto {heights} km")
    return notes


def quartiles(values: ArrayLike) -> Quartiles:
    """Of the values that exist, interpolated linearly."""
    known = np.asarray(values, dtype=float)
    known = known[np.isfinite(known)]
    levels = np.quantile(known, (0.25, 0.5, 0.75)).tolist() if len(known) else [math.nan] * 3
    return Quartiles(len(known), *levels)


def quantities(rows: Sequence[Row]) -> dict[str, Array]:
    """The good rows' values under the names of the result table's columns; NaN for none."""
    good, grid = good_rows(rows), common_grid(rows)
    if not rows:
        return {}
    names = [
        name
        for name in row_values(rows[0])
        if name not in _NOT_QUANTITIES
        and not name.endswith("_err")
        and not _OF_A_LAYER.search(name)
    ]
    table = np.empty((len(good), len(names)))
    for line, values in zip(table, map(row_values, good), strict=True):
        line[:] = np.array([values.get(name) for name in names], dtype=float)
    layers = np.array([regridded(row, grid).intensities for row in good])
    columns = [*table.T, *layers.reshape(len(good), len(grid)).T]
    return dict(zip([*names, *map(layer_column, grid)], columns, strict=True))


def quartiles_text(rows: Sequence[Row]) -> str:
    """CSV, with a line for each quantity that has values."""
    lines = [(name, *quartiles(values)) for name, values in quantities(rows).items()]
    return csv_text([("quantity", "count", "q25", "median", "q75"), *(x for x in lines if x[1])])


def common_grid(rows: Sequence[Row]) -> Grid:
    """The coarsest of the rows' grids. On a finer one, empty nodes would pull the medians down."""
    grids = {row.heights_km for row in _counted(rows)} - {()}
    return min(grids, key=lambda grid: (len(grid), grid), default=())


def regridded(row: Row, grid: Grid) -> Row:
    """The same total on another grid. The errors are lost, since a row has no covariances."""
    if row.heights_km == grid:
        return row
    nothing = np.full(len(grid), np.nan)
    moved = _matrix(row.heights_km, grid) @ row.intensities if row.heights_km and grid else nothing
    return replace(
        row, heights_km=grid, intensities=moved, intensity_errors=nothing, layer_winds_m_s=nothing
    )


def layer_values(rows: Sequence[Row]) -> tuple[Grid, Array]:
    """The common grid, and J on it for each good row that has layers. Shape (rows, layers)."""
    grid = common_grid(rows)
    layers = [regridded(row, grid).intensities for row in good_rows(rows) if row.heights_km]
    values = np.array(layers).reshape(len(layers), len(grid))
    return grid, values[np.isfinite(values).all(axis=1)]


def median_profile(rows: Sequence[Row]) -> MedianProfile:
    grid, values = layer_values(rows)
    q25, median, q75 = np.array([quartiles(x)[1:] for x in values.T]).reshape(-1, 3).T
    return MedianProfile(grid, len(values), q25, median, q75, quartiles(values.sum(axis=1)).median)


def time_budget(rows: Sequence[Row]) -> TimeBudget:
    used_s = 0.0
    lost_s: dict[str, float] = defaultdict(float)
    for row in _counted(rows):
        spoiled = 1.0 if row.flags else row.left_out / max(row.samples + row.left_out, 1)
        lost_s[row.flags[0] if row.flags else "left_out"] += spoiled * row.duration_s
        used_s += (1 - spoiled) * row.duration_s
    for night in _nights([row for row in _counted(rows) if row.dated]):
        first, last = night[0], night[-1]
        span_s = last.time_s - first.time_s + (first.duration_s + last.duration_s) / 2
        lost_s["gaps"] += max(span_s - sum(row.duration_s for row in night), 0.0)
    largest_first = sorted(lost_s.items(), key=lambda item: -item[1])
    return TimeBudget(used_s, {cause: time_s for cause, time_s in largest_first if time_s >= 0.5})


def summary(rows: Sequence[Row]) -> list[str]:
    """The time used and lost, and how the layers' medians add up, in words."""
    budget, profile = time_budget(rows), median_profile(rows)
    causes = (f"{_hours(time_s)} ({_in_words(cause)})" for cause, time_s in budget.lost_s.items())
    lines = [
        f"Good rows: {len(good_rows(rows))} of {len(rows)}",
        f"Time used: {_hours(budget.used_s)}",
        one_line(f"Time lost: {', '.join(islice(causes, _MOST_CAUSES)) or 'none'}"),
    ]
    if profile.median_total > 0:
        lines.append(
            f"The layers' medians add up to {profile.sum_of_medians:.2e} m^(1/3), "
            f"{profile.sum_of_medians / profile.median_total:.0%} of the median total, "
            f"{profile.median_total:.2e}"
        )
    return lines


def _hours(time_s: float) -> str:
    if time_s < 100:
        return f"{time_s:.0f} s"
    return f"{time_s / 60:.0f} min" if time_s < 6000 else f"{time_s / 3600:.1f} h"


def _in_words(cause: str) -> str:
    return {"gaps": "not measuring", "left_out": "spoiled seconds"}.get(cause) or in_words([cause])


def _counted(rows: Sequence[Row]) -> Sequence[Row]:
    return [row for row in rows if not row.emulated] or rows


def _nights(rows: Sequence[Row]) -> list[list[Row]]:
    nights: list[list[Row]] = []
    for row in sorted(rows, key=lambda row: row.time_s):
        if not nights or row.time_s - nights[-1][-1].time_s > _DAYTIME_S:
            nights.append([])
        nights[-1].append(row)
    return nights


@lru_cache
def _matrix(old: Grid, new: Grid) -> Array:
    return regridding_matrix(np.array(old) * 1e3, np.array(new) * 1e3)
