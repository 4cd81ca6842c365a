"""A turbulence profile and its integrals, at the zenith and 500 nm."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from restoration.channels import Array

FREE_ATMOSPHERE_M = 500.0  # lower nodes mostly soak up noise
_WAVELENGTH_M = 500e-9
_K2 = (2 * math.pi / _WAVELENGTH_M) ** 2
_ARCSEC = 180 * 3600 / math.pi


class Estimate(NamedTuple):
    """A value and its standard error; both NaN where there is none."""

    value: float
    error: float


def seeing_arcsec(intensity: float) -> float:
    """0.98 λ / r0, with r0 = (0.423 k² J)^(-3/5)."""
    return 0.98 * _WAVELENGTH_M * math.pow(0.423 * _K2 * intensity, 0.6) * _ARCSEC


@dataclass(frozen=True, eq=False)
class Profile:
    """Layer intensities J in m^(1/3), with the covariance of their errors."""

    heights_m: Array
    intensities: Array
    covariance: Array

    @property
    def errors(self) -> Array:
        return np.sqrt(np.diag(self.covariance))

    @property
    def seeing_free_arcsec(self) -> Estimate:
        """The seeing that the layers from 0.5 km up would give."""
        total, relative_error = self._sum(1.0 * (self.heights_m >= FREE_ATMOSPHERE_M))
        seeing = seeing_arcsec(total)
        return Estimate(seeing, 0.6 * seeing * relative_error)

    @property
    def theta0_arcsec(self) -> Estimate:
        """The isoplanatic angle (2.914 k² Σ J h^(5/3))^(-3/5)."""
        moment, relative_error = self._sum(self.heights_m ** (5 / 3))
        angle = math.pow(2.914 * _K2 * moment, -0.6) * _ARCSEC
        return Estimate(angle, 0.6 * angle * relative_error)

    @property
    def mean_height_m(self) -> float:
        """(Σ J h^(5/3) / Σ J)^(3/5)."""
        moment, total = self._sum(self.heights_m ** (5 / 3)), self._sum(self.heights_m**0)
        return math.pow(moment[0] / total[0], 0.6)

    def _sum(self, factors: Array) -> tuple[float, float]:
        """Σ factor J and its relative error. An empty sum measures nothing, so it is NaN."""
        total = float(factors @ self.intensities)
        if total <= 0:
            return math.nan, math.nan
        variance = max(float(factors @ self.covariance @ factors), 0.0)
        return total, math.sqrt(variance) / total
