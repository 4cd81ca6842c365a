"""How fast the turbulence moves: one fit of the 24 lagged indices, over heights and speeds."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from restoration.channels import Array
from restoration.corrections.lags import lagged_weights
from restoration.grids import regridding_matrix
from restoration.methods.least_squares import sparing_solver, whitener
from restoration.profile import Estimate, time_constant_ms
from restoration.weights import Weights

HEIGHTS_M = np.geomspace(500, 24000, 12)
SPEEDS_M_S = np.geomspace(2.8, 70, 10)

_DAMPING = 0.9  # 24 indices have no covariance of full rank in under 25 base times
_POWERS = SPEEDS_M_S ** (5 / 3)
# A fast wind near the ground is unlikely, and would pass for photon noise. So it costs more.
_USUAL_M_S = np.interp(np.log(HEIGHTS_M), np.log([500, 10000]), [8, 20])
_COSTS = 1 + np.log(SPEEDS_M_S[:, None] / _USUAL_M_S).clip(min=0).ravel() ** 2
_GRID_ERROR, _SATURATION_ERROR = 0.014, 0.05  # the second times the index in A
_LEAST_SHARE = 0.1  # of the turbulence, for a layer's wind to be given
_WORST_ERROR = 0.15  # relative, of a layer's wind


@dataclass(frozen=True, eq=False)
class Wind:
    """J at each of SPEEDS_M_S and HEIGHTS_M. The squares of `deviations` sum to its variance."""

    intensities: Array
    deviations: Array
    model_error: float  # relative, of a speed or of τ0

    @property
    def tau0_ms(self) -> Estimate:
        """(2.914 k² Σ J V^(5/3))^(-3/5)."""
        moment = float(_POWERS @ self.intensities.sum(axis=1))
        tau0 = time_constant_ms(moment)
        spread = float(np.linalg.norm(self.deviations.sum(axis=2) @ _POWERS))
        return Estimate(tau0, tau0 * math.hypot(0.6 * spread / moment, self.model_error))

    @property
    def speed_m_s(self) -> Estimate:
        """The effective wind (Σ J V^(5/3) / Σ J)^(3/5)."""
        speeds, errors, _ = self._speeds(np.ones((len(HEIGHTS_M), 1)))
        return Estimate(float(speeds[0]), float(errors[0]))

    def by_layer(self, heights_m: tuple[float, ...]) -> Array:
        """The effective wind at each node. NaN where the data do not tell it."""
        speeds, errors, shares = self._speeds(_sharing(heights_m))
        return np.where((shares > _LEAST_SHARE) & (errors < _WORST_ERROR * speeds), speeds, np.nan)

    def _speeds(self, sharing: Array) -> tuple[Array, Array, Array]:
        totals = self.intensities.sum(axis=0) @ sharing
        totals[totals <= 0] = math.nan
        moments = _POWERS @ self.intensities @ sharing
        changes = (_POWERS @ self.deviations @ sharing) / moments.clip(min=1e-30)
        changes -= self.deviations.sum(axis=1) @ sharing / totals
        speeds = (moments / totals) ** 0.6
        errors = speeds * np.hypot(0.6 * np.linalg.norm(changes, axis=0), self.model_error)
        return speeds, errors, totals / self.intensities.sum()


def wind_weights(weights: Weights, airmass: float, exposure_s: float, exposures: int) -> Array:
    """What a unit J at each speed and height adds to the 24 indices. Shape (24, their product)."""
    steps_m = tuple((SPEEDS_M_S * exposure_s).tolist())
    table = lagged_weights(weights, HEIGHTS_M * airmass, steps_m, exposures)
    return airmass * table.reshape(24, -1)


def mean_whitener(lagged: Array) -> Array:
    deviations = lagged - lagged.mean(axis=0)
    return whitener(deviations.T @ deviations / (len(lagged) * (len(lagged) - 1)), _DAMPING)


def fit_wind(matrix: Array, lagged: Array) -> Wind:
    """From `wind_weights` and each base time's lagged indices. Raises LinAlgError if it fails."""
    white, mean, rows = mean_whitener(lagged), lagged.mean(axis=0), len(lagged)
    weighted, target = white @ matrix, white @ mean
    solution = sparing_solver(weighted, target)(target, _COSTS)
    if not len(filled := np.flatnonzero(solution)):
        raise np.linalg.LinAlgError("no turbulence fits the indices")
    deviations = np.zeros((rows, len(solution)))
    part = weighted[:, filled]
    response = np.linalg.solve(part.T @ part, part.T @ white)
    deviations[:, filled] = (lagged - mean) @ response.T / math.sqrt(rows * (rows - 1))
    shape = len(SPEEDS_M_S), len(HEIGHTS_M)
    model_error = math.hypot(_GRID_ERROR, _SATURATION_ERROR * mean[0])
    return Wind(solution.reshape(shape), deviations.reshape(rows, *shape), model_error)


@lru_cache(maxsize=8)
def _sharing(heights_m: tuple[float, ...]) -> Array:
    return regridding_matrix(HEIGHTS_M, heights_m).T
