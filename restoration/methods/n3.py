"""N3: weight by the covariance over the accumulation, restore each base time, then average."""

import numpy as np

from restoration.channels import Array
from restoration.methods.least_squares import Solution, solve_each, whitener


def solve(weights: Array, indices: Array, damping: float) -> Solution:
    white = whitener(np.cov(indices, rowvar=False), damping)
    profiles, r2 = solve_each(white @ weights, indices @ white.T)
    covariance_of_mean = np.atleast_2d(np.cov(profiles, rowvar=False)) / len(profiles)
    rank = np.count_nonzero(profiles) / len(profiles)
    return Solution(profiles.mean(axis=0), covariance_of_mean, float(r2.mean()), float(rank))
