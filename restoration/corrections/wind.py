"""How fast the turbulence moves: one fit of the 24 lagged indices, over heights and speeds."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from restoration.channels import Array
from restoration.corrections.lags import lagged_weights
from restoration.layers.grids import regridding_matrix
from restoration.layers.profile import Estimate, time_constant_ms
from restoration.methods.least_squares import mean_equations, prior_costs
from restoration.methods.nnls import nnls
from restoration.optics.tables import AirmassTable
from restoration.optics.weights import Weights

HEIGHTS_M = np.geomspace(500, 24000, 12)
# Slow winds all blur alike, so two nodes are enough for them.
SPEEDS_M_S = np.array([0.7, 1.4, *np.geomspace(2.8, 70, 10)])

DAMPING = 0.9  # 24 indices have no covariance of full rank in under 25 base times
_NODES = len(HEIGHTS_M)
_MIDDLING = 6 * _NODES  # the first column for 12 m/s
_SUMS = np.kron(SPEEDS_M_S[:, None] ** np.array([0, 5 / 3]), np.eye(_NODES))
# A fast wind near the ground is unlikely, and would pass for photon noise. So it costs more.
_USUAL_M_S = np.interp(np.log(HEIGHTS_M), np.log([500, 10000]), [8, 20])
_COSTS = 1 + np.log(SPEEDS_M_S[:, None] / _USUAL_M_S).clip(min=0).ravel() ** 2
_GRID_ERROR, _SATURATION_ERROR = 0.011, 0.04  # the second times the index in A
_LEAST_SHARE = 0.1  # of the turbulence, for a layer's wind to be given
_WORST_ERROR = 0.15  # relative, of a layer's wind


@dataclass(frozen=True, eq=False)
class Wind:
    """`sums` are J at each of HEIGHTS_M, then J V^(5/3) at each; `covariance` is theirs."""

    sums: Array
    covariance: Array
    model_error: float  # relative, of a speed or of τ0

    @property
    def tau0_ms(self) -> Estimate:
        """(2.914 k² Σ J V^(5/3))^(-3/5)."""
        moment, variance = self.sums[_NODES:].sum(), self.covariance[_NODES:, _NODES:].sum()
        tau0 = time_constant_ms(moment)
        return Estimate(
            tau0, tau0 * math.hypot(0.6 * abs(variance) ** 0.5 / moment, self.model_error)
        )

    def speeds_m_s(self, heights_m: tuple[float, ...]) -> tuple[Estimate, Array]:
        """The effective wind (Σ J V^(5/3) / Σ J)^(3/5) of the whole, and at each of these nodes.

        A node's is NaN where the data do not tell it.
        """
        sharing = _sharing(heights_m)
        sums = self.sums.reshape(2, -1) @ sharing + 1e-40
        speeds = (sums[1] / sums[0]) ** 0.6
        slopes = np.concatenate([-sharing / sums[0], sharing / sums[1]])
        variances = 0.36 * np.abs((slopes * (self.covariance @ slopes)).sum(axis=0))
        errors = np.sqrt(variances + self.model_error**2)
        told = (sums[0] > _LEAST_SHARE * sums[0, 0]) & (errors < _WORST_ERROR)
        whole = Estimate(float(speeds[0]), float(speeds[0] * errors[0]))
        return whole, np.where(told, speeds, np.nan)[1:]


def wind_weights(weights: Weights, airmasses: Array, exposure_s: float, exposures: int) -> Array:
    """What a unit J at each speed and height adds to the 24 indices, for each airmass."""
    return _wind_table(weights, exposure_s, exposures).at(airmasses)


@lru_cache(maxsize=32)
def _wind_table(weights: Weights, exposure_s: float, exposures: int) -> AirmassTable:
    steps_m = tuple((SPEEDS_M_S * exposure_s).tolist())
    return AirmassTable(lambda x: lagged_weights(weights, HEIGHTS_M, x, steps_m, exposures))


def wind_costs(matrices: Array, targets: Array) -> Array:
    """The prior for weighted equations. For its scale, lag 0 in a middling wind is enough."""
    middling = matrices[:, :10, _MIDDLING : _MIDDLING + _NODES]
    costs: Array = prior_costs(middling, targets[:, :, :10]) * _COSTS
    return costs


def fit_winds(weights: Array, lagged: Array) -> tuple[list[Wind], Array]:
    """For a stack of accumulations, from `wind_weights` and each base time's lagged indices.

    Gives the fitted indices too. Raises LinAlgError or RuntimeError if one of the fits fails.
    """
    matrices, targets, scatter = mean_equations(weights, lagged, DAMPING)
    solutions = nnls(matrices, targets, wind_costs(matrices, targets))
    if not solutions.any(axis=2).all():
        raise np.linalg.LinAlgError("no turbulence fits the indices")
    winds = []
    for matrix, noise, (solution,), rows in zip(matrices, scatter, solutions, lagged, strict=True):
        part = matrix[:, filled := solution.nonzero()[0]]
        deviations = noise @ part @ np.linalg.solve(part.T @ part, _SUMS[filled])
        model_error = math.hypot(_GRID_ERROR, _SATURATION_ERROR * rows[:, 0].sum() / len(rows))
        winds.append(Wind(solution @ _SUMS, deviations.T @ deviations, model_error))
    return winds, solutions @ weights.mT


@lru_cache(maxsize=8)
def _sharing(heights_m: tuple[float, ...]) -> Array:
    """From HEIGHTS_M to the whole, and then to each of these nodes."""
    return np.column_stack([np.ones(_NODES), regridding_matrix(HEIGHTS_M, heights_m).T])
