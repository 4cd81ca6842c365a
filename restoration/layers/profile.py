"""A turbulence profile and its integrals, at the zenith and 500 nm."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from restoration.channels import Array
from restoration.layers.discretisation import layer_means, thicknesses_m
from restoration.layers.grids import check_grid, regridding_matrix

FREE_ATMOSPHERE_M = 500.0  # lower nodes mostly soak up noise
_WAVELENGTH_M = 500e-9
_K2 = (2 * math.pi / _WAVELENGTH_M) ** 2
_ARCSEC = 180 * 3600 / math.pi


class Estimate(NamedTuple):
    """A value and its standard error; both NaN where there is none."""

    value: float
    error: float

    def with_relative_error(self, share: float) -> "Estimate":
        """Return it with one more independent error, which is this share of the value."""
        return Estimate(self.value, math.hypot(self.error, share * self.value))

    def with_bias(self, unbiased: "Estimate") -> "Estimate":
        """Return it with an error that holds the truth 68% of the time, though it is biased.

        The truth lies at `unbiased`, within the error σ of that. With the bias b, the half-width
        that takes in 68% of it runs from σ to b + 0.47 σ, and this formula follows it to 3%.
        """
        bias, sigma = abs(self.value - unbiased.value), unbiased.error
        if not sigma > 0:
            return self
        return Estimate(self.value, bias + sigma * (0.47 + 0.53 * math.exp(-2.2 * bias / sigma)))


NO_ESTIMATE = Estimate(math.nan, math.nan)


def seeing_arcsec(intensity: float) -> float:
    """0.98 λ / r0, with r0 = (0.423 k² J)^(-3/5)."""
    return 0.98 * _WAVELENGTH_M * math.pow(0.423 * _K2 * intensity, 0.6) * _ARCSEC


def time_constant_ms(wind_moment: float) -> float:
    """τ0 = (2.914 k² Σ J V^(5/3))^(-3/5)."""
    return 1e3 * math.pow(2.914 * _K2 * wind_moment, -0.6)


@dataclass(frozen=True, eq=False)
class Profile:
    """Layer intensities J in m^(1/3), with the covariance of their errors."""

    heights_m: Array
    intensities: Array
    covariance: Array
    discretisation: str = "thin"
    least_errors: Array | float = 0.0

    @property
    def errors(self) -> Array:
        errors: Array = np.maximum(np.sqrt(np.diag(self.covariance).clip(min=0)), self.least_errors)
        return errors

    @property
    def correlations(self) -> Array:
        """Between the layers' errors. NaN for a layer that has no error, such as an empty one."""
        errors = np.where(self.errors > 0, self.errors, np.nan)
        correlations: Array = self.covariance / np.outer(errors, errors)
        return correlations

    @property
    def cn2(self) -> Array:
        """Cn² at each node, in m^(-2/3)."""
        return self.intensities / thicknesses_m(self.heights_m, self.discretisation)

    @property
    def cn2_errors(self) -> Array:
        return self.errors / thicknesses_m(self.heights_m, self.discretisation)

    @property
    def seeing_free_arcsec(self) -> Estimate:
        """The seeing that the layers from 0.5 km up would give."""
        total, relative_error = self._sum((self.heights_m >= FREE_ATMOSPHERE_M).astype(float))
        seeing = seeing_arcsec(total)
        return Estimate(seeing, 0.6 * seeing * relative_error)

    @property
    def theta0_arcsec(self) -> Estimate:
        """The isoplanatic angle (2.914 k² Σ J h^(5/3))^(-3/5)."""
        moment, relative_error = self._sum(self._height_factors)
        angle = math.pow(2.914 * _K2 * moment, -0.6) * _ARCSEC
        return Estimate(angle, 0.6 * angle * relative_error)

    @property
    def mean_height_m(self) -> float:
        """(Σ J h^(5/3) / Σ J)^(3/5)."""
        moment, total = self._sum(self._height_factors), self._sum(self.heights_m**0)
        return math.pow(moment[0] / total[0], 0.6)

    def regridded(self, heights_m: Sequence[float]) -> Self:
        """The same total on other nodes, shared out as `regridding_matrix` says."""
        check_grid(heights_m)
        matrix = regridding_matrix(self.heights_m, heights_m)
        return replace(
            self,
            heights_m=np.array(heights_m, dtype=float),
            intensities=matrix @ self.intensities,
            covariance=matrix @ self.covariance @ matrix.T,
            least_errors=(matrix * self.least_errors).max(axis=1),
        )

    @property
    def _height_factors(self) -> Array:
        """h^(5/3) over each layer. Its value at the node would put a thick layer too low."""
        return layer_means(lambda h: h ** (5 / 3), self.heights_m, self.discretisation)

    def _sum(self, factors: Array) -> tuple[float, float]:
        """Σ factor J and its relative error. An empty sum measures nothing, so it is NaN."""
        total = float(factors @ self.intensities)
        if total <= 0:
            return math.nan, math.nan
        variance = max(float(factors @ self.covariance @ factors), 0.0)
        return total, math.sqrt(variance) / total
