"""Many rows of results, held by field, so that a year of them is small and quick to work on."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from massgui.models.row import Row
from restoration.layers.grids import regridding_matrix
from restoration.layers.profile import NO_ESTIMATE, Estimate

Grid: TypeAlias = tuple[float, ...]  # heights in km
Values: TypeAlias = NDArray[Any]  # the first axis is that of the rows

USUAL_DURATION_S = 60.0
LAYER_FIELDS = ("intensities", "intensity_errors", "layer_winds_m_s")
# No statistic uses these, and they would take a third of a year's memory.
DETAIL_FIELDS = (
    "intensity_errors",
    "layer_winds_m_s",
    "index_errors",
    "fitted_indices",
    "findings",
)

# What each field holds in a row of which nothing is known.
EMPTY: dict[str, Any] = vars(
    Row(
        time_s=math.nan,
        duration_s=USUAL_DURATION_S,
        dated=True,
        emulated=False,
        star="",
        airmass=math.nan,
        samples=0,
        left_out=0,
        flags=(),
        flux=np.full(4, np.nan),
        background=np.full(4, np.nan),
        indices=np.full(10, np.nan),
        index_errors=np.full(10, np.nan),
        fitted_indices=np.full(10, np.nan),
        heights_km=(),
        intensities=np.zeros(0),
        intensity_errors=np.zeros(0),
        mean_height_km=math.nan,
        seeing_free_arcsec=NO_ESTIMATE,
        theta0_arcsec=NO_ESTIMATE,
        tau0_ms=NO_ESTIMATE,
        wind_m_s=NO_ESTIMATE,
        layer_winds_m_s=np.zeros(0),
        r2=math.nan,
        r2_limit=math.nan,
    )
)


class Table:
    """Rows of results, with one array for each field of `Row`.

    `table["flux"]` has the shape (rows, 4), and an `Estimate` is a pair of value and error. A field
    that is not stored is empty in every row. The rows may have different grids: the layers of the
    shorter ones are padded with NaN.
    """

    def __init__(self, fields: Mapping[str, Values]) -> None:
        self.fields = dict(fields)

    @classmethod
    def of(cls, rows: "Sequence[Row] | Table") -> "Table":
        if isinstance(rows, Table):
            return rows
        return cls({name: as_array(name, [getattr(row, name) for row in rows]) for name in EMPTY})

    @classmethod
    def from_records(cls, records: Sequence[Mapping[str, Any]]) -> "Table":
        """Make a table from the fields that are known of each row."""
        names = {"time_s"}.union(*records)
        return cls(
            {name: as_array(name, [x.get(name, EMPTY[name]) for x in records]) for name in names}
        )

    @classmethod
    def concatenated(cls, tables: Sequence["Table"]) -> "Table":
        """Return one table with the rows of all these, in their order."""
        if len(tables) <= 1:
            return tables[0] if tables else cls.of([])
        fields = {}
        for name in {name for table in tables for name in table.fields}:
            parts = [table[name] for table in tables]
            if name in LAYER_FIELDS:
                width = max(part.shape[1] for part in parts)
                parts = [_padded(part, width) for part in parts]
            fields[name] = np.concatenate(parts)
        return cls(fields)

    def __len__(self) -> int:
        return len(self.fields["time_s"])

    def __getitem__(self, name: str) -> Values:
        if name in self.fields:
            return self.fields[name]
        return repeated(name, EMPTY[name], len(self))

    @property
    def flagged(self) -> NDArray[np.bool_]:
        return self["flags"].astype(bool)

    def with_fields(self, **fields: Values) -> "Table":
        return Table(self.fields | fields)

    def without_details(self) -> "Table":
        return Table({name: x for name, x in self.fields.items() if name not in DETAIL_FIELDS})

    def take(self, selection: Values) -> "Table":
        """Return the rows that a mask or an array of row numbers selects."""
        numbers = np.arange(len(self))
        if np.array_equal(numbers[selection], numbers):
            return self  # a copy would double the memory
        return Table({name: values[selection] for name, values in self.fields.items()})

    def grids(self) -> dict[Grid, list[int]]:
        """Return the numbers of the rows that are on each grid."""
        numbers: dict[Grid, list[int]] = defaultdict(list)
        start = 0
        for grid, run in groupby(self["heights_km"].tolist()):
            end = start + len(list(run))
            numbers[grid] += range(start, end)
            start = end
        return numbers

    def intensities_on(self, grid: Grid) -> Values:
        """Return each row's J, shared out onto this grid so that its total is kept."""
        if self["heights_km"].tolist().count(grid) == len(self):
            return _padded(self["intensities"], len(grid))
        layers = np.full((len(self), len(grid)), np.nan)
        for old, numbers in self.grids().items():
            own = _padded(self["intensities"][numbers], len(old))
            if old == grid:
                layers[numbers] = own
            elif old and grid:
                matrix = regridding_matrix(np.array(old) * 1e3, np.array(grid) * 1e3)
                layers[numbers] = own @ matrix.T
        return layers

    def regridded(self, grid: Grid) -> "Table":
        """Bring every row onto one grid.

        A row that changes its grid loses its layers' errors and winds, since it has no covariances.
        """
        stays = np.array([old == grid for old in self["heights_km"]], dtype=bool)[:, np.newaxis]
        layers = {x: np.where(stays, _padded(self[x], len(grid)), np.nan) for x in LAYER_FIELDS}
        layers["intensities"] = self.intensities_on(grid)
        return self.with_fields(heights_km=repeated("heights_km", grid, len(self)), **layers)

    def rows(self) -> list[Row]:
        """Return each row as a `Row`, which takes far more memory."""
        width = max(map(len, self.grids()), default=0)
        columns: dict[str, list[Any]] = {}
        for name, empty in EMPTY.items():
            if name in LAYER_FIELDS:
                layers = zip(_padded(self[name], width), self["heights_km"], strict=True)
                columns[name] = [values[: len(grid)] for values, grid in layers]
            elif isinstance(empty, Estimate):
                columns[name] = [Estimate(*pair) for pair in self[name].tolist()]
            elif isinstance(empty, np.ndarray):
                columns[name] = list(self[name])
            else:
                columns[name] = self[name].tolist()
        lines = zip(*columns.values(), strict=True)
        return [Row(**dict(zip(columns, line, strict=True))) for line in lines]


def as_array(name: str, values: Sequence[Any]) -> Values:
    """Turn each row's value of the field `name` into the array that a `Table` holds."""
    empty = EMPTY[name]
    if name in LAYER_FIELDS:
        layers = np.full((len(values), max(map(len, values), default=0)), np.nan)
        for line, own in zip(layers, values, strict=True):
            line[: len(own)] = own
        return layers
    if isinstance(empty, Estimate | np.ndarray):
        return np.array(values, dtype=float).reshape(len(values), len(empty))
    if isinstance(empty, bool | int | float):
        return np.array(values, dtype=type(empty))
    return np.fromiter(values, dtype=object, count=len(values))


def repeated(name: str, value: Any, length: int) -> Values:
    """Return the field `name` with one value in every row. It takes no memory, and is read-only."""
    one = as_array(name, [value])
    return np.broadcast_to(one, (length, *one.shape[1:]))


def _padded(layers: Values, width: int) -> Values:
    """Cut the layers, or fill them up with NaN, to this many."""
    if layers.shape[1] >= width:
        return layers[:, :width]
    return np.pad(layers, [(0, 0), (0, width - layers.shape[1])], constant_values=np.nan)
