"""Refined: fit the mean indices under a prior against needless layers, and resample.

N3 averages solutions that each carry a whole base time's noise, and since none may be negative,
that noise adds up to false layers. Here each solution carries only the noise of the mean.
"""

import math

import numpy as np

from restoration.channels import Array
from restoration.methods.least_squares import (
    Solution,
    mean_and_scatter,
    mean_equations,
    model_covariance,
    prior_costs,
    residuals,
)
from restoration.methods.nnls import nnls

_DRAWS = 60  # of the noise; each is once added to the indices and once subtracted
_PRIOR_SPREAD = 0.25  # of ln(cost): the prior is itself a guess
# The relative errors of a whole profile. One comes from layers between the nodes. The other comes
# from saturation, and is multiplied by the index in A.
_GRID_ERROR, _SATURATION_ERROR = 0.007, 0.04


def solve(weights: Array, indices: Array, damping: float) -> list[Solution]:
    """Return the mean and the covariance of the resampled fits, for each of a stack."""
    matrices, targets, scatter = mean_equations(weights, indices, damping)
    # Steps between base times hold the noise, but not the turbulence's slow change: that is real.
    steps = np.diff(scatter, axis=1) / math.sqrt(2)
    rng = np.random.default_rng(0)  # the same data give the same profile
    noise = rng.standard_normal((_DRAWS, steps.shape[1])) @ steps
    cost_factors = np.exp(_PRIOR_SPREAD * rng.standard_normal((2 * _DRAWS + 1, weights.shape[2])))
    cost_factors[0] = 1  # the first fit is the best one: the indices and the prior as they are
    resampled = np.concatenate([targets, targets + noise, targets - noise], axis=1)
    fits = nnls(matrices, resampled, prior_costs(matrices, targets) * cost_factors)
    best, draws = fits[:, :1], fits[:, 1:]
    profiles, spread = mean_and_scatter(draws)
    scale_errors = np.hypot(_GRID_ERROR, _SATURATION_ERROR * indices[:, :, 0].mean(axis=1))
    covariances = 2 * _DRAWS * spread.mT @ spread + model_covariance(profiles[:, 0], scale_errors)
    r2 = residuals(matrices, targets, best)
    limits = _upper_limits(matrices, targets, best)
    return [
        Solution(
            intensities=profiles[place, 0],
            covariance=covariances[place],
            r2=float(r2[place, 0]),
            rank=int(np.count_nonzero(best[place])),
            least_errors=limits[place],
        )
        for place in range(len(fits))
    ]


def _upper_limits(matrices: Array, targets: Array, best: Array) -> Array:
    """Return the J that raises R² by 1 in each layer that the best fit leaves empty, or else 0.

    The other layers are fitted again. Resampling leaves such a layer at or near zero, whatever
    could hide in it, so this is its least error.
    """
    filled = np.where(best > 0, matrices / np.linalg.norm(matrices, axis=1, keepdims=True), 0.0)
    normal = filled.mT @ filled + np.eye(best.shape[2]) * np.where(best > 0, 1e-12, 1.0)
    # The part of each layer's weights that the filled layers cannot imitate.
    own = matrices - filled @ np.linalg.solve(normal, filled.mT @ matrices)
    slopes = ((best @ matrices.mT - targets) @ own)[:, 0].clip(min=0)
    limits = 1 / (slopes + np.sqrt(slopes**2 + np.square(own).sum(axis=1)) + 1e-30)
    # A layer that its neighbours imitate can take no more than they have.
    padded = np.pad(best[:, 0], [(0, 0), (1, 1)])
    ceilings = np.maximum((padded[:, :-2] + padded[:, 2:]) / 2, best.mean(axis=2))
    return np.where(best[:, 0] > 0, 0.0, np.minimum(limits, ceilings))
