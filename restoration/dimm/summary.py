"""A second's spots to its row of motion."""

import math

import numpy as np

from restoration.channels import Array
from restoration.dimm import motion
from restoration.dimm.spots import Fault, Spots


def motion_row(spots: Spots, baseline_rad: float, times_s: Array | None = None) -> Array:
    """With too few good frames, the row only counts those left out."""
    row, good = np.zeros(motion.MOTION_COUNT), spots.faults == Fault.NONE
    row[motion.LEFT_OUT] = len(good)
    if good.sum() < motion.FEWEST_FRAMES:
        return row
    cos, sin = math.cos(baseline_rad), math.sin(baseline_rad)
    separations = (spots.centres[:, 1] - spots.centres[:, 0]) @ np.array([[cos, -sin], [sin, cos]])
    flux = spots.flux[good]
    row[motion.FRAMES], row[motion.LEFT_OUT] = good.sum(), (~good).sum()
    row[motion.FLUX], row[motion.PEAK] = flux.mean(axis=0), spots.peak[good].mean(axis=0)
    row[motion.FLUX_VARIANCE] = flux.var(axis=0) / np.square(row[motion.FLUX]).clip(min=1e-12)
    row[motion.SEPARATION], row[motion.RMS] = (
        separations[good].mean(axis=0),
        separations[good].std(axis=0),
    )
    row[motion.NOISE_RMS] = math.sqrt(spots.noise[good].sum(axis=1).mean())
    row[motion.MIDDLE], row[motion.SKY] = (
        spots.centres[good].mean(axis=(0, 1)),
        spots.sky[good].mean(axis=0),
    )
    row[motion.FWHM] = spots.fwhm_px[good].mean(axis=0)
    row[motion.ELONGATION] = spots.elongation[good].mean(axis=0)
    if times_s is not None and (interval_s := float(np.median(np.diff(times_s)))) > 0:
        adjacent = good[1:] & good[:-1] & (np.diff(times_s) < 1.5 * interval_s)
        if adjacent.sum() >= motion.FEWEST_FRAMES:
            deviations = separations - row[motion.SEPARATION]
            row[motion.LAG_1] = (deviations[1:] * deviations[:-1])[adjacent].mean(axis=0)
            row[motion.INTERVAL_MS] = interval_s * 1e3
    return row
