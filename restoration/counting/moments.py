"""Counts to moments: the 28 numbers that stand for one base time."""

import numpy as np
from numpy.typing import ArrayLike

from restoration.channels import FIRST, SECOND, Array, pair_products

# Columns of a row of moments, in the order of an `m` line of a .stm file.
MEANS = slice(0, 4)
LAG_0 = slice(4, 14)
LAG_1 = slice(14, 24)
LAG_2 = slice(24, 28)
MOMENT_COUNT = 28


def count_moments(counts: ArrayLike, exposures: int = 1000) -> Array:
    """Moments of each whole base time of `exposures` samples, from raw counts (samples, 4).

    A row holds the four means, then central covariances divided by the product of the means,
    photon noise included: ten at lag 0, ten at lag 1 and the four channels' own at lag 2.
    """
    samples = np.asarray(counts)
    if samples.ndim != 2 or samples.shape[1] != 4:
        raise ValueError(f"counts must have the shape (samples, 4), not {samples.shape}")
    whole = len(samples) // exposures * exposures
    series = samples[:whole].reshape(-1, exposures, 4).astype(float)
    means = series.mean(axis=1)
    deviations = series - means[:, None]
    scale = pair_products(means)
    scale[scale == 0] = 1  # a channel without counts has no deviations either
    lags = [_covariances(deviations, lag) / scale for lag in range(3)]
    return np.hstack([means, lags[0], lags[1], lags[2][:, :4]])


def _covariances(deviations: Array, lag: int) -> Array:
    overlap = deviations.shape[1] - lag
    matrix = deviations[:, :overlap].transpose(0, 2, 1) @ deviations[:, lag:] / (overlap - 1)
    symmetric: Array = (matrix[:, FIRST, SECOND] + matrix[:, SECOND, FIRST]) / 2
    return symmetric
