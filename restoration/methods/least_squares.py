"""What the methods share: weighting the equations, and solving them without negative layers."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from restoration.channels import Array


@dataclass(frozen=True, eq=False)
class Solution:
    intensities: Array
    covariance: Array
    r2: float


def whitener(indices: Array, damping: float) -> Array:
    """B⁻¹, where B Bᵀ is the indices' sample covariance with its off-diagonal terms damped.

    Raises LinAlgError if that covariance is singular.
    """
    covariance = np.cov(indices, rowvar=False)
    damped = damping * covariance + (1 - damping) * np.diag(np.diag(covariance))
    return np.linalg.inv(np.linalg.cholesky(damped)).astype(float)


def solve_each(matrix: Array, targets: Array) -> tuple[Array, Array]:
    """The non-negative x and the R² = |A x - b|² for each row b of `targets`."""
    # With unscaled columns NNLS can run into its limit of iterations.
    norms = np.linalg.norm(matrix, axis=0)
    scaled, limit = np.ascontiguousarray(matrix / norms), 30 * len(norms)
    solutions, residuals = zip(*(nnls(scaled, b, maxiter=limit) for b in targets), strict=True)
    return np.array(solutions) / norms, np.square(residuals)
