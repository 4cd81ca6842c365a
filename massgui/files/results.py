"""The result table: one row for each accumulation."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import lru_cache

from massgui.models.row import Row
from restoration import INDEX_NAMES
from restoration.channels import CHANNELS
from restoration.layers.profile import Estimate


@dataclass(frozen=True)
class Column:
    """A column of the table: its name, and where in a `Row` its value is."""

    name: str
    attribute: str
    index: int | None = None  # within the attribute, if that is an array or an Estimate

    def value(self, row: Row) -> str | float | None:
        value = getattr(row, self.attribute)
        if self.index is not None:
            return float(value[self.index])
        if isinstance(value, tuple):  # flags or notes
            return " ".join(value)
        return int(value) if isinstance(value, bool) else value


def layer_column(height_km: float) -> str:
    return f"J_{height_km:g}km"


def wind_column(height_km: float) -> str:
    return f"wind_{height_km:g}km_m_s"


@lru_cache(maxsize=32)
def columns(heights_km: tuple[float, ...], cn2: bool = False) -> tuple[Column, ...]:
    """Declare every column of the table for this grid, in order.

    Scripts count columns, so a new one goes at the very end.
    """
    cn2_names = [f"Cn2_{km:g}km" for km in heights_km] if cn2 else []
    return (
        *_plain("time_utc", "star", "airmass", "samples"),
        *_each([f"flux_{channel}" for channel in CHANNELS], "flux"),
        *_each([f"background_{channel}" for channel in CHANNELS], "background"),
        *_each([f"s2_{name}" for name in INDEX_NAMES], "indices"),
        *_plain("mean_height_km"),
        *_estimate("seeing_free_arcsec"),
        *_estimate("theta0_arcsec"),
        *_estimate("tau0_ms"),
        *_estimate("wind_m_s"),
        *_estimate("seeing_total_arcsec"),
        *_estimate("ground_intensity", name="J_ground"),
        *_estimate("ground_share"),
        *_plain("strehl", "r2", "flags", "dimm_flags", "left_out", "emulated"),
        *_each_with_error(map(layer_column, heights_km), "intensities", "intensity_errors"),
        *_each(map(wind_column, heights_km), "layer_winds_m_s"),
        *_each_with_error(cn2_names, "cn2", "cn2_errors"),
        *_plain("notes"),
        *_estimate("seeing_free_unbiased_arcsec"),
        *_plain("transparency"),
    )


def _plain(*attributes: str) -> list[Column]:
    return [Column(attribute, attribute) for attribute in attributes]


def _estimate(attribute: str, name: str = "") -> list[Column]:
    name = name or attribute
    return _each([name, f"{name}_err"], attribute)


def _each(names: Iterable[str], attribute: str) -> list[Column]:
    return [Column(name, attribute, index) for index, name in enumerate(names)]


def _each_with_error(names: Iterable[str], attribute: str, errors: str) -> Iterator[Column]:
    for index, name in enumerate(names):
        yield Column(name, attribute, index)
        yield Column(f"{name}_err", errors, index)


_ESTIMATE_FIELDS = {field.name for field in fields(Row) if field.type is Estimate}
# The column of each field of Row that has an error.
ESTIMATES = {
    column.attribute: column.name
    for column in columns(())
    if column.attribute in _ESTIMATE_FIELDS and column.index == 0
}


def column_names(heights_km: Sequence[float]) -> list[str]:
    return [column.name for column in columns(tuple(heights_km))]


def row_values(row: Row) -> dict[str, str | float | None]:
    """Return each column's value, to six digits, or None where there is none."""
    values = {column.name: _rounded(column.value(row)) for column in columns(row.heights_km)}
    return values | {"notes": values["notes"] or None}


def header_text(heights_km: Sequence[float], cn2: bool = False) -> str:
    return csv_text([[column.name for column in columns(tuple(heights_km), cn2)]])


def rows_text(rows: Iterable[Row], cn2: bool = False) -> str:
    return csv_text([column.value(row) for column in columns(row.heights_km, cn2)] for row in rows)


def csv_text(lines: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, line) for line in lines)
    return text.getvalue()


def _rounded(value: str | float | None) -> str | float | None:
    if not isinstance(value, float):
        return value
    return float(f"{value:.6g}") if math.isfinite(value) else None


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.6g}" if math.isfinite(value) else ""
    # A spreadsheet would run text that looks like a formula.
    formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@"))
    return f"'{value}" if formula else value
