"""The four channels, and the order in which their pairs stand in every array."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Counts = NDArray[np.uint16]

CHANNELS = ("A", "B", "C", "D")
#: The names of the ten indices, in their order in every array: four normal, then six differential.
INDEX_NAMES = ("A", "B", "C", "D", "AB", "AC", "AD", "BC", "BD", "CD")

# The two channels of each of the ten covariances: AA BB CC DD AB AC AD BC BD CD.
FIRST = np.array([CHANNELS.index(name[0]) for name in INDEX_NAMES])
SECOND = np.array([CHANNELS.index(name[-1]) for name in INDEX_NAMES])


def pair_products(values: Array) -> Array:
    """Return the products x_i x_j of the ten pairs, from four values on the last axis."""
    return values[..., FIRST] * values[..., SECOND]


def covariances_to_indices(covariances: Array) -> Array:
    """Return four normal indices, then six differential ones: s²_XY = s²_X + s²_Y - 2 cov_XY."""
    indices = covariances.copy()
    indices[..., 4:] = (
        covariances[..., FIRST[4:]] + covariances[..., SECOND[4:]] - 2 * covariances[..., 4:]
    )
    return indices


def indices_to_covariances(indices: Array) -> Array:
    """Return the ten covariances that give these indices."""
    covariances = indices.copy()
    covariances[..., 4:] = (
        indices[..., FIRST[4:]] + indices[..., SECOND[4:]] - indices[..., 4:]
    ) / 2
    return covariances
