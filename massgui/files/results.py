"""The result table: one row for each accumulation."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from massgui.sky.times import iso
from restoration import INDEX_NAMES
from restoration.channels import CHANNELS, Array
from restoration.layers.discretisation import thicknesses_m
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


_OF_MASS = ("seeing_free_arcsec", "theta0_arcsec", "tau0_ms", "wind_m_s")
_OF_DIMM = ("seeing_total_arcsec", "ground_intensity", "ground_share")
# The column of each field that has an error.
ESTIMATES = {name: name for name in (*_OF_MASS, *_OF_DIMM)} | {"ground_intensity": "J_ground"}


def layer_column(height_km: float) -> str:
    return f"J_{height_km:g}km"


def wind_column(height_km: float) -> str:
    return f"wind_{height_km:g}km_m_s"


def column_names(heights_km: Sequence[float]) -> list[str]:
    names = ["time_utc", "star", "airmass", "samples"]
    names += [f"{kind}_{channel}" for kind in ("flux", "background") for channel in CHANNELS]
    names += [f"s2_{name}" for name in INDEX_NAMES]
    names += ["mean_height_km", *_with_errors(ESTIMATES.values()), "strehl", "r2"]
    names += ["flags", "dimm_flags", "left_out", "emulated"]
    return names + _with_errors(map(layer_column, heights_km)) + list(map(wind_column, heights_km))


def row_values(row: Row) -> dict[str, str | float | None]:
    """Each column's value, to six digits; None where there is none."""
    values = (_rounded(x) if isinstance(x, float) else x for x in _values(row))
    return dict(zip(column_names(row.heights_km), values, strict=True))


def _values(row: Row) -> list[str | float | None]:
    return [
        iso(row.time_s) if row.dated else None,
        row.star,
        row.airmass,
        row.samples,
        *np.concatenate([row.flux, row.background, row.indices]).tolist(),
        row.mean_height_km,
        *(x for name in ESTIMATES for x in getattr(row, name)),
        row.strehl,
        row.r2,
        " ".join(row.flags),
        " ".join(row.dimm_flags),
        row.left_out,
        int(row.emulated),
        *np.array([row.intensities, row.intensity_errors]).T.ravel().tolist(),
        *row.layer_winds_m_s.tolist(),
    ]


def header_text(heights_km: Sequence[float], cn2: bool = False) -> str:
    more = _with_errors(f"Cn2_{km:g}km" for km in heights_km if cn2)
    return csv_text([column_names(heights_km) + more])


def rows_text(rows: Iterable[Row], cn2: bool = False) -> str:
    return csv_text([*_values(row), *(_cn2(row) if cn2 else ())] for row in rows)


def _cn2(row: Row) -> list[float]:
    thicknesses = thicknesses_m(np.array(row.heights_km) * 1e3, row.discretisation)
    return list((np.array([row.intensities, row.intensity_errors]) / thicknesses).T.flat)


def csv_text(lines: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, line) for line in lines)
    return text.getvalue()


def _with_errors(names: Iterable[str]) -> list[str]:
    return [column for name in names for column in (name, f"{name}_err")]


def _rounded(value: float) -> float | None:
    return float(f"{value:.6g}") if math.isfinite(value) else None


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.6g}" if math.isfinite(value) else ""
    # A spreadsheet would run text that looks like a formula.
    formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@"))
    return f"'{value}" if formula else value
