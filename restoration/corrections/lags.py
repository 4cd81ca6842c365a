"""The 24 lagged indices that moving layers make.

A ripple is the part of the light's pattern that has one spatial frequency f. Its travel is f V τ,
the number of its own periods by which the wind V moves it in an exposure τ.
"""

from functools import lru_cache

import numpy as np
from scipy.special import itj0y0, j1

from restoration.channels import Array, pair_products
from restoration.counting.indices import LAGGED_COUNT, LAGS, PAIRS, as_lagged
from restoration.optics.apertures import Apertures, aperture_filters
from restoration.optics.weights import FREQUENCIES, Weights, light_spectra


def moving_ripples(covariances: Array, travels: Array, exposures: int) -> Array:
    """Return the 24 indices of ripples with these travels, from their ten covariances at rest."""
    return as_lagged(covariances[..., PAIRS] * _lag_filters(travels, exposures)[..., LAGS])


def lagged_weights(
    weights: Weights, heights_m: Array, airmass: float, steps_m: tuple[float, ...], exposures: int
) -> Array:
    """Return what a unit layer adds to the 24 indices, if it moves by a step in each exposure.

    The shape is (24, steps x heights), and the heights run fastest.
    """
    filters = _ripple_filters(weights.apertures, steps_m, exposures)
    table: Array = filters @ light_spectra(weights, heights_m, airmass).T
    return table.reshape(LAGGED_COUNT, -1)


@lru_cache(maxsize=4)
def _ripple_filters(apertures: Apertures, steps_m: tuple[float, ...], exposures: int) -> Array:
    """Return what each index keeps of a moving ripple, of shape (24 x steps, FREQUENCIES)."""
    still = pair_products(aperture_filters(apertures, FREQUENCIES))
    filters = moving_ripples(still, np.outer(steps_m, FREQUENCIES), exposures)
    return filters.transpose(2, 0, 1).reshape(-1, len(FREQUENCIES))


def _lag_filters(travels: Array, exposures: int) -> Array:
    """Return what lags 0, 1 and 2, on a new last axis, keep of a moving ripple.

    That is J0(2π f V t), averaged over the two exposures, less the variance of a base time's mean.
    """
    x = 2 * np.pi * travels[..., None]
    one, two, three = (_twice_integrated(k * x) for k in (1, 2, 3))
    blurred = np.concatenate([2 * one, two - 2 * one, three - 2 * two + one], axis=-1) / x**2
    of_mean = 2 * _twice_integrated(exposures * x) / (exposures * x) ** 2
    filters: Array = (blurred - of_mean) * exposures / (exposures - 1)
    return filters


def _twice_integrated(x: Array) -> Array:
    """Return ∫∫ J0 from 0 to x."""
    integral: Array = x * (itj0y0(x)[0] - j1(x))
    return integral
