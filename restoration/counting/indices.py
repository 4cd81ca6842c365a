"""Moments to scintillation indices, free of what the detectors and the sky add.

c0, c1 and c2 are an index at a lag of 0, 1 and 2 exposures. The 24 lagged indices are the ten c0,
then the ten c0 - c1, then c0 - c2 of the four channels. All of these are positive, and their errors
are far less correlated than those of c0, c1 and c2.
"""

from dataclasses import dataclass

import numpy as np

from restoration.channels import FIRST, SECOND, Array, covariances_to_indices
from restoration.counting.moments import MEANS

# c0 + k (c0 - c1) is the covariance at zero exposure; 1/6 is exact for slow wind.
ZERO_EXPOSURE = 1 / 6
LAGGED_COUNT = 24
LAGS = np.repeat([0, 1, 2], [10, 10, 4])  # the lag of each of the 24
PAIRS = np.arange(LAGGED_COUNT) % 10  # the place of each of the 24 among the ten indices

# The first matrix turns covariances into indices, lag by lag. The second takes c1 and c2 from c0.
_SAME_LAG = LAGS[:, None] == LAGS
_TO_INDICES = np.where(_SAME_LAG, covariances_to_indices(np.eye(10))[np.ix_(PAIRS, PAIRS)], 0.0)
_TO_DIFFERENCES = np.eye(LAGGED_COUNT)[:, PAIRS] - np.diag(LAGS > 0)
_TO_LAGGED: Array = _TO_INDICES @ _TO_DIFFERENCES
_FROM_LAGGED: Array = np.linalg.inv(_TO_LAGGED).astype(float)


@dataclass(frozen=True)
class Detectors:
    """The constants of the four counters. The defaults are those of perfect ones.

    With m a mean raw count, t the dead time over the exposure and B the background, the star gives
    (1 - ε) m / (1 - m t) - B counts, and the photon noise adds p m (1 - m t)² to the variance.

    Parameters
    ----------
    dead_time_s : tuple of 4 floats
        The time after a pulse in which A, B, C and D count no other, in seconds.
    non_poisson : tuple of 4 floats
        p, the variance of the counts over their mean in faint, steady light.
    scatter : tuple of 4 floats
        ε, the share of each channel's light that does not twinkle.
    exposure_s : float
        The length of one exposure, in seconds.
    """

    dead_time_s: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)
    non_poisson: tuple[float, ...] = (1.0, 1.0, 1.0, 1.0)
    scatter: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)
    exposure_s: float = 1e-3


def live_share(means: Array, detectors: Detectors) -> Array:
    """Return 1 - m t, the share of an exposure in which a non-paralysable counter is ready."""
    live: Array = 1 - means * np.array(detectors.dead_time_s) / detectors.exposure_s
    return live


def true_counts(means: Array, detectors: Detectors) -> Array:
    """Return the pulses per exposure, m / (1 - m t), or NaN for an impossible mean."""
    live = live_share(means, detectors)
    return means / np.where(live > 0, live, np.nan)


def star_counts(means: Array, detectors: Detectors, background: Array) -> Array:
    """Return the star's counts per exposure, (1 - ε) F - B, from raw means on star and sky."""
    direct = (1 - np.array(detectors.scatter)) * true_counts(means, detectors)
    star: Array = direct - true_counts(background, detectors)
    return star


def as_lagged(covariances: Array) -> Array:
    """Return the 24 lagged indices for 24 covariances, in the order of a row of moments."""
    return covariances @ _TO_LAGGED


def as_covariances(lagged: Array) -> Array:
    """Return the 24 covariances, in the order of a row of moments, for the 24 lagged indices."""
    return lagged @ _FROM_LAGGED


def lagged_indices(
    moments: Array, detectors: Detectors, background: Array, exposures: int
) -> Array:
    """Return each base time's 24 indices, free of photon noise but still blurred.

    `background` is the sky's mean raw counts per exposure. `exposures` are those of a base time.
    """
    means = moments[..., MEANS]
    slope = live_share(means, detectors) ** 2  # of counted against true pulses
    gains = means / (slope * star_counts(means, detectors, background))
    photons = np.array(detectors.non_poisson) * slope / means
    covariances = moments[..., 4:].copy()
    covariances[..., :4] -= photons
    # Taking out a base time's own mean leaves white noise slightly anticorrelated.
    covariances[..., 10:14] += photons / exposures
    covariances[..., 20:] += photons / exposures
    return as_lagged(covariances * gains[..., FIRST[PAIRS]] * gains[..., SECOND[PAIRS]])


def extrapolated(lagged: Array) -> Array:
    """Return the ten indices at zero exposure, if the wind is slow."""
    return lagged[..., :10] + ZERO_EXPOSURE * lagged[..., 10:20]


def scintillation_indices(
    moments: Array, detectors: Detectors, background: Array, exposures: int = 1000
) -> Array:
    """Return the ten indices for each row of moments, of shape (base times, 10)."""
    return extrapolated(lagged_indices(moments, detectors, background, exposures))
