"""The recipe of the program atmos 2.97.3, for results that continue a site's old series.

It differs from `restore`: the counters are paralysable, the pairs are covariances, a logarithm is
the only correction for saturation, and nothing is damped.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import lambertw

from restoration.channels import Array, indices_to_covariances, pair_products
from restoration.counting.indices import Detectors
from restoration.counting.moments import LAG_0, LAG_1, LAG_2, MEANS
from restoration.dimm import motion
from restoration.dimm.optics import Dimm, motion_weights
from restoration.methods.least_squares import solve_each, whitener

FEWEST_ROWS = 11  # for the covariance of ten indices


@dataclass(frozen=True, eq=False)
class Samples:
    """A line for each base time in which all channels have starlight."""

    flux: Array  # counts per exposure
    indices: Array  # four variances and six covariances
    desi: Array  # the differential-exposure index of each channel


@dataclass(frozen=True, eq=False)
class Fit:
    intensities: Array
    covariance: Array
    r2: float
    residuals: Array  # (fitted - measured) / measured, for the mean indices


def hardie_airmass(cos_zenith: float) -> float:
    """Hardie's polynomial. NaN beyond 85°, where it fails."""
    if cos_zenith < math.cos(math.radians(85)):
        return math.nan
    x = 1 / cos_zenith - 1
    return 1 + x - 0.0018167 * x - 0.002875 * x**2 - 0.0008083 * x**3


def true_counts(means: Array, detectors: Detectors) -> Array:
    """F from m = F exp(-F t). NaN for a mean that no such counter can give."""
    load = means * np.array(detectors.dead_time_s) / detectors.exposure_s
    counts: Array = means * np.exp(-lambertw(-load).real)
    return np.where(load < 1 / math.e, counts, np.nan)


def measure(moments: Array, detectors: Detectors, background: Array) -> Samples:
    """`background` is the sky's raw counts per exposure."""
    dead = np.array(detectors.dead_time_s) / detectors.exposure_s
    means = moments[:, MEANS]
    total = true_counts(means, detectors)
    star = (1 - np.array(detectors.scatter)) * total - true_counts(background, detectors)
    with np.errstate(all="ignore"):  # such base times are dropped below
        gains = pair_products(total / ((1 - total * dead) * star))
        lag_0 = moments[:, LAG_0].copy()
        lag_0[:, :4] -= np.array(detectors.non_poisson) * (1 / means - 2 * dead)
        c0, c1, c2 = gains * lag_0, gains * moments[:, LAG_1], gains[:, :4] * moments[:, LAG_2]
        indices = np.log1p(1.17 * c0 - 0.17 * c1)
        desi = (3 * c0[:, :4] - 4 * c1[:, :4] + c2) / 4.5
    usable = (star > 0).all(axis=1) & np.isfinite(indices).all(axis=1)
    return Samples(star[usable], indices[usable], desi[usable])


def motion_equations(
    rows: Array, base_times: int, dimm: Dimm, heights_km: Sequence[float], airmass: float
) -> tuple[Array, Array]:
    """The DIMM's two variances for each of so many base times, and their weights."""
    rows = rows[rows[:, motion.FRAMES] > 0]
    paired = rows[np.arange(base_times) * len(rows) // base_times]
    variances = paired[:, motion.RMS] ** 2 - paired[:, motion.NOISE_RMS] ** 2
    return variances, motion_weights(dimm, 1e3 * np.array(heights_km), airmass) / dimm.pixel_rad**2


def fit(
    indices: Array, weights: Array, max_r2: float, dimm: tuple[Array, Array] | None = None
) -> Fit | None:
    """N3, without the base times whose R² is above the limit. None if too few are left.

    `weights` are those of the differential indices, as `Weights.at` gives them. With
    `motion_equations`, a layer at 0 km comes first.
    """
    matrix = indices_to_covariances(weights.T).T
    if dimm:
        indices = np.hstack([indices, dimm[0]])
        matrix = np.vstack([np.pad(matrix, ((0, 0), (1, 0))), dimm[1]])
    try:
        white = whitener(np.cov(indices, rowvar=False), 1.0)
        profiles, r2 = solve_each(white @ matrix, indices @ white.T)
    except (np.linalg.LinAlgError, RuntimeError):
        return None
    kept = r2 <= max_r2
    if kept.sum() < 2:
        return None
    profiles = profiles[kept]
    mean = profiles.mean(axis=0)
    covariance = np.atleast_2d(np.cov(profiles, rowvar=False)) / len(profiles)
    residuals = matrix @ mean / indices.mean(axis=0) - 1
    return Fit(mean, covariance, float(r2[kept].mean()), residuals[:10])
