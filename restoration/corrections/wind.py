"""How fast the turbulence moves: one fit of the 24 lagged indices, over heights and speeds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from restoration.channels import Array
from restoration.corrections.lags import lagged_weights
from restoration.layers.grids import regridding_matrix
from restoration.layers.profile import Estimate, Profile, time_constant_ms
from restoration.methods.least_squares import (
    mean_and_scatter,
    model_covariance,
    prior_costs,
    whitener,
)
from restoration.methods.nnls import nnls
from restoration.optics.tables import AirmassTable
from restoration.optics.weights import Weights

HEIGHTS_M = np.geomspace(500, 24000, 12)
# Slow winds all blur alike, so their nodes lie farther apart.
SPEEDS_M_S = np.array([0.7, 1.4, 2.8, 4.5, *np.geomspace(6.5, 62, 10)])

DAMPING = 0.9  # 24 indices have no covariance of full rank in under 25 base times
_NODES = len(HEIGHTS_M)
_MIDDLING = 6 * _NODES  # the first column for 11 m/s
_SUMS = np.kron(SPEEDS_M_S[:, None] ** np.array([0, 5 / 3]), np.eye(_NODES))
# Winds far from the usual ones cost more. A fast one near the ground would pass for photon noise.
# A very slow one would add to the layers what a base time's mean is supposed to have taken away.
_USUAL_M_S = np.interp(np.log(HEIGHTS_M), np.log([500, 10000]), [8, 20])
_LOG_SPEEDS = np.log(SPEEDS_M_S[:, None] / _USUAL_M_S).ravel()
_COSTS = 1 + _LOG_SPEEDS.clip(min=0) ** 2 + 0.3 * (_LOG_SPEEDS + np.log(6)).clip(max=0) ** 2
# The model's relative errors, as found on skies by wave optics.
_PROFILE_ERROR, _PROFILE_SATURATION_ERROR = 0.004, 0.035  # the second times the index in A
_SPEED_ERROR, _SPEED_SATURATION_ERROR = 0.014, 0.06
_DISPERSION_ERROR = 0.27  # of a speed, times the strength: the fit knows no wind direction
_GROUND_M = 80.0  # the height of a usual ground layer
_GROUND_INTENSITY = 1e-13  # its J, in m^(1/3)
_GROUND_SPEEDS = [1, 3, 6]  # the places in SPEEDS_M_S of three winds that it may have
_LEAST_SHARE = 0.1  # of the turbulence, for a layer's wind to be given
_WORST_ERROR = 0.15  # relative, of a layer's wind


@dataclass(frozen=True, eq=False)
class Wind:
    """The turbulence and its speed at each of `HEIGHTS_M`, for the zenith.

    Attributes
    ----------
    sums : ndarray
        J at each height, in m^(1/3), and then J V^(5/3) at each, with V in m/s.
    covariance : ndarray
        The covariance of the noise in `sums`.
    profile : Profile
        The layers of this fit, among which noise makes no false ones.
    model_error : float
        The relative error of a speed or of τ0 that the model itself leaves.
    dispersion : float
        The strength of the dispersion, as `Weights.dispersion_strength` gives it.
    """

    sums: Array
    covariance: Array
    profile: Profile
    model_error: float
    dispersion: float

    @property
    def intensities(self) -> Array:
        """J at each height."""
        return self.sums[:_NODES]

    @property
    def tau0_ms(self) -> Estimate:
        """The time constant, (2.914 k² Σ J V^(5/3))^(-3/5)."""
        moment = self.sums[_NODES:].sum()
        variance = self.covariance[_NODES:, _NODES:].sum()
        tau0 = time_constant_ms(moment)
        return Estimate(
            tau0, tau0 * math.hypot(0.6 * abs(variance) ** 0.5 / moment, self.model_error)
        )

    def speeds_m_s(self, heights_m: Sequence[float] | Array) -> tuple[Estimate, Array]:
        """Return the wind (Σ J V^(5/3) / Σ J)^(3/5) of the whole, and at each of these nodes.

        A node's is NaN where the data do not tell it.
        """
        return speeds_of([self], tuple(heights_m))[0]


def speeds_of(winds: Sequence[Wind], heights_m: tuple[float, ...]) -> list[tuple[Estimate, Array]]:
    """Return what `Wind.speeds_m_s` does for each of many fits."""
    if not winds:
        return []
    sharing = _sharing(heights_m)
    sums = np.array([wind.sums for wind in winds]).reshape(-1, 2, _NODES) @ sharing + 1e-40
    intensities, moments = sums[:, :1], sums[:, 1:]
    speeds = (moments / intensities)[:, 0] ** 0.6
    slopes = np.concatenate([-sharing / intensities, sharing / moments], axis=1)
    covariances = np.array([wind.covariance for wind in winds])
    variances = 0.36 * np.abs((slopes * (covariances @ slopes)).sum(axis=1))
    errors = np.sqrt(variances + np.square([[wind.model_error] for wind in winds]))
    told = (intensities[:, 0] > _LEAST_SHARE * intensities[..., 0]) & (errors < _WORST_ERROR)
    wholes = map(Estimate, speeds[:, 0].tolist(), (speeds * errors)[:, 0].tolist())
    return list(zip(wholes, np.where(told, speeds, np.nan)[:, 1:], strict=True))


@dataclass(frozen=True, eq=False)
class WindFit:
    """The fit of one accumulation. A weighted index is in units of its error."""

    wind: Wind
    weights: Array  # shape (24, speeds x heights), from `wind_weights`
    noise: Array  # shape (24, 24): the covariance of the mean indices
    indices: Array  # the 24 that the fit gives
    whitener: Array  # shape (24, 24): from indices to weighted ones
    signals: Array  # shape (24, 24): a column of weighted indices for each layer that is not empty
    residuals: Array  # the weighted indices, less their fit


def wind_weights(weights: Weights, airmasses: Array, exposure_s: float, exposures: int) -> Array:
    """Return what a unit J at each speed and height adds to the 24 indices, for each airmass."""
    return _wind_table(weights, tuple(HEIGHTS_M), exposure_s, exposures).at(airmasses)


def ground_signals(weights: Weights, airmasses: Array, exposure_s: float, exposures: int) -> Array:
    """Return what a usual ground layer adds to the 24 indices, of shape (airmasses, 24, 3 winds).

    The fit has no such layer. It adds very little, but a bright star shows it in A and B.
    """
    table = _wind_table(weights, (_GROUND_M,), exposure_s, exposures)
    return _GROUND_INTENSITY * table.at(airmasses)[..., _GROUND_SPEEDS]


@lru_cache(maxsize=64)
def _wind_table(
    weights: Weights, heights_m: tuple[float, ...], exposure_s: float, exposures: int
) -> AirmassTable:
    heights = np.array(heights_m)
    steps_m = tuple((SPEEDS_M_S * exposure_s).tolist())
    return AirmassTable(lambda x: lagged_weights(weights, heights, x, steps_m, exposures))


def wind_costs(matrices: Array, targets: Array) -> Array:
    """Return the prior for weighted equations. Lag 0 in a middling wind sets its scale."""
    middling = matrices[:, :10, _MIDDLING : _MIDDLING + _NODES]
    costs: Array = prior_costs(middling, targets[:, :, :10]) * _COSTS
    return costs


def fit_winds(weights: Array, lagged: Array, dispersions: list[float]) -> list[WindFit]:
    """Fit a stack of accumulations, from `wind_weights` and each base time's lagged indices.

    Raises LinAlgError or RuntimeError if one of the fits fails.
    """
    means, scatter = mean_and_scatter(lagged)
    noise = scatter.mT @ scatter
    white = whitener(noise, DAMPING)
    matrices, targets = white @ weights, means @ white.mT
    solutions = nnls(matrices, targets, wind_costs(matrices, targets))
    if not solutions.any(axis=2).all():
        raise np.linalg.LinAlgError("no turbulence fits the indices")

    # No more layers than indices can be filled. Those come first, and empty ones pad the rest.
    filled = np.argsort(solutions == 0, axis=2, kind="stable")[..., : lagged.shape[2]]
    intensities = np.take_along_axis(solutions, filled, axis=2)
    signals = np.take_along_axis(matrices, filled, axis=2) * intensities
    terms = intensities.mT * _SUMS[filled[:, 0]]
    normal = signals.mT @ signals + np.eye(lagged.shape[2]) * (intensities == 0)
    slopes = white.mT @ signals @ np.linalg.solve(normal, terms)  # of the sums against the indices
    sums = terms.sum(axis=1)
    covariances = slopes.mT @ noise @ slopes
    fitted = solutions @ weights.mT
    residuals = targets[:, 0] - signals.sum(axis=2)
    winds = _with_model_errors(sums, covariances, means[:, 0, 0], dispersions)
    return [
        WindFit(
            wind=winds[place],
            weights=weights[place],
            noise=noise[place],
            indices=fitted[place, 0],
            whitener=white[place],
            signals=signals[place],
            residuals=residuals[place],
        )
        for place in range(len(lagged))
    ]


def _with_model_errors(
    sums: Array, covariances: Array, indices_in_a: Array, dispersions: list[float]
) -> list[Wind]:
    """Return each fit's `Wind`. The model's own errors grow with the scintillation's strength."""
    layers = sums[:, :_NODES]
    scale_errors = np.hypot(_PROFILE_ERROR, _PROFILE_SATURATION_ERROR * indices_in_a)
    layer_covariances = covariances[:, :_NODES, :_NODES] + model_covariance(layers, scale_errors)
    speed_errors = np.hypot(_SPEED_ERROR, _SPEED_SATURATION_ERROR * indices_in_a)
    return [
        Wind(
            sums=sums[place],
            covariance=covariances[place],
            profile=Profile(HEIGHTS_M, layers[place], layer_covariances[place]),
            model_error=math.hypot(speed_errors[place], _DISPERSION_ERROR * dispersion),
            dispersion=dispersion,
        )
        for place, dispersion in enumerate(dispersions)
    ]


@lru_cache(maxsize=8)
def _sharing(heights_m: tuple[float, ...]) -> Array:
    """Return the matrix from `HEIGHTS_M` to the whole, and then to each of these nodes."""
    return np.column_stack([np.ones(_NODES), regridding_matrix(HEIGHTS_M, heights_m).T])
