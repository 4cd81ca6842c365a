"""What the methods share: weighting the equations, and the errors of their solution.

The weighted equations are A x = b: the matrix A holds the weights, the target b the indices, and x
is the layers' J. The first axis of a stack runs over accumulations.
"""

from dataclasses import dataclass

import numpy as np

from restoration.channels import Array
from restoration.methods.nnls import nnls

_SINGULAR = 1e-12  # an eigenvalue of the correlation matrix that is only rounding
_PRIOR_STRENGTH = 6.0  # on our own simulated skies, 5 to 10 serve equally well
# The lowest layer's own errors, as shares of itself and of the total. They were found on skies by
# wave optics with a ground layer.
_LOWEST_LAYER_ERROR, _HIDDEN_SHARE = 0.52, 0.014


@dataclass(frozen=True, eq=False)
class Solution:
    """The layers that a method finds for one accumulation."""

    intensities: Array  # J of each layer, in m^(1/3)
    covariance: Array  # of their errors
    r2: float
    rank: float  # layers that are not empty; a mean where solutions were averaged
    least_errors: Array | float = 0.0  # of single layers, as in `Profile`


def mean_and_scatter(rows: Array) -> tuple[Array, Array]:
    """Return the mean as one row, and deviations D for which DᵀD is the covariance of that mean."""
    count = rows.shape[-2]
    mean = rows.mean(axis=-2, keepdims=True)
    return mean, (rows - mean) / np.sqrt(count * (count - 1))


def whitener(covariance: Array, damping: float) -> Array:
    """Return B⁻¹, where B Bᵀ is the covariance with its off-diagonal terms multiplied by `damping`.

    Raises LinAlgError if that matrix, or any in a stack of them, is singular.
    """
    errors = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))[..., None, :]
    if not (errors > 0).all():
        raise np.linalg.LinAlgError("an index does not fluctuate")
    correlations = damping * covariance / (errors.mT * errors)
    correlations += (1 - damping) * np.eye(errors.shape[-1])
    # Rounding can let Cholesky through on a singular matrix, with weights that mean nothing.
    if damping > 0.999 and np.linalg.eigvalsh(correlations).min() < _SINGULAR:
        raise np.linalg.LinAlgError("the indices' covariance is singular")
    whitening: Array = np.linalg.inv(np.linalg.cholesky(correlations)) / errors
    return whitening


def mean_equations(weights: Array, indices: Array, damping: float) -> tuple[Array, Array, Array]:
    """Return A, b and b's scatter for the mean indices, weighted by that mean's covariance."""
    mean, scatter = mean_and_scatter(indices)
    whitening = whitener(scatter.mT @ scatter, damping)
    return whitening @ weights, mean @ whitening.mT, scatter @ whitening.mT


def residuals(matrices: Array, targets: Array, solutions: Array) -> Array:
    """Return R² = |A x - b|² for each row."""
    r2: Array = np.square(solutions @ matrices.mT - targets).sum(axis=-1)
    return r2


def solve_each(matrix: Array, targets: Array) -> tuple[Array, Array]:
    """Return the non-negative x and its R² for each row b of `targets`, with one matrix."""
    solutions = nnls(matrix[None], targets[None])[0]
    return solutions, residuals(matrix, targets, solutions)


def prior_costs(matrices: Array, targets: Array) -> Array:
    """Return what a unit of J costs under an exponential prior, scaled to plain NNLS's total.

    It barely moves a layer which the data call for, and removes one which only fits their noise.
    """
    totals = nnls(matrices, targets).sum(axis=-1, keepdims=True)
    return _PRIOR_STRENGTH / np.where(totals > 0, totals, np.inf)


def model_covariance(intensities: Array, scale_errors: Array | float) -> Array:
    """Return the errors that no noise shows: those of the profile's scale and its lowest layer.

    The lowest layer also takes up some of the turbulence below it, which the apertures hardly feel.
    """
    scaled = np.asarray(scale_errors)[..., None] * intensities
    covariance: Array = scaled[..., None] * scaled[..., None, :]
    covariance[..., 0, 0] += (_LOWEST_LAYER_ERROR * intensities[..., 0]) ** 2
    covariance[..., 0, 0] += (_HIDDEN_SHARE * intensities.sum(axis=-1)) ** 2
    return covariance


def with_errors(matrix: Array, target: Array, intensities: Array) -> Solution:
    """Return a solution of k weighted equations with its covariance, R²/(k - r) (AᵀA)⁻¹.

    The r layers that are not empty make up A; the others get zeros. A search can stop with more
    than k of them, and then the covariance does not exist: it is NaN.
    """
    filled = np.flatnonzero(intensities)
    freedom = len(target) - len(filled)
    r2 = float(np.square(matrix @ intensities - target).sum())
    covariance = np.zeros((len(intensities), len(intensities)))
    if freedom < 0:
        covariance[:] = np.nan
        return Solution(intensities=intensities, covariance=covariance, r2=r2, rank=len(target))
    # Through QR, since forming AᵀA would square a condition number that is already large.
    root = np.linalg.inv(np.linalg.qr(matrix[:, filled], mode="r"))
    # An exact fit leaves no residual to scale by, so the indices' own errors stand.
    scale = r2 / freedom if freedom else 1.0
    covariance[np.ix_(filled, filled)] = scale * root @ root.T
    return Solution(intensities=intensities, covariance=covariance, r2=r2, rank=len(filled))
