"""Crosstalk between A and B that is too slight for any single accumulation's fit to show.

On a faint star, half a per cent of it takes a fifth from J. Each noisy minute's fit absorbs it by
emptying the lowest layers, so its residuals keep no trace that could be pooled. But the mean of
many minutes is too sharp for that. So that mean is fitted, with the crosstalk and without it.
"""

from collections.abc import Sequence

import numpy as np

from restoration.channels import Array
from restoration.diagnosis.causes import CAUSES, Crosstalk
from restoration.diagnosis.evidence import Evidence, open_errors
from restoration.layers.profile import Estimate
from restoration.methods.least_squares import residuals, whitener
from restoration.methods.nnls import nnls
from restoration.stacks import solve_in_stacks

CROSSTALK = CAUSES.index(Crosstalk(receiver=0, sender=1))

# One cause with one sign passes 2.5 standard errors in 0.6% of pools. The model's own errors lean
# the other way, and so slight a crosstalk is told only where it harms.
_NEEDED_GAIN = 2.5**2
_EARLY_GAIN, _EARLY_POOL = 3.5**2, 20  # a pool of no more than this can wait for better evidence
_DAMPING = 0.999
_LASTING_SHARE = 0.5  # of one accumulation's open errors: the part that does not average away
_COLUMNS = [*(place for place, cause in enumerate(CAUSES) if cause.weather), CROSSTALK]


def slight_crosstalk(pools: Sequence[list[Evidence]]) -> list[Estimate | None]:
    """Return the share of B's pulses that A also counts in each pool, or None if none shows."""
    return solve_in_stacks(pools, lambda _: "all alike", _fit)


def _fit(pools: list[list[Evidence]]) -> list[Estimate | None]:
    matrices, means, covariances = map(np.array, zip(*map(_mean_equations, pools), strict=True))
    white = whitener(covariances, _DAMPING)
    matrices = white @ matrices
    targets = means[:, None] @ white.mT
    sound = nnls(matrices[..., :-1], targets)
    ailing = nnls(matrices, targets)
    gains = residuals(matrices[..., :-1], targets, sound) - residuals(matrices, targets, ailing)
    sizes: list[Estimate | None] = []
    for place, pool in enumerate(pools):
        size, gain = float(ailing[place, 0, -1]), float(gains[place, 0])
        needed = _EARLY_GAIN if len(pool) <= _EARLY_POOL else _NEEDED_GAIN
        sizes.append(Estimate(size, size / gain**0.5) if gain > needed else None)
    return sizes


def _mean_equations(pool: list[Evidence]) -> tuple[Array, Array, Array]:
    """Return the matrix, the 24 mean indices and their covariance, all free of saturation.

    The matrix has columns for the heights and speeds, the ground, the weather and the crosstalk.
    """
    pool = list({x.fingerprint: x for x in pool}.values())  # a replay repeats its minutes
    corrections = [x.correction for x in pool]
    ratios = np.array([x.weak_ratios for x in corrections])
    signatures = np.array([x.signatures for x in pool])[:, _COLUMNS] * ratios[:, None]
    layers = sum(x.fit.weights for x in corrections) / len(pool)
    ground = sum(x.ground_signals for x in pool) / len(pool)
    means = (np.array([x.means for x in corrections]) * ratios).mean(axis=0)
    noise = sum(x.fit.noise for x in corrections) / len(pool) ** 2
    saturation, doubts = (_LASTING_SHARE * x.mean(axis=0)[0] for x in open_errors(corrections))
    covariance = noise + np.outer(saturation, saturation) + np.diag(doubts**2)
    return np.column_stack([layers, ground, signatures.mean(axis=0).T]), means, covariance
