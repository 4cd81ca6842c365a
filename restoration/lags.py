"""The 24 covariances at lags of 0, 1 and 2 exposures: as measured, and as moving layers make them.

They stand in the order of a row of moments, but as indices: normal, then differential.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import itj0y0, j1

from restoration.channels import FIRST, SECOND, Array, covariances_to_indices
from restoration.indices import Detectors, live_share, star_counts
from restoration.moments import MEANS
from restoration.weights import FREQUENCIES, Weights, covariance_terms

LAGS = np.repeat([0, 1, 2], [10, 10, 4])
PAIRS = np.arange(24) % 10  # each one's place among the ten indices

# Takes the 24 covariances, on the last axis, to their indices.
TO_INDICES = covariances_to_indices(np.eye(10))[np.ix_(PAIRS, PAIRS)] * (LAGS[:, None] == LAGS)


def lagged_indices(
    moments: Array, detectors: Detectors, background: Array, exposures: int
) -> Array:
    """Each base time's 24 indices, free of photon noise but still blurred. Shape (rows, 24)."""
    means = moments[:, MEANS]
    slope = live_share(means, detectors) ** 2
    gains = means / (slope * star_counts(means, detectors, background))
    photons = np.array(detectors.non_poisson) * slope / means
    covariances = moments[:, 4:].copy()
    covariances[:, :4] -= photons
    # Taking out a base time's own mean leaves white noise slightly anticorrelated.
    covariances[:, 10:14] += photons / exposures
    covariances[:, 20:] += photons / exposures
    indices: Array = (covariances * gains[:, FIRST[PAIRS]] * gains[:, SECOND[PAIRS]]) @ TO_INDICES
    return indices


def lag_filters(travels: Array, exposures: int) -> Array:
    """What lags 0, 1 and 2 keep of a ripple that moves by these shares of itself in an exposure.

    That is J0(2π f V t), averaged over the two exposures, less the variance of the base time's
    mean. The lags are a new first axis.
    """
    x = 2 * np.pi * travels
    one, two, three = (_twice_integrated(k * x) for k in (1, 2, 3))
    blurred = np.array([2 * one, two - 2 * one, three - 2 * two + one]) / x**2
    of_mean = 2 * _twice_integrated(exposures * x) / (exposures * x) ** 2
    filters: Array = (blurred - of_mean) * exposures / (exposures - 1)
    return filters


def lagged_weights(
    weights: Weights, distances_m: ArrayLike, steps_m: tuple[float, ...], exposures: int
) -> Array:
    """What a unit layer adds to the 24 indices, if it moves by a step in each exposure.

    Shape (24, distances, steps).
    """
    terms = np.array([covariance_terms(weights, z, 1.0).T for z in np.ravel(distances_m)])
    covariances = np.tensordot(terms, _filters(steps_m, exposures), 1)[:, PAIRS, LAGS]
    return np.tensordot(TO_INDICES, covariances, (0, 1))


@lru_cache(maxsize=8)
def _filters(steps_m: tuple[float, ...], exposures: int) -> Array:
    return lag_filters(np.outer(FREQUENCIES, steps_m), exposures).transpose(1, 0, 2).copy()


def _twice_integrated(x: Array) -> Array:
    """∫∫ J0 from 0 to x."""
    integral: Array = x * (itj0y0(x)[0] - j1(x))
    return integral
