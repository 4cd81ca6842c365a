"""The 24 lagged indices that moving layers make."""

from functools import lru_cache

import numpy as np
from scipy.special import itj0y0, j1

from restoration.channels import Array
from restoration.counting.indices import LAGS, PAIRS, as_lagged
from restoration.optics.weights import FREQUENCIES, Weights, covariance_terms, cubic

_STEP = 0.125  # in ln z
_DISTANCES_M = 400 * np.exp(_STEP * np.arange(51))


def moving_ripples(covariances: Array, travels: Array, exposures: int) -> Array:
    """The 24 indices of ripples that move by these shares of themselves in an exposure."""
    return as_lagged(covariances[..., PAIRS] * _lag_filters(travels, exposures)[..., LAGS])


def lagged_weights(
    weights: Weights, distances_m: Array, steps_m: tuple[float, ...], exposures: int
) -> Array:
    """What a unit layer adds to the 24 indices, if it moves by a step in each exposure.

    For distances of shape (stack, n), the shape is (stack, 24, steps * n).
    """
    places = np.log(distances_m / _DISTANCES_M[0]) / _STEP
    return cubic(_table(weights, steps_m, exposures), places).reshape(len(places), 24, -1)


@lru_cache(maxsize=32)
def _table(weights: Weights, steps_m: tuple[float, ...], exposures: int) -> Array:
    terms = np.array([covariance_terms(weights, z, 1.0).T for z in _DISTANCES_M])
    covariances = np.tensordot(terms, _grid_filters(steps_m, exposures), 1)[:, PAIRS, :, LAGS]
    return as_lagged(covariances.transpose(1, 2, 0)).mT.reshape(len(_DISTANCES_M), -1)


@lru_cache(maxsize=8)
def _grid_filters(steps_m: tuple[float, ...], exposures: int) -> Array:
    return _lag_filters(np.outer(FREQUENCIES, steps_m), exposures)


def _lag_filters(travels: Array, exposures: int) -> Array:
    """What lags 0, 1 and 2, on a new last axis, keep of a moving ripple.

    That is J0(2π f V t), averaged over the two exposures, less the variance of a base time's mean.
    """
    x = 2 * np.pi * travels[..., None]
    one, two, three = (_twice_integrated(k * x) for k in (1, 2, 3))
    blurred = np.concatenate([2 * one, two - 2 * one, three - 2 * two + one], axis=-1) / x**2
    of_mean = 2 * _twice_integrated(exposures * x) / (exposures * x) ** 2
    filters: Array = (blurred - of_mean) * exposures / (exposures - 1)
    return filters


def _twice_integrated(x: Array) -> Array:
    """∫∫ J0 from 0 to x."""
    integral: Array = x * (itj0y0(x)[0] - j1(x))
    return integral
