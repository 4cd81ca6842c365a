"""Moments to the ten scintillation indices, free of what the detectors and the sky add."""

from dataclasses import dataclass

import numpy as np

from restoration.channels import Array, covariances_to_indices, pair_products
from restoration.moments import LAG_0, LAG_1, MEANS

# c0 + k (c0 - c1) is the covariance at zero exposure; 1/6 is exact for slow wind.
ZERO_EXPOSURE = 1 / 6


@dataclass(frozen=True)
class Detectors:
    """The counters of A, B, C and D. The defaults are those of perfect ones."""

    dead_time_s: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)
    non_poisson: tuple[float, ...] = (1.0, 1.0, 1.0, 1.0)  # variance over mean in steady light
    scatter: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)  # share of the light that does not twinkle
    exposure_s: float = 1e-3


def live_share(means: Array, detectors: Detectors) -> Array:
    """1 - m t: the share of an exposure for which a non-paralysable counter is ready."""
    live: Array = 1 - means * np.array(detectors.dead_time_s) / detectors.exposure_s
    return live


def true_counts(means: Array, detectors: Detectors) -> Array:
    """m / (1 - m t) per exposure. NaN for a mean that no such counter can give."""
    live = live_share(means, detectors)
    return means / np.where(live > 0, live, np.nan)


def star_counts(means: Array, detectors: Detectors, background: Array) -> Array:
    """(1 - ε) F - B per exposure, from raw means on the star and on the sky."""
    direct = (1 - np.array(detectors.scatter)) * true_counts(means, detectors)
    star: Array = direct - true_counts(background, detectors)
    return star


def scintillation_indices(moments: Array, detectors: Detectors, background: Array) -> Array:
    """The ten indices at zero exposure for each row of moments. Shape (rows, 10)."""
    means = moments[:, MEANS]
    slope = live_share(means, detectors) ** 2  # of counted against true pulses
    lag_0 = moments[:, LAG_0] * pair_products(means)
    lag_1 = moments[:, LAG_1] * pair_products(means)
    lag_0[:, :4] -= np.array(detectors.non_poisson) * means * slope
    instant = lag_0 + ZERO_EXPOSURE * (lag_0 - lag_1)
    scale = pair_products(slope * star_counts(means, detectors, background))
    return covariances_to_indices(instant / scale)
