"""Refined: fit the mean indices under a prior against needless layers, and resample.

N3 averages solutions that each carry a whole base time's noise, and since none may be negative,
that noise adds up to false layers. Here each solution carries only the noise of the mean.
"""

import numpy as np

from restoration.channels import Array
from restoration.methods.least_squares import Solution, sparing_solver, whitener

_DRAWS = 100  # pairs, each with its noise turned both ways
_PRIOR_SPREAD = 0.5  # of ln(cost): the prior is itself a guess
# Of a whole profile: from layers between the nodes, and from saturation, times the index in A.
_GRID_ERROR, _SATURATION_ERROR = 0.012, 0.05


def solve(weights: Array, indices: Array, damping: float) -> Solution:
    rows, mean = len(indices), indices.mean(axis=0)
    white = whitener(np.cov(indices, rowvar=False) / rows, damping)
    matrix, target = white @ weights, white @ mean
    fit, layers = sparing_solver(matrix, target), weights.shape[1]
    best = fit(target, np.ones(layers))

    rng = np.random.default_rng(0)  # the same data give the same profile
    noise = rng.standard_normal((_DRAWS, rows)) @ (indices - mean) @ white.T
    noise = np.vstack([noise, -noise]) / np.sqrt(rows * (rows - 1))
    costs = np.exp(_PRIOR_SPREAD * rng.standard_normal((len(noise), layers)))
    draws = np.array([fit(target + x, cost) for x, cost in zip(noise, costs, strict=True)])
    profile = draws.mean(axis=0)
    covariance = np.atleast_2d(np.cov(draws, rowvar=False))
    covariance += np.outer(profile, profile) * (_GRID_ERROR**2 + (_SATURATION_ERROR * mean[0]) ** 2)
    empty = np.flatnonzero(profile == 0)
    covariance[empty, empty] = _upper_limits(matrix, target, best)[empty] ** 2
    r2 = float(np.square(matrix @ best - target).sum())
    return Solution(profile, covariance, r2, int(np.count_nonzero(best)))


def _upper_limits(matrix: Array, target: Array, best: Array) -> Array:
    """The J in each empty layer that raises R² by 1, with the others fitted again."""
    basis = np.linalg.qr(matrix[:, best > 0])[0]
    own = matrix - basis @ (basis.T @ matrix)  # what the other layers cannot imitate
    slopes, curvatures = (own.T @ (matrix @ best - target)).clip(min=0), (own**2).sum(axis=0)
    limits: Array = 1 / (slopes + np.sqrt(slopes**2 + curvatures)).clip(min=1 / best.sum())
    return limits
