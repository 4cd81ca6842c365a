"""The recipe of the program atmos 2.97.3, for results that continue a site's old series.

It differs from `restore`: the counters are paralysable, the pairs are covariances, a logarithm is
the only correction for saturation, and nothing is damped.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import lambertw

from restoration.channels import Array, indices_to_covariances, pair_products
from restoration.counting.indices import Detectors
from restoration.counting.moments import LAG_0, LAG_1, LAG_2, MEANS
from restoration.dimm import motion
from restoration.dimm.optics import Dimm, motion_weights
from restoration.methods.least_squares import residuals, whitener
from restoration.methods.nnls import nnls
from restoration.stacks import solve_in_stacks

FEWEST_ROWS = 11  # base times, for the covariance of ten indices
_LOWEST_STAR_COS = math.cos(math.radians(85))  # of the zenith angle


@dataclass(frozen=True, eq=False)
class Samples:
    """What was measured, with a row for each base time in which all channels have starlight."""

    flux: Array  # counts per exposure
    indices: Array  # four variances and six covariances
    desi: Array  # the differential-exposure index of each channel


@dataclass(frozen=True, eq=False)
class Equations:
    """One accumulation's equations: `matrix` times a profile should give each row of `measured`."""

    matrix: Array  # (equations, layers)
    measured: Array  # (base times, equations)


@dataclass(frozen=True, eq=False)
class Fit:
    """The mean profile of the base times that fit, in m^(1/3), with the covariance of that mean."""

    intensities: Array
    covariance: Array
    r2: float
    residuals: Array  # (fitted - measured) / measured, for the mean indices


def hardie_airmass(cos_zenith: float) -> float:
    """Return the airmass by Hardie's polynomial, or NaN beyond 85°, where that fails."""
    if cos_zenith < _LOWEST_STAR_COS:
        return math.nan
    x = 1 / cos_zenith - 1
    return 1 + x - 0.0018167 * x - 0.002875 * x**2 - 0.0008083 * x**3


def true_counts(means: Array, detectors: Detectors) -> Array:
    """Return the pulses F that give the mean count m = F exp(-F t) in a paralysable counter.

    t is the dead time over the exposure. F is NaN where no such counter can give that m.
    """
    busy_share = means * np.array(detectors.dead_time_s) / detectors.exposure_s
    counts: Array = means * np.exp(-lambertw(-busy_share).real)
    return np.where(busy_share < 1 / math.e, counts, np.nan)


def measure(moments: Array, detectors: Detectors, background: Array) -> Samples:
    """Return the indices of each base time. `background` is the sky's true counts per exposure."""
    dead_share = np.array(detectors.dead_time_s) / detectors.exposure_s
    means = moments[:, MEANS]
    total = true_counts(means, detectors)
    star = (1 - np.array(detectors.scatter)) * total - background
    with np.errstate(all="ignore"):  # such base times are dropped below
        gains = pair_products(total / ((1 - total * dead_share) * star))
        lag_0 = moments[:, LAG_0].copy()
        lag_0[:, :4] -= np.array(detectors.non_poisson) * (1 / means - 2 * dead_share)
        c0 = gains * lag_0
        c1 = gains * moments[:, LAG_1]
        c2 = gains[:, :4] * moments[:, LAG_2]
        # atmos's own formulas: for zero exposure and saturation, and for a tripled exposure.
        indices = np.log1p(1.17 * c0 - 0.17 * c1)
        desi = (3 * c0[:, :4] - 4 * c1[:, :4] + c2) / 4.5
    usable = (star > 0).all(axis=1) & np.isfinite(indices).all(axis=1)
    return Samples(flux=star[usable], indices=indices[usable], desi=desi[usable])


def mass_equations(samples: Samples, weights: Array) -> Equations:
    """Return the MASS's ten equations, from the weights that `Weights.at` gives."""
    return Equations(matrix=indices_to_covariances(weights.T).T, measured=samples.indices)


def with_dimm(
    equations: Equations, rows: Array, dimm: Dimm, heights_km: Sequence[float], airmass: float
) -> Equations:
    """Add the two variances of the DIMM's `rows`, and a layer at 0 km before `heights_km`."""
    rows = rows[rows[:, motion.FRAMES] > 0]
    base_times = len(equations.measured)
    paired = rows[np.arange(base_times) * len(rows) // base_times]
    variances = paired[:, motion.RMS] ** 2 - paired[:, motion.NOISE_RMS] ** 2
    weights = motion_weights(dimm, 1e3 * np.array([0, *heights_km]), airmass) / dimm.pixel_rad**2
    return Equations(
        matrix=np.vstack([np.pad(equations.matrix, ((0, 0), (1, 0))), weights]),
        measured=np.hstack([equations.measured, variances]),
    )


def fit_each(accumulations: Sequence[Equations], max_r2: float) -> list[Fit | None]:
    """Solve by N3, without the base times whose R² is above the limit.

    An accumulation gets None if too few are left, or if its equations cannot be solved.
    """
    solve = partial(_fit_stack, max_r2=max_r2)
    return solve_in_stacks(accumulations, lambda one: (one.matrix.shape, len(one.measured)), solve)


def _fit_stack(stack: list[Equations], max_r2: float) -> list[Fit | None]:
    matrices = np.array([equations.matrix for equations in stack])
    measured = np.array([equations.measured for equations in stack])
    deviations = measured - measured.mean(axis=1, keepdims=True)
    whitening = whitener(deviations.mT @ deviations / (measured.shape[1] - 1), damping=1.0)
    matrices = whitening @ matrices
    targets = measured @ whitening.mT
    profiles = nnls(matrices, targets)
    r2 = residuals(matrices, targets, profiles)
    return [
        _mean_fit(equations, profiles[place, kept], r2[place, kept])
        for place, (equations, kept) in enumerate(zip(stack, r2 <= max_r2, strict=True))
    ]


def _mean_fit(equations: Equations, profiles: Array, r2: Array) -> Fit | None:
    """Return the mean of the base times' profiles, or None if they are too few for an error."""
    count = len(profiles)
    if count < 2:
        return None
    mean = profiles.mean(axis=0)
    deviations = profiles - mean
    return Fit(
        intensities=mean,
        covariance=deviations.T @ deviations / (count * (count - 1)),
        r2=float(r2.mean()),
        residuals=(equations.matrix @ mean / equations.measured.mean(axis=0) - 1)[:10],
    )
