"""The four methods of Kornilov & Kornilov (arXiv:1005.4658): N1, N2, N3 and P.

Each takes a stack of accumulations, as `Method.solve` describes, and returns a solution for each.
"""

import numpy as np

from restoration.channels import Array
from restoration.methods.least_squares import (
    Solution,
    mean_and_scatter,
    mean_equations,
    residuals,
    whitener,
    with_errors,
)
from restoration.methods.nnls import nnls

_MAX_EVALUATIONS = 100_000  # of R², in one search of P
# P's search never lands on zero. A layer that moves the indices by less than this share of their
# error counts as empty.
_EMPTY_BELOW = 0.1


def solve_n1(weights: Array, indices: Array, damping: float) -> list[Solution]:
    """Average the indices, weight each by its own error, and restore them by NNLS.

    That is N2 with the correlations damped away, so `damping` has no effect.
    """
    return solve_n2(weights, indices, damping=0.0)


def solve_n2(weights: Array, indices: Array, damping: float) -> list[Solution]:
    """Average the indices, decorrelate their errors, and restore them by NNLS."""
    matrices, targets, _ = mean_equations(weights, indices, damping)
    profiles = nnls(matrices, targets)
    return list(map(with_errors, matrices, targets[:, 0], profiles[:, 0]))


def solve_n3(weights: Array, indices: Array, damping: float) -> list[Solution]:
    """Weight by the covariance over the accumulation, restore each base time, and average."""
    base_times = indices.shape[1]
    _, index_scatter = mean_and_scatter(indices)
    whitening = whitener(base_times * index_scatter.mT @ index_scatter, damping)
    matrices = whitening @ weights
    targets = indices @ whitening.mT
    profiles = nnls(matrices, targets)

    means, profile_scatter = mean_and_scatter(profiles)
    covariances = profile_scatter.mT @ profile_scatter
    mean_r2 = residuals(matrices, targets, profiles).mean(axis=1)
    ranks = np.count_nonzero(profiles, axis=(1, 2)) / base_times
    return [
        Solution(intensities=mean, covariance=covariance, r2=r2, rank=rank)
        for mean, covariance, r2, rank in zip(
            means[:, 0], covariances, mean_r2.tolist(), ranks.tolist(), strict=True
        )
    ]


def solve_p(weights: Array, indices: Array, damping: float) -> list[Solution]:
    """Minimise the R² of N1 by Powell's search in √J, as Turbina does.

    `damping` has no effect. Raises RuntimeError if a search does not settle.
    """
    matrices, targets, _ = mean_equations(weights, indices, damping=0.0)
    return list(map(_search, matrices, targets[:, 0]))


def _search(matrix: Array, target: Array) -> Solution:
    from scipy.optimize import minimize  # slow to import, and no other method needs it

    norms = np.linalg.norm(matrix, axis=0)
    scaled = matrix / norms

    def r2(roots: Array) -> float:
        misfits = scaled @ (roots * roots) - target
        return float(misfits @ misfits)

    equal_shares = np.full(len(norms), np.sqrt(np.linalg.norm(target) / len(norms)))
    search = minimize(r2, equal_shares, method="Powell", options={"maxfev": _MAX_EVALUATIONS})
    if not search.success:
        raise RuntimeError(search.message)
    signals = np.square(search.x)
    return with_errors(matrix, target, np.where(signals > _EMPTY_BELOW, signals / norms, 0.0))
