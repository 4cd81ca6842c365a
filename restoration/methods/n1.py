"""N1: average the indices, weight each by its own error, then restore by NNLS."""

from restoration.channels import Array
from restoration.methods import n2
from restoration.methods.least_squares import Solution


def solve(weights: Array, indices: Array, damping: float) -> list[Solution]:
    """Solve as N2 does, with the correlations damped away whatever `damping` is."""
    return n2.solve(weights, indices, 0.0)
