"""N2: average the indices, decorrelate their errors, then restore by NNLS."""

from restoration.channels import Array
from restoration.methods.least_squares import Solution, mean_equations, with_errors
from restoration.methods.nnls import nnls


def solve(weights: Array, indices: Array, damping: float) -> list[Solution]:
    matrices, targets, _ = mean_equations(weights, indices, damping)
    return list(map(with_errors, matrices, targets[:, 0], nnls(matrices, targets)[:, 0]))
