"""P, Turbina's method: the equations of N1, minimised by Powell's method in √J."""

import numpy as np

from restoration.channels import Array
from restoration.methods.least_squares import Solution, mean_equations, with_errors

_MAX_EVALUATIONS = 100_000
# The search never lands on zero. A layer that moves the indices by less than this share of their
# error counts as empty.
_EMPTY = 0.1


def solve(weights: Array, indices: Array, damping: float) -> list[Solution]:
    """Search without any damping. Raises RuntimeError if a search does not settle."""
    matrices, targets, _ = mean_equations(weights, indices, 0.0)
    return list(map(_search, matrices, targets[:, 0]))


def _search(matrix: Array, target: Array) -> Solution:
    from scipy.optimize import minimize  # slow to import, and no other method needs it

    norms = np.linalg.norm(matrix, axis=0)
    scaled = matrix / norms

    def r2(roots: Array) -> float:
        residuals = scaled @ (roots * roots) - target
        return float(residuals @ residuals)

    equal_shares = np.full(len(norms), np.sqrt(np.linalg.norm(target) / len(norms)))
    search = minimize(r2, equal_shares, method="Powell", options={"maxfev": _MAX_EVALUATIONS})
    if not search.success:
        raise RuntimeError(search.message)
    signals = np.square(search.x)
    return with_errors(matrix, target, np.where(signals > _EMPTY, signals / norms, 0.0))
