"""What to expect of an instrument and a grid before any night is observed with them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from restoration.accumulation import FEWEST_SAMPLES
from restoration.channels import Array
from restoration.counting.indices import Detectors
from restoration.design.index_noise import IndexNoise
from restoration.design.response import TEST_LAYER
from restoration.layers.profile import FREE_ATMOSPHERE_M
from restoration.methods import METHODS
from restoration.methods.least_squares import solve_each, whitener
from restoration.optics.photometry import expected_counts
from restoration.optics.weights import Weights, covariance_terms
from restoration.recipe import Recipe, grid_weights
from restoration.simulation.atmosphere import Layer

_WIND_M_S = 15.0
# The paper's median total at Maidanak, in equal parts through the octaves from 0.5 to 16 km.
TYPICAL_LAYERS = tuple(Layer(h, 1.85e-13 / 16, _WIND_M_S) for h in np.geomspace(500, 16000, 16))

# The noisy sets of indices that are restored for each figure.
_ERROR_DRAWS = 400
_RESOLUTION_DRAWS = 50
_LEAST_CONTRAST = 0.06  # twice what the weights are good to
_LEAST_LOW_CONTRAST = 0.02  # nodes under the free atmosphere are there to soak up noise


@dataclass(frozen=True, eq=False)
class Forecast:
    """The noise and the height resolution to expect, with one value for each node.

    A node's spread says how far away the scintillation of a lone thin layer on it is put. That
    layer has 5e-14 m^(1/3). Counted in J, the spread would show only the false layers of noise.
    """

    heights_m: Array
    errors: Array  # the scatter of J between accumulations under TYPICAL_LAYERS, m^(1/3)
    spreads_octaves: Array  # the rms distance from the node


def forecast(
    weights: Weights,
    detectors: Detectors,
    recipe: Recipe,
    magnitude: float,
    *,
    base_time_s: float = 1.0,
    samples: int = 60,
    airmass: float = 1.0,
) -> Forecast:
    """Return the noise and the height resolution of an accumulation of `samples` base times.

    The turbulence is steady and the sky dark, so a real night is somewhat worse. The same
    arguments give the same numbers.
    """
    if samples < FEWEST_SAMPLES:
        raise ValueError(f"an accumulation needs {FEWEST_SAMPLES} base times or more: lengthen it")
    pulses = expected_counts(weights.apertures, magnitude, airmass, detectors.exposure_s)
    exposures = max(round(base_time_s / detectors.exposure_s), 1)
    noise = IndexNoise(detectors, pulses, exposures, _WIND_M_S)
    matrix = grid_weights(weights, recipe, airmass)[0]
    method = METHODS[recipe.method]
    # The base times whose indices are averaged before one solution.
    averaged_before = 1 if method.averages_profiles else samples

    def restored(layers: Sequence[Layer], draws: int) -> Array:
        """Return profiles from indices that have the noise of one solution.

        P is treated as N1, whose minimum it searches for.
        """
        each = [x.intensity * covariance_terms(weights, x.height_m, airmass) for x in layers]
        terms = np.sum(each, axis=0)
        mean = noise.mean(terms)
        covariance = noise.covariance(terms) / averaged_before
        whitening = whitener(covariance, recipe.damping if method.decorrelates else 0.0)
        indices = np.random.default_rng(0).multivariate_normal(
            mean, covariance, draws, method="cholesky"
        )
        return solve_each(whitening @ matrix, indices @ whitening.T)[0]

    errors = restored(TYPICAL_LAYERS, _ERROR_DRAWS).std(axis=0) * np.sqrt(averaged_before / samples)
    heights = np.array(recipe.heights_m, dtype=float)
    lone = [restored([Layer(h, TEST_LAYER, _WIND_M_S)], _RESOLUTION_DRAWS) for h in heights]
    signals = np.mean(lone, axis=1) * matrix.sum(axis=0)
    shares = signals / signals.sum(axis=1, keepdims=True)
    spreads = np.sqrt((shares * np.log2(heights / heights[:, None]) ** 2).sum(axis=1))
    return Forecast(heights_m=heights, errors=errors, spreads_octaves=spreads)


def unresolved_pairs(weights: Weights, heights_m: Sequence[float]) -> list[tuple[float, float]]:
    """Return the heights of neighbouring nodes that these apertures cannot tell apart on any star.

    A layer's height shows only in the ratios of its ten indices. Two nodes are too close if those
    differ by under 6% rms, or 2% below 0.5 km.
    """
    contrasts = np.diff(np.log(weights.at(heights_m)), axis=1).std(axis=0)
    return [
        (lower, upper)
        for (lower, upper), contrast in zip(pairwise(heights_m), contrasts, strict=True)
        if contrast < (_LEAST_CONTRAST if lower >= FREE_ATMOSPHERE_M else _LEAST_LOW_CONTRAST)
    ]
