"""The detectors' constants, from the pattern that wrong ones leave in a night's residuals.

Two things cannot be told from the data. Another magnification gives exactly the same indices from
layers at other heights and speeds. And light that is scattered alike in all four channels looks
like weaker turbulence, so only the channels' differences are found.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from restoration.accumulation import HIGHEST_AIRMASS, Observation, ProfileSolver
from restoration.channels import Array
from restoration.corrections.saturation import saturation_of
from restoration.corrections.wind import DAMPING, wind_costs, wind_weights
from restoration.counting.indices import lagged_indices
from restoration.counting.screening import twinkles
from restoration.methods.least_squares import mean_and_scatter, whitener
from restoration.methods.nnls import nnls

FEWEST_ACCUMULATIONS = 3
_MAX_ACCUMULATIONS = 60  # a longer night is thinned out evenly
_FEWEST_BASE_TIMES = 20
_STRONGEST_INDEX = 0.3  # above it, what is left of saturation would pass for scattered light
# What the model leaves out, as found on our own simulated skies. On a bright star, a thousandth of
# the scintillation is as large as a per cent of the photon noise.
_SCATTER_ERROR, _INDEX_ERROR = 0.006, 0.0012
# A value is advised if it lies so many errors from the one in use, and its error is under these.
_CLEAR_SIGMAS = 3
_WORST_ERRORS = np.repeat([0.02, 0.04], 4)
# The fit's unknowns are steps away from the constants in use: four of the non-Poisson factors, and
# three of the scattered light. This matrix makes four steps of those three, with a sum of zero.
_DIFFERENCES = np.vstack([np.eye(3), -np.ones(3)])
_NO_STEPS = np.zeros(7)


@dataclass(frozen=True, eq=False)
class Calibration:
    """The detectors' constants that a fit has found, beside those in use.

    Each array has the non-Poisson factors of A to D, and then their scattered light.
    """

    in_use: Array
    found: Array
    errors: Array
    accumulations: int  # how many went into the fit

    @property
    def advised(self) -> Array:
        """What was found where it is clearly another value, and elsewhere what is in use."""
        clear = np.abs(self.found - self.in_use) > _CLEAR_SIGMAS * self.errors
        return np.where(clear & (self.errors < _WORST_ERRORS), self.found.round(3), self.in_use)


def calibrate(night: Sequence[tuple[ProfileSolver, Observation]]) -> Calibration:
    """Fit the constants to those accumulations that have the same detectors as the last one.

    Raises ValueError if too few can be used.
    """
    detectors = night[-1][0].detectors if night else None
    alike = [(solver, solver.screened(x)) for solver, x in night if solver.detectors == detectors]
    usable = [(solver, x) for solver, x in alike if _is_usable(solver, x)]
    if not detectors or len(usable) < FEWEST_ACCUMULATIONS:
        raise ValueError(
            f"{len(usable)} accumulations have {_FEWEST_BASE_TIMES} good base times and an index "
            f"in A under {_STRONGEST_INDEX}; it takes {FEWEST_ACCUMULATIONS}"
        )
    usable = usable[:: math.ceil(len(usable) / _MAX_ACCUMULATIONS)]
    in_use = np.array([*detectors.non_poisson, *detectors.scatter])
    whiteners = np.array([_whitener(solver, x, in_use) for solver, x in usable])
    matrices = whiteners @ np.array([_weights(solver, x) for solver, x in usable])

    def constants(steps: Array) -> Array:
        log_direct_share = np.log1p(-in_use[4:]) - _DIFFERENCES @ steps[4:]
        return np.concatenate([in_use[:4] + steps[:4], -np.expm1(log_direct_share)])

    def targets_for(steps: Array) -> Array:
        means = [_weak_indices(solver, x, constants(steps)).mean(axis=0) for solver, x in usable]
        targets: Array = np.array(means)[:, None] @ whiteners.mT
        return targets

    # Without the prior, too low a factor would pass for fast layers near the ground.
    costs = wind_costs(matrices, targets_for(_NO_STEPS))

    def residuals(steps: Array) -> Array:
        targets = targets_for(steps)
        layers = nnls(matrices, targets, costs)
        penalties = np.sqrt(2 * (costs * layers).sum(axis=2))
        return np.hstack([(layers @ matrices.mT - targets)[:, 0], penalties]).ravel()

    fit = least_squares(residuals, _NO_STEPS, bounds=(-0.5, 0.5), x_scale=0.02, ftol=1e-6)
    slopes = np.asarray(fit.jac)
    covariance = max(2 * fit.cost / len(fit.fun), 1.0) * np.linalg.pinv(slopes.T @ slopes)
    scatter_variances = np.diag(_DIFFERENCES @ covariance[4:, 4:] @ _DIFFERENCES.T)
    # The scintillation's variance in A over that of the photon noise.
    signals = [
        x.moments[:, 0].mean() * _weak_indices(solver, x, in_use)[:, 0].mean()
        for solver, x in usable
    ]
    floors = np.repeat([_INDEX_ERROR * np.median(signals), _SCATTER_ERROR], 4)
    variances = np.concatenate([np.diag(covariance)[:4], 2 * scatter_variances])
    errors = np.sqrt(variances + floors**2)
    found = constants(fit.x)
    # Most channels are taken to be right as they stand.
    common = np.median((1 - found[4:]) / (1 - in_use[4:]))
    found[4:] = (1 - (1 - found[4:]) / common).clip(min=0)
    return Calibration(in_use=in_use, found=found, errors=errors, accumulations=len(usable))


def _is_usable(solver: ProfileSolver, observation: Observation) -> bool:
    moments, sky, airmass, _ = observation
    if len(moments) < _FEWEST_BASE_TIMES or not 1 <= airmass <= HIGHEST_AIRMASS:
        return False
    index = lagged_indices(moments, solver.detectors, sky, solver.exposures)[:, 0].mean()
    return bool(twinkles(moments[None])[0] and index < _STRONGEST_INDEX)


def _weak_indices(solver: ProfileSolver, observation: Observation, constants: Array) -> Array:
    """Return each base time's 24 indices with these eight constants, free of saturation."""
    trial = replace(
        solver.detectors, non_poisson=tuple(constants[:4]), scatter=tuple(constants[4:])
    )
    lagged = lagged_indices(observation.moments, trial, observation.background, solver.exposures)
    model = saturation_of(solver.weights, trial.exposure_s, solver.exposures)
    return lagged * model.ratios(lagged.mean(axis=0))


def _whitener(solver: ProfileSolver, observation: Observation, constants: Array) -> Array:
    _, scatter = mean_and_scatter(_weak_indices(solver, observation, constants))
    return whitener(scatter.T @ scatter, DAMPING)


def _weights(solver: ProfileSolver, observation: Observation) -> Array:
    airmasses = np.array([observation.airmass])
    exposure_s = solver.detectors.exposure_s
    matrix: Array = wind_weights(solver.weights, airmasses, exposure_s, solver.exposures)[0]
    return matrix
