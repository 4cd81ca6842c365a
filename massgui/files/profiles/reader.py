"""What all readers share: gathering a file's rows, and judging whether a sky can give them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np

from massgui.errors import InputError, quoted
from massgui.files.plain.columns import number
from massgui.files.profiles.table import Table, Values, repeated
from massgui.files.results import layer_column
from restoration.channels import Array
from restoration.layers.grids import HIGHEST_NODE_M, MAX_LAYERS
from restoration.layers.profile import FREE_ATMOSPHERE_M, Profile, seeing_arcsec

SIX_LAYERS_KM = (0.5, 1.0, 2.0, 4.0, 8.0, 16.0)
STRONGEST_LAYER = 1e-9  # m^(1/3), a seeing of 80"; failed fits leave larger numbers
MAX_ROWS = 2_000_000  # of one file: about ten years
MAX_DAMAGED_LINES = 100_000
UTC_ASSUMED = "the file names no time zone; UTC is assumed"

_NO_VALUE = ("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "inf", "-inf")
# The least and the most that any sky gives, with room to spare. A wrong unit falls outside.
_POSSIBLE = {
    "airmass": (0.99, 20.0),
    "flux": (-1e3, 1e6),
    "background": (-1e3, 1e6),
    "indices": (-1.0, 10.0),
    "mean_height_km": (0.005, HIGHEST_NODE_M / 1e3),
    "seeing_free_arcsec": (0.001, 20.0),
    "seeing_free_unbiased_arcsec": (0.0, 20.0),
    "seeing_total_arcsec": (0.01, 20.0),
    "theta0_arcsec": (0.01, 100.0),
    "tau0_ms": (0.05, 500.0),
    "wind_m_s": (0.0, 300.0),
    "ground_intensity": (-STRONGEST_LAYER, STRONGEST_LAYER),
    "ground_share": (-1.0, 1.0),
    "strehl": (0.0, 5.0),
    "r2": (0.0, math.inf),
    "transparency": (0.0, 50.0),
    "intensities": (0.0, STRONGEST_LAYER),
    "intensity_errors": (0.0, STRONGEST_LAYER),
}


class ImpossibleValue(NamedTuple):
    """A value that no sky gives."""

    row: int
    name: str
    value: float

    def __str__(self) -> str:
        return f"no sky gives {self.name} = {self.value:g}"


class Reader(ABC):
    """Takes the lines of one file, some at a time, and gathers its rows.

    Without `details`, the errors and all else that no statistic uses need not be read.
    """

    KIND: ClassVar[str]  # in words for the user
    RANK: ClassVar[int]  # where several files describe one minute, the lowest rank is believed

    def __init__(self, path: Path, details: bool = True) -> None:
        self.path = path
        self.warnings: set[str] = set()  # what had to be assumed, or was left out
        self.skipped: dict[int, str] = {}  # the problem of each line that could not be used
        self.lag_s = 0.0  # as `FileResults.lag_s`
        self._details = details
        self._tables: list[Table] = []
        self._line_number = 0
        self._row_count = 0
        self._impossible_lines: list[int] = []

    @classmethod
    @abstractmethod
    def recognises(cls, head: list[str]) -> bool:
        """Tell whether a file that begins with these lines is of this format."""

    @abstractmethod
    def _read_line(self, line: str) -> None:
        """Take note of one line that is not empty. Raises ValueError if it is damaged."""

    @abstractmethod
    def _flush(self) -> None:
        """Turn the lines noted so far into a table, and pass it to `_keep`."""

    def feed(self, lines: list[str]) -> None:
        """Read the file's next lines. A damaged one is skipped, and listed in `skipped`."""
        for line in lines:
            self._line_number += 1
            if text := line.strip(" \0\ufeff\x1a"):
                try:
                    self._read_line(text)
                except ValueError as error:
                    self._skip(self._line_number, str(error))
        self._flush()

    def finish(self) -> Table:
        """Return all the rows, in the file's order. Raises InputError."""
        self._flush()
        table = Table.concatenated(self._tables)
        self._tables = []
        if len(self._impossible_lines) > np.count_nonzero(~table.flagged):
            first = self._impossible_lines[0]
            raise InputError(
                f"{self.path}, line {first}: {self.skipped[first]}, and most rows are like it; a "
                "unit is wrong, or a spreadsheet has changed the numbers. Use the original file"
            )
        return table

    def _skip(self, line_number: int, problem: str) -> None:
        self.skipped.setdefault(line_number, problem)
        if len(self.skipped) > MAX_DAMAGED_LINES:
            first = min(self.skipped)
            raise InputError(
                f"{self.path}, line {first}: {self.skipped[first]}, and over "
                f"{MAX_DAMAGED_LINES:,} lines cannot be used; check the file"
            )

    def _keep(self, table: Table, line_numbers: Sequence[int]) -> Values:
        """Keep the rows whose lines are usable, and return a mask that says which they are."""
        for impossible in _impossible_values(table):
            if line_numbers[impossible.row] not in self.skipped:
                self._reject(line_numbers[impossible.row], impossible)
        usable = np.array([number not in self.skipped for number in line_numbers], dtype=bool)
        self._tables.append((table if self._details else table.without_details()).take(usable))
        self._row_count += len(table)
        if self._row_count > MAX_ROWS:
            raise InputError(f"{self.path}: over {MAX_ROWS:,} rows are too many; split the file")
        return usable

    def _reject(self, line_number: int, impossible: ImpossibleValue) -> None:
        self._impossible_lines.append(line_number)
        self._skip(line_number, str(impossible))


class RowReader(Reader):
    """A reader of another program's lines, which gathers each row as a dict of `Row`'s fields."""

    def __init__(self, path: Path, details: bool = True) -> None:
        super().__init__(path, details)
        self._rows: list[dict[str, Any]] = []
        self._line_numbers: list[int] = []

    def _add_row(self, fields: dict[str, Any], line_number: int) -> None:
        self._rows.append(fields)
        self._line_numbers.append(line_number)

    def _flush(self) -> None:
        if self._rows:
            self._keep(with_flags_and_integrals(Table.from_records(self._rows)), self._line_numbers)
        self._rows = []
        self._line_numbers = []


def value_of(field: str) -> float:
    """Read a number, which is NaN where the file says that it has none. Raises ValueError."""
    if (value := number(field)) is not None:
        return value
    if field.strip().lower() in _NO_VALUE:
        return math.nan
    raise ValueError(f"{quoted(field)} is not a number")


def check_heights(heights_km: Sequence[float]) -> None:
    inside = all(0 <= km <= HIGHEST_NODE_M / 1e3 for km in heights_km)
    if not inside or len(heights_km) > MAX_LAYERS or sorted({*heights_km}) != [*heights_km]:
        raise ValueError("the heights do not rise from 0 to at most 50 km")


def estimates(values: Array, errors: Array | float = math.nan) -> Array:
    """Pair values with their errors, as a `Table` holds them."""
    return np.column_stack([values, np.broadcast_to(errors, len(values))])


def with_flag(table: Table, flag: str, where: Values) -> Table:
    """Give this flag to those of the chosen rows that have none yet."""
    flags = repeated("flags", (flag,), len(table))
    return table.with_fields(flags=np.where(where & ~table.flagged, flags, table["flags"]))


def with_flags_and_integrals(table: Table, all_layers: bool = True) -> Table:
    """Flag the unsound rows of another program, and work out the integrals that it leaves out.

    The program's J at 0 km, if it gives one, comes in the field `ground_intensity`. Without
    `all_layers` the file has only some of the profile, so no integral is worked out from it.
    """
    failed = table["seeing_free_arcsec"][:, 0] <= 0
    incomplete = np.zeros(len(table), dtype=bool)
    total, free, moment = np.full((3, len(table)), np.nan)
    for grid, rows in table.grids().items():
        if grid:
            layers = table["intensities"][rows, : len(grid)]
            absurd = ((layers < 0) | (layers > STRONGEST_LAYER)).any(axis=1)
            failed[rows] |= absurd
            incomplete[rows] = np.isnan(layers).any(axis=1)
        if grid and all_layers:
            failed[rows] |= ~layers.any(axis=1)
            heights_m = np.array(grid) * 1e3
            total[rows] = layers.sum(axis=1)
            free[rows] = layers[:, heights_m >= FREE_ATMOSPHERE_M].sum(axis=1)
            moment[rows] = layers @ heights_m ** (5 / 3)

    table = _with_integrals(table, *(_positive(x) for x in (total, free, moment)))
    integrals = ("seeing_free_arcsec", "seeing_total_arcsec", "theta0_arcsec", "tau0_ms")
    no_layers = np.isnan(table["intensities"]).all(axis=1)
    incomplete |= no_layers & np.isnan([table[name][:, 0] for name in integrals]).all(axis=0)
    for name in (*integrals, "mean_height_km", "ground_intensity", "ground_share", "intensities"):
        table.fields[name] = table[name].copy()
        table.fields[name][failed] = np.nan  # a failed fit's numbers mean nothing
    return with_flag(with_flag(table, "no_solution", failed), "missing_values", incomplete)


def _with_integrals(table: Table, total: Array, free: Array, moment: Array) -> Table:
    """Fill empty integrals from each row's Σ J, its Σ J from 0.5 km up, and its Σ J h^(5/3)."""
    ground = table["ground_intensity"][:, 0]
    ground = np.where((ground >= 0) & (ground < STRONGEST_LAYER), ground, np.nan)
    # Each integral is a power of its sum, so one layer of unit strength gives the constant.
    unit_layer = Profile(heights_m=np.ones(1), intensities=np.ones(1), covariance=np.zeros((1, 1)))
    worked_out = {
        "seeing_free_arcsec": seeing_arcsec(1.0) * free**0.6,
        "seeing_total_arcsec": seeing_arcsec(1.0) * (ground + total) ** 0.6,
        "theta0_arcsec": unit_layer.theta0_arcsec.value * moment**-0.6,
        "ground_share": ground / (ground + total),
    }
    fields = {
        name: np.where(np.isnan(table[name][:, :1]), estimates(values), table[name])
        for name, values in worked_out.items()
    }
    stated_km = table["mean_height_km"]
    height_km = np.where(np.isnan(stated_km), (moment / total) ** 0.6 / 1e3, stated_km)
    return table.with_fields(mean_height_km=height_km, ground_intensity=estimates(ground), **fields)


def _positive(values: Array) -> Array:
    return np.where(values > 0, values, np.nan)


def _impossible_values(table: Table) -> Iterator[ImpossibleValue]:
    """Search the rows that would count as good. A flagged row may hold anything."""
    good = ~table.flagged
    for name, (least, most) in _POSSIBLE.items():
        if name not in table.fields or not len(table):
            continue
        values = table[name].reshape(len(table), -1)
        if name not in ("flux", "background", "indices", "intensities", "intensity_errors"):
            values = values[:, :1]  # without its error
        outside = ((values < least) | (values > most)) & good[:, np.newaxis]
        for row, place in np.argwhere(outside).tolist():
            label = name
            if name in ("intensities", "intensity_errors"):
                label = layer_column(table["heights_km"][row][place])
            yield ImpossibleValue(row=row, name=label, value=float(values[row, place]))
