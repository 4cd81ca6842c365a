"""A row: all that is known of one accumulation."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from massgui.sky.site import Site
from massgui.sky.times import iso
from restoration.channels import Array
from restoration.diagnosis.finding import Finding
from restoration.layers.grids import thicknesses_m
from restoration.layers.profile import NO_ESTIMATE, Estimate


@dataclass(frozen=True, eq=False)
class Row:
    """The results of one accumulation, as the result table and the window show them.

    Layers and integrals are for the zenith and 500 nm, and intensities are in m^(1/3). A value that
    cannot be had is NaN.
    """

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
