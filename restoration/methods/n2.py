"""N2: average the indices, decorrelate their errors, then restore by NNLS."""

from restoration.channels import Array
from restoration.methods.least_squares import Solution, mean_equations, solve_each, with_errors


def solve(weights: Array, indices: Array, damping: float) -> Solution:
    matrix, target = mean_equations(weights, indices, damping)
    profiles, _ = solve_each(matrix, target[None])
    return with_errors(matrix, target, profiles[0])
