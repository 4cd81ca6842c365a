"""A turbulence profile and its integrals, at the zenith and 500 nm."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np

from restoration.channels import Array
from restoration.layers.grids import check_grid, layer_means, regridding_matrix, thicknesses_m

FREE_ATMOSPHERE_M = 500.0  # lower nodes mostly soak up noise
# The seeing goes as J to this power, and θ0 and τ0 to its negative. Relative errors scale by it.
SEEING_POWER = 0.6
_WAVELENGTH_M = 500e-9
_K2 = (2 * math.pi / _WAVELENGTH_M) ** 2  # the square of the wave number k
_ARCSEC_PER_RAD = 180 * 3600 / math.pi
_FREE_TOTAL, _HEIGHT_MOMENT, _WHOLE_TOTAL = range(3)  # the places in `Profile._sums`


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
        bias = abs(self.value - unbiased.value)
        sigma = unbiased.error
        if not sigma > 0:
            return self
        return Estimate(self.value, bias + sigma * (0.47 + 0.53 * math.exp(-2.2 * bias / sigma)))


NO_ESTIMATE = Estimate(math.nan, math.nan)


def seeing_arcsec(intensity: float) -> float:
    """Return the seeing of this J: 0.98 λ / r0, with r0 = (0.423 k² J)^(-3/5)."""
    return 0.98 * _WAVELENGTH_M * math.pow(0.423 * _K2 * intensity, SEEING_POWER) * _ARCSEC_PER_RAD


def time_constant_ms(wind_moment: float) -> float:
    """Return τ0 = (2.914 k² Σ J V^(5/3))^(-3/5), from the sum Σ J V^(5/3) in SI units."""
    return 1e3 * math.pow(2.914 * _K2 * wind_moment, -SEEING_POWER)


@dataclass(frozen=True, eq=False)
class Profile:
    """The turbulence in each layer of a grid, with the covariance of its errors.

    A layer's intensity is J = ∫ Cn²(h) dh over that layer. The integrals are `(value, error)`
    pairs for the zenith and 500 nm, with k = 2π/λ. They are NaN for an empty profile.

    Parameters
    ----------
    heights_m : ndarray, shape (layers,)
        The nodes' heights above the site, from the lowest up.
    intensities : ndarray, shape (layers,)
        J of each layer, in m^(1/3).
    covariance : ndarray, shape (layers, layers)
        The covariance of their errors, in m^(2/3).
    discretisation : {"thin", "constant", "linear"}
        How a node's turbulence is spread in height around it.
    least_errors : ndarray, shape (layers,), or float
        What could hide in a layer that comes out empty or nearly so, in m^(1/3). Its neighbours
        would give that up, so it counts in `errors` and not in the integrals.
    """

    heights_m: Array
    intensities: Array
    covariance: Array
    discretisation: str = "thin"
    least_errors: Array | float = 0.0

    @property
    def errors(self) -> Array:
        """The standard error of each layer's J, in m^(1/3)."""
        errors: Array = np.maximum(np.sqrt(np.diag(self.covariance).clip(min=0)), self.least_errors)
        return errors

    @property
    def correlations(self) -> Array:
        """The correlations between the layers' errors. They are NaN for a layer that has none."""
        variances = np.diag(self.covariance)
        errors = np.sqrt(np.where(variances > 0, variances, np.nan))
        correlations: Array = self.covariance / np.outer(errors, errors)
        return correlations

    @property
    def cn2(self) -> Array:
        """Cn² at each node, in m^(-2/3)."""
        return self.intensities / thicknesses_m(self.heights_m, self.discretisation)

    @property
    def cn2_errors(self) -> Array:
        """The standard errors of `cn2`, in m^(-2/3)."""
        return self.errors / thicknesses_m(self.heights_m, self.discretisation)

    @property
    def seeing_free_arcsec(self) -> Estimate:
        """The seeing that the layers from 0.5 km up would give: 0.98 λ (0.423 k² Σ J)^(3/5)."""
        total, relative_error = self._sums[_FREE_TOTAL]
        seeing = seeing_arcsec(total)
        return Estimate(seeing, SEEING_POWER * seeing * relative_error)

    @property
    def theta0_arcsec(self) -> Estimate:
        """The isoplanatic angle (2.914 k² Σ J h^(5/3))^(-3/5)."""
        moment, relative_error = self._sums[_HEIGHT_MOMENT]
        angle = math.pow(2.914 * _K2 * moment, -SEEING_POWER) * _ARCSEC_PER_RAD
        return Estimate(angle, SEEING_POWER * angle * relative_error)

    @property
    def mean_height_m(self) -> float:
        """The mean height of the turbulence, (Σ J h^(5/3) / Σ J)^(3/5)."""
        moment, _ = self._sums[_HEIGHT_MOMENT]
        total, _ = self._sums[_WHOLE_TOTAL]
        return math.pow(moment / total, 3 / 5)

    def regridded(self, heights_m: Sequence[float]) -> Self:
        """Return the same turbulence on other nodes.

        Each layer is shared between the two nodes around it, linearly in h^(5/3). That keeps the
        total, and for thin layers θ0 too.

        Parameters
        ----------
        heights_m : sequence of float
            The new nodes' heights above the site, from the lowest up.

        Returns
        -------
        Profile
            The layers on the new nodes, with their covariance.

        Raises
        ------
        ValueError
            If the heights are no possible grid.
        """
        check_grid(heights_m)
        matrix = regridding_matrix(self.heights_m, heights_m)
        return replace(
            self,
            heights_m=np.array(heights_m, dtype=float),
            intensities=matrix @ self.intensities,
            covariance=matrix @ self.covariance @ matrix.T,
            least_errors=(matrix * self.least_errors).max(axis=1),
        )

    @cached_property
    def _sums(self) -> list[tuple[float, float]]:
        """The free Σ J, Σ J h^(5/3) and the whole Σ J, each with its relative error."""
        factors = _sum_factors(tuple(self.heights_m.tolist()), self.discretisation)
        totals = factors @ self.intensities
        variances = (factors @ self.covariance @ factors.T).diagonal()
        return [
            (total, math.sqrt(max(variance, 0.0)) / total) if total > 0 else (math.nan, math.nan)
            for total, variance in zip(totals.tolist(), variances.tolist(), strict=True)
        ]


@lru_cache(maxsize=32)
def _sum_factors(heights_m: tuple[float, ...], discretisation: str) -> Array:
    """Return each layer's factor in the three sums of `Profile._sums`, of shape (3, layers)."""
    # h^(5/3) is averaged over each layer. Its value at the node would put a thick layer too low.
    moments = layer_means(lambda h: h ** (5 / 3), heights_m, discretisation)
    return np.array([np.array(heights_m) >= FREE_ATMOSPHERE_M, moments, np.ones(len(heights_m))])
