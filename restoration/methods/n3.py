"""N3: weight by the covariance over the accumulation, restore each base time, then average."""

import numpy as np

from restoration.channels import Array
from restoration.methods.least_squares import Solution, mean_and_scatter, residuals, whitener
from restoration.methods.nnls import nnls


def solve(weights: Array, indices: Array, damping: float) -> list[Solution]:
    rows, (_, scatter) = indices.shape[1], mean_and_scatter(indices)
    white = whitener(rows * scatter.mT @ scatter, damping)
    matrices, targets = white @ weights, indices @ white.mT
    profiles = nnls(matrices, targets)
    means, scatter = mean_and_scatter(profiles)
    r2 = residuals(matrices, targets, profiles).mean(axis=1)
    ranks = np.count_nonzero(profiles, axis=(1, 2)) / rows
    return list(map(Solution, means[:, 0], scatter.mT @ scatter, r2.tolist(), ranks.tolist()))
