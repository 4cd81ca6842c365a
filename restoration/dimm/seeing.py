"""An accumulation's rows of motion to the seeing, as if all turbulence lay at the ground."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import j0, j1

from restoration.accumulation import FEWEST_SAMPLES, HIGHEST_AIRMASS
from restoration.channels import Array
from restoration.dimm import motion
from restoration.dimm.optics import Dimm, exposure_factor, motion_weights
from restoration.layers.profile import NO_ESTIMATE, SEEING_POWER, Estimate, seeing_arcsec

LEAST_STREHL = 0.3
_MAX_LEFT_OUT = 0.5  # beyond it, the frames that are left are no fair sample
_JUMP = 4.0  # a step of the mean separation, in its rms, that turbulence does not make


@dataclass(frozen=True, eq=False)
class Seeing:
    """What the DIMM has measured in one accumulation. `flags` is empty if that is good.

    The three values of the seeing are in arcseconds, for the zenith and 500 nm.
    """

    frames: int = 0  # those that were used
    left_out: int = 0  # frames
    flags: tuple[str, ...] = ()
    strehl: float = math.nan
    both: Estimate = NO_ESTIMATE  # from the mean J of the two directions
    along: Estimate = NO_ESTIMATE  # from the motion along the baseline
    across: Estimate = NO_ESTIMATE
    variances: Array | None = None  # along and across in rad², free of noise and exposure
    covariance: Array | None = None  # of their errors


def measure_seeing(rows: Array, dimm: Dimm, airmass: float = 1.0) -> Seeing:
    """Return the seeing from rows of `motion_row`, which are in their order in time."""
    good = rows[rows[:, motion.FRAMES] >= motion.FEWEST_FRAMES]
    frames = int(good[:, motion.FRAMES].sum())
    left_out = int(rows[:, [motion.FRAMES, motion.LEFT_OUT]].sum()) - frames
    strehl = strehl_ratio(good, dimm)

    def failed(flag: str) -> Seeing:
        return Seeing(frames=frames, left_out=left_out, flags=(flag,), strehl=strehl)

    if len(good) < FEWEST_SAMPLES:
        return failed("few_frames")
    if not 1 <= airmass <= HIGHEST_AIRMASS:
        return failed("bad_airmass")

    shares = good[:, motion.FRAMES] / frames
    samples = _variances(good, shares, dimm) * dimm.pixel_rad**2
    variances = shares @ samples
    if not (variances > shares @ np.square(good[:, motion.NOISE_RMS] * dimm.pixel_rad)).all():
        return failed("too_noisy")
    covariance = np.cov(samples, rowvar=False, aweights=shares) * (shares @ shares)
    intensity_per_variance = 1 / motion_weights(dimm, 0.0, airmass)[:, 0]
    both, along, across = (
        seeing_estimate(factors @ variances, factors @ covariance @ factors)
        for factors in intensity_per_variance * np.array([[0.5, 0.5], [1, 0], [0, 1]])
    )
    causes = {
        "many_left_out": left_out > _MAX_LEFT_OUT * (frames + left_out),
        "low_strehl": strehl < LEAST_STREHL,
    }
    return Seeing(
        frames=frames,
        left_out=left_out,
        flags=tuple(name for name, found in causes.items() if found),
        strehl=strehl,
        both=both,
        along=along,
        across=across,
        variances=variances,
        covariance=covariance,
    )


def seeing_estimate(intensity: float, variance: float) -> Estimate:
    """Return the seeing in arcseconds, from a J in m^(1/3) and the variance of that J."""
    seeing = seeing_arcsec(intensity)
    return Estimate(seeing, SEEING_POWER * seeing * math.sqrt(max(variance, 0)) / float(intensity))


def strehl_ratio(rows: Array, dimm: Dimm) -> float:
    """Return (peak / total) (4/π) (λ / (D x pixel))² of the worse spot. NaN without spots."""
    flux = rows[:, motion.FLUX].sum(axis=0)
    peak = rows[:, motion.PEAK].sum(axis=0)
    if not ((flux > 0) & (peak > 0)).all():
        return math.nan
    # The flux lacks the outer rings, and a pixel, off the peak's centre, averages over it.
    x = math.pi * dimm.reach_px / dimm.spot_px
    enclosed = 1 - j0(x) ** 2 - j1(x) ** 2
    sampled = 1 / (1 + (math.pi / dimm.spot_px) ** 2 / 12)
    return float((peak / flux).min() * enclosed / sampled * 4 / math.pi * dimm.spot_px**2)


def _variances(rows: Array, shares: Array, dimm: Dimm) -> Array:
    """Return each row's variances of motion in px², of shape (rows, 2)."""
    within = np.square(rows[:, motion.RMS])
    # Each row lost the motion that is slower than itself with its mean. The steps between the
    # means give that back, without the slow drift of the focus.
    steps = np.square(np.diff(rows[:, motion.SEPARATION], axis=0)) / 2
    steps[steps > _JUMP**2 / 2 * (shares @ within)] = 0
    slow = np.vstack([steps, steps.mean(axis=0)])
    variances: Array = within + slow - np.square(rows[:, motion.NOISE_RMS])
    timed = rows[:, motion.INTERVAL_MS] > 0
    if timed.any() and (lag_0 := variances[timed].sum()) > 0:
        correlation = (rows[:, motion.LAG_1] + slow)[timed].sum() / lag_0
        interval_s = float(np.median(rows[timed, motion.INTERVAL_MS])) / 1e3
        variances *= exposure_factor(dimm, interval_s, correlation)
    return variances
