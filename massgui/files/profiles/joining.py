"""Joining the files that describe the same minutes into one row for each minute."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from massgui.files.plain.text import Warn
from massgui.files.profiles.table import LAYER_FIELDS, Table

RowNumbers = NDArray[np.intp]

# The results that a row can take over from another file's row of the same minute.
_RESULTS = (
    "seeing_free_arcsec",
    "seeing_total_arcsec",
    "theta0_arcsec",
    "tau0_ms",
    "wind_m_s",
    "mean_height_km",
    "ground_intensity",
    "ground_share",
    "airmass",
)
_WITHOUT_RESULTS = (("no_solution",), ("missing_values",))  # the flags of a row that says nothing
_SAME_MINUTE = 0.75  # of their duration: rows that are closer than this describe the same minute
_SAME_SITE_DEG = 0.1


@dataclass(frozen=True)
class FileResults:
    """The rows of one file, and what it takes to join them with those of others."""

    path: Path
    table: Table
    rank: int = 0  # as `Reader.RANK`; rows that massgui has just restored are believed first
    lag_s: float = 0.0  # how much later than the site's other files this one stamps a minute

    @property
    def span_s(self) -> tuple[float, float]:
        """The times of the first row and of the last."""
        return float(self.table["time_s"].min()), float(self.table["time_s"].max())


def join(files: Sequence[FileResults], warn: Warn) -> Table:
    """Return the rows of all the files in the order of their times, with each minute once.

    A minute's row is that of the file which is believed most. The others only fill its gaps.
    Rows without a date, of different sites, or emulated and real, are never joined.
    """
    best, *others = _series(files) or [[]]
    table = _in_order(Table.concatenated([file.table for file in best]))
    for series in others:
        other = _in_order(Table.concatenated([_without_lag(file) for file in series]))
        separate = len(table) + len(other)
        table = _joined(table, other)
        if repeats := separate - len(table):
            more = f" and {len(series) - 1} more files" if len(series) > 1 else ""
            warn(
                f"{series[0].path}{more}: {repeats} rows describe minutes that another file has "
                "too; each is joined with that file's row, and only fills its gaps"
            )
    return table


def _series(files: Sequence[FileResults]) -> list[list[FileResults]]:
    """Sort the files into series of one sort that do not overlap, the most believed first.

    A year of nights is then joined in a few steps, and not in one step for each file.
    """
    by_sort: dict[tuple[float, ...], list[list[FileResults]]] = {}
    for file in sorted(files, key=lambda file: file.span_s[0]):
        has_layers = _has(file.table, "intensities").any()
        has_free_seeing = _has(file.table, "seeing_free_arcsec").any()
        alike = by_sort.setdefault((file.rank, not has_layers, not has_free_seeing, file.lag_s), [])
        for series in alike:
            if _comes_after(file, series[-1]):
                series.append(file)
                break
        else:
            alike.append([file])
    return [series for sort in sorted(by_sort) for series in by_sort[sort]]


def _comes_after(file: FileResults, earlier: FileResults) -> bool:
    undated = not (file.table["dated"].any() or earlier.table["dated"].any())
    return undated or file.span_s[0] > earlier.span_s[1]


def _without_lag(file: FileResults) -> Table:
    return file.table.with_fields(time_s=file.table["time_s"] - file.lag_s)


def _in_order(table: Table) -> Table:
    return table.take(np.argsort(table["time_s"], kind="stable"))


def _joined(table: Table, other: Table) -> Table:
    """Add the rows of `other` to those of `table`, which is believed more. Both are in order."""
    nearest = _nearest(table["time_s"], other["time_s"])
    partners = table.take(nearest)  # one for each row of `other`
    distance_s = np.abs(partners["time_s"] - other["time_s"])
    longer_s = np.maximum(partners["duration_s"], other["duration_s"])
    same_sky = _same_sky(partners, other)

    mutual = _nearest(other["time_s"], table["time_s"])[nearest] == np.arange(len(other))
    paired = same_sky & mutual & (distance_s < _SAME_MINUTE * longer_s)
    # A file with shorter accumulations has several rows within one of ours.
    covered = same_sky & (distance_s <= partners["duration_s"] / 2)
    adds = np.any([_has(other, name) & ~_has(partners, name) for name in _RESULTS], axis=0)
    repeated = paired | (covered & ~adds)

    # A row that says nothing gives way, since its flag would hide what the other file says.
    says_nothing = np.array([flags in _WITHOUT_RESULTS for flags in partners["flags"]], dtype=bool)
    replaces = paired & says_nothing & ~other.flagged
    fills = paired & ~says_nothing & ~other.flagged
    filled = _filled(table, nearest[fills], other.take(fills))
    kept = filled.take(np.setdiff1d(np.arange(len(table)), nearest[replaces]))
    joined = _in_order(Table.concatenated([kept, other.take(replaces | ~repeated)]))
    return _without_overlaps(joined) if repeated.any() else joined


def _nearest(times_s: NDArray[np.float64], wanted_s: NDArray[np.float64]) -> RowNumbers:
    """Return, for each wanted time, the number of the nearest of the sorted `times_s`."""
    return np.searchsorted((times_s[1:] + times_s[:-1]) / 2, wanted_s)


def _same_sky(one: Table, other: Table) -> NDArray[np.bool_]:
    """Tell for each pair of rows whether one instrument can have given both."""
    near = [
        a is None
        or b is None
        or np.hypot(a.latitude_deg - b.latitude_deg, a.longitude_deg - b.longitude_deg)
        < _SAME_SITE_DEG
        for a, b in zip(one["site"], other["site"], strict=True)
    ]
    alike: NDArray[np.bool_] = one["dated"] & other["dated"] & np.array(near, dtype=bool)
    return alike & np.equal(one["emulated"], other["emulated"])


def _has(table: Table, name: str) -> NDArray[np.bool_]:
    """Tell which rows have a value in this field."""
    values = table[name]
    if values.ndim == 1:
        return np.asarray(np.isfinite(values))
    return np.asarray(np.isfinite(values[:, :1]).any(axis=1))  # not its error, or other layers


def _filled(table: Table, rows: RowNumbers, other: Table) -> Table:
    """Fill the gaps in these rows of `table`, each from the corresponding row of `other`."""
    both = Table.concatenated([table, other])  # so that the layers of both have one width
    groups = [(name,) for name in _RESULTS] + [(*LAYER_FIELDS, "heights_km")]
    for names in groups:
        gaps = np.flatnonzero(~_has(table, names[0])[rows] & _has(other, names[0]))
        for name in names:
            if len(gaps) and name in both.fields:
                both.fields[name][rows[gaps]] = both[name][len(table) + gaps]
    return both.take(np.arange(len(table)))


def _without_overlaps(table: Table) -> Table:
    """End each row where the next begins, so that no time is counted twice."""
    steps_s = np.diff(table["time_s"], append=np.inf)
    overlaps = table["dated"] & (steps_s > 0) & (steps_s < table["duration_s"])
    return table.with_fields(duration_s=np.where(overlaps, steps_s, table["duration_s"]))
