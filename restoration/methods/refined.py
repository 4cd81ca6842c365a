"""Refined: fit the mean indices under a prior against needless layers, and resample.

N3 averages solutions that each carry a whole base time's noise, and since none may be negative,
that noise adds up to false layers. Here each solution carries only the noise of the mean.
"""

import math

import numpy as np

from restoration.channels import Array
from restoration.methods.least_squares import (
    Solution,
    mean_equations,
    model_covariance,
    prior_costs,
)
from restoration.methods.nnls import nnls

_DRAWS = 100  # pairs, each with its noise turned both ways
_PRIOR_SPREAD = 0.25  # of ln(cost): the prior is itself a guess
# Of a whole profile: from layers between the nodes, and from saturation, times the index in A.
_GRID_ERROR, _SATURATION_ERROR = 0.007, 0.04


def solve(weights: Array, indices: Array, damping: float) -> list[Solution]:
    matrices, targets, scatter = mean_equations(weights, indices, damping)
    # Steps between base times hold the noise, but not the turbulence's slow change: that is real.
    steps = np.diff(scatter, axis=1) / math.sqrt(2)
    rng = np.random.default_rng(0)  # the same data give the same profile
    noise = rng.standard_normal((_DRAWS, steps.shape[1])) @ steps
    doubts = np.exp(_PRIOR_SPREAD * rng.standard_normal((2 * _DRAWS + 1, weights.shape[2])))
    doubts[0] = 1
    resampled = np.concatenate([targets, targets + noise, targets - noise], axis=1)
    fits = nnls(matrices, resampled, prior_costs(matrices, targets) * doubts)
    strengths = indices[:, :, 0].mean(axis=1)
    return list(map(_summed_up, matrices, targets[:, 0], fits, strengths))


def _summed_up(matrix: Array, target: Array, fits: Array, strength: float) -> Solution:
    best, draws = fits[0], fits[1:]
    profile = draws.mean(axis=0)
    covariance = np.atleast_2d(np.cov(draws, rowvar=False))
    covariance += model_covariance(profile, math.hypot(_GRID_ERROR, _SATURATION_ERROR * strength))
    r2 = float(np.square(matrix @ best - target).sum())
    return Solution(
        intensities=profile,
        covariance=covariance,
        r2=r2,
        rank=int(np.count_nonzero(best)),
        least_errors=_upper_limits(matrix, target, best) if best.any() else 0.0,
    )


def _upper_limits(matrix: Array, target: Array, best: Array) -> Array:
    """Return the J that raises R² by 1 in each layer that the best fit leaves empty, or else 0.

    The other layers are fitted again. Resampling leaves such a layer at or near zero, whatever
    could hide in it, so this is its least error.
    """
    basis = np.linalg.qr(matrix[:, best > 0])[0]
    own = matrix - basis @ (basis.T @ matrix)  # what the other layers cannot imitate
    slopes, curvatures = (own.T @ (matrix @ best - target)).clip(min=0), (own**2).sum(axis=0)
    limits = 1 / (slopes + np.sqrt(slopes**2 + curvatures)).clip(min=1 / best.sum())
    # A layer that its neighbours imitate can take no more than they have.
    neighbours = np.convolve(best, [1, 0, 1])[1:-1]
    return np.where(
        best > 0, 0.0, np.minimum(limits, np.maximum(neighbours / 2, best.sum() / len(best)))
    )
