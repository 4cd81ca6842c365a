"""The result table: one row for each accumulation."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property, lru_cache

import numpy as np

from massgui.sky.site import Site
from massgui.sky.times import iso
from restoration import INDEX_NAMES
from restoration.channels import CHANNELS, Array
from restoration.diagnosis.finding import Finding
from restoration.layers.grids import thicknesses_m
from restoration.layers.profile import NO_ESTIMATE, Estimate


@dataclass(frozen=True, eq=False)
class Row:
    """Layers and integrals are for the zenith and 500 nm. What cannot be had is NaN."""

    time_s: float  # the middle; for bare counts, from their start
    duration_s: float
    dated: bool
    emulated: bool
    star: str
    airmass: float
    samples: int
    left_out: int  # base times that were recorded, but spoiled
    flags: tuple[str, ...]
    flux: Array  # counts per ms
    background: Array
    indices: Array
    index_errors: Array
    fitted_indices: Array
    heights_km: tuple[float, ...]
    intensities: Array
    intensity_errors: Array
    mean_height_km: float
    seeing_free_arcsec: Estimate
    theta0_arcsec: Estimate
    tau0_ms: Estimate
    wind_m_s: Estimate
    layer_winds_m_s: Array
    r2: float
    r2_limit: float
    degrees_of_freedom: float = math.nan  # of R²
    discretisation: str = "thin"
    # From the DIMM:
    seeing_total_arcsec: Estimate = NO_ESTIMATE
    ground_intensity: Estimate = NO_ESTIMATE
    ground_share: Estimate = NO_ESTIMATE
    strehl: float = math.nan
    dimm_flags: tuple[str, ...] = ()
    # From the diagnosis:
    notes: tuple[str, ...] = ()  # causes that were corrected, or are too small to spoil the row
    seeing_free_unbiased_arcsec: Estimate = NO_ESTIMATE  # without the false layers of N3
    transparency: float = math.nan
    findings: tuple[Finding, ...] = ()  # the causes among the flags and notes, in words
    # For the window, and not in the table:
    site: Site | None = None  # where it was observed
    background_time_s: float = math.nan  # when the background in use was measured

    @property
    def time_utc(self) -> str | None:
        """The time in ISO 8601, or None for bare counts."""
        return iso(self.time_s) if self.dated else None

    @property
    def has_false_layers(self) -> bool:
        """Whether the method's false layers raise the free seeing by over a tenth, and clearly."""
        unbiased = self.seeing_free_unbiased_arcsec
        excess = self.seeing_free_arcsec.value - unbiased.value
        return excess > 0.1 * unbiased.value and excess > 2 * unbiased.error

    @cached_property
    def cn2(self) -> Array:
        """Each layer's Cn², in m^(-2/3)."""
        return self.intensities / self._thicknesses_m()

    @cached_property
    def cn2_errors(self) -> Array:
        return self.intensity_errors / self._thicknesses_m()

    def _thicknesses_m(self) -> Array:
        return thicknesses_m(np.array(self.heights_km) * 1e3, self.discretisation)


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
