"""What the methods share: weighting the equations, and solving them without negative layers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from restoration.channels import Array

_SINGULAR = 1e-12  # an eigenvalue of the correlation matrix that is only rounding
_SPARING = 6.0  # λ; on our own simulated skies 5 to 10 serve equally well
_LARGE = 1e3


@dataclass(frozen=True, eq=False)
class Solution:
    intensities: Array
    covariance: Array
    r2: float
    rank: float  # layers that are not empty; a mean where solutions were averaged


def whitener(covariance: Array, damping: float) -> Array:
    """B⁻¹, where B Bᵀ is the covariance with its off-diagonal terms multiplied by `damping`.

    Raises LinAlgError if that matrix is singular.
    """
    errors = np.sqrt(np.diag(covariance))
    if not (errors > 0).all():
        raise np.linalg.LinAlgError("an index does not fluctuate")
    correlations = damping * covariance / np.outer(errors, errors)
    np.fill_diagonal(correlations, 1)
    # Rounding can let Cholesky through on a singular matrix, with weights that mean nothing.
    if np.linalg.eigvalsh(correlations)[0] < _SINGULAR:
        raise np.linalg.LinAlgError("the indices' covariance is singular")
    white: Array = np.linalg.inv(np.linalg.cholesky(correlations)) / errors
    return white


def mean_equations(weights: Array, indices: Array, damping: float) -> tuple[Array, Array]:
    """A and b for the mean indices, weighted by the covariance of that mean."""
    white = whitener(np.cov(indices, rowvar=False) / len(indices), damping)
    return white @ weights, white @ indices.mean(axis=0)


def solve_each(matrix: Array, targets: Array) -> tuple[Array, Array]:
    """The non-negative x and the R² = |A x - b|² for each row b of `targets`."""
    # With unscaled columns NNLS can run into its limit of iterations.
    norms = np.linalg.norm(matrix, axis=0)
    scaled, limit = np.ascontiguousarray(matrix / norms), 30 * len(norms)
    solutions, residuals = zip(*(nnls(scaled, b, maxiter=limit) for b in targets), strict=True)
    return np.array(solutions) / norms, np.square(residuals)


def sparing_solver(matrix: Array, target: Array) -> Callable[[Array, Array], Array]:
    """The likeliest x ≥ 0 under an exponential prior, for any b near `target` and any costs.

    It minimises |A x - b|²/2 + λ Σ cost x / T, where T is the total that plain NNLS finds. That
    barely moves a layer which the data call for, and removes one which only fits their noise.
    """
    norms = np.linalg.norm(matrix, axis=0)
    # One more equation (p x / K + K)² = K² + 2 p x + ... carries the penalty.
    system, wanted = np.empty((len(target) + 1, len(norms))), np.full(len(target) + 1, -_LARGE)
    system[:-1], limit = matrix / norms, 30 * len(norms)
    total = (nnls(system[:-1], target, maxiter=limit)[0] / norms).sum() or np.inf

    def solve(b: Array, costs: Array) -> Array:
        system[-1], wanted[:-1] = _SPARING * costs / (total * norms * _LARGE), b
        solution: Array = nnls(system, wanted, maxiter=limit)[0] / norms
        return solution

    return solve


def with_errors(matrix: Array, target: Array, intensities: Array) -> Solution:
    """The Gauss-Markov covariance R²/(k - r) (AᵀA)⁻¹ of a solution of k weighted equations.

    The r layers that are not empty make up A; the others get zeros. A search can stop with more
    than k of them, and then the covariance does not exist: it is NaN.
    """
    filled = np.flatnonzero(intensities)
    freedom = len(target) - len(filled)
    r2 = float(np.square(matrix @ intensities - target).sum())
    covariance = np.zeros((len(intensities), len(intensities)))
    if freedom < 0:
        return Solution(intensities, np.full_like(covariance, np.nan), r2, len(target))
    # Through QR, since forming AᵀA would square a condition number that is already large.
    root = np.linalg.inv(np.linalg.qr(matrix[:, filled], mode="r"))
    # An exact fit leaves no residual to scale by, so the indices' own errors stand.
    scale = r2 / freedom if freedom else 1.0
    covariance[np.ix_(filled, filled)] = scale * root @ root.T
    return Solution(intensities, covariance, r2, len(filled))
