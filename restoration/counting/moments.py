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
    """Return the moments of each whole base time, which are all that the restoration needs.

    With m the mean count of a channel, and δ a count less that mean, the moments at a lag of l
    exposures are ⟨δ_i(t) δ_j(t + l)⟩ / (m_i m_j). Photon noise is still in them.

    Parameters
    ----------
    counts : array_like, shape (samples, 4)
        The raw counts of A, B, C and D in each exposure. Samples past the last whole base time are
        left out.
    exposures : int
        The exposures in a base time.

    Returns
    -------
    ndarray, shape (base times, 28)
        The four means, ten moments at lag 0, ten at lag 1, and the four channels' own at lag 2. The
        ten are in the order AA, BB, CC, DD, AB, AC, AD, BC, BD, CD.

    Raises
    ------
    ValueError
        If the counts have another shape.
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
    """Return each base time's ten covariances at this lag, the mean of both directions in time."""
    overlap = deviations.shape[1] - lag
    matrix = deviations[:, :overlap].transpose(0, 2, 1) @ deviations[:, lag:] / (overlap - 1)
    symmetric: Array = (matrix[:, FIRST, SECOND] + matrix[:, SECOND, FIRST]) / 2
    return symmetric
