"""The 25 numbers that stand for one second of frames."""

import math

import numpy as np

from restoration.channels import Array
from restoration.dimm.spots import Fault, Spots

# Columns of a row, in the order of a `d` line of a .stm file. Lengths are in pixels. A pair
# is for the two spots, or for the directions along and across the baseline.
FRAMES = 0  # the good ones
FLUX = slice(1, 3)
FLUX_VARIANCE = slice(3, 5)  # relative
PEAK = slice(5, 7)
SEPARATION = slice(7, 9)
RMS = slice(9, 11)  # noise included
LAG_1 = slice(11, 13)  # the covariance of the motion in neighbouring frames
NOISE_RMS = slice(13, 15)
MIDDLE = slice(15, 17)  # x and y
LEFT_OUT = 17  # frames
INTERVAL_MS = 18  # between frames; 0 if they have no times
FWHM = slice(19, 23, 2)
ELONGATION = slice(20, 23, 2)
SKY = slice(23, 25)  # the background's level and its rms
MOTION_COUNT = 25

FEWEST_FRAMES = 5
_LONGEST_GAP = 1.5  # in usual intervals: after a longer one, a frame has been dropped


def motion_row(spots: Spots, baseline_rad: float, times_s: Array | None = None) -> Array:
    """Return a second's row of motion. With too few good frames, it only counts those left out.

    `baseline_rad` is the baseline's direction on the sensor, and `times_s` has each frame's time.
    """
    row = np.zeros(MOTION_COUNT)
    good = spots.faults == Fault.NONE
    row[LEFT_OUT] = len(good)
    if good.sum() < FEWEST_FRAMES:
        return row
    cos, sin = math.cos(baseline_rad), math.sin(baseline_rad)
    separations = (spots.centres[:, 1] - spots.centres[:, 0]) @ np.array([[cos, -sin], [sin, cos]])
    flux = spots.flux[good]
    row[FRAMES], row[LEFT_OUT] = good.sum(), (~good).sum()
    row[FLUX] = flux.mean(axis=0)
    row[PEAK] = spots.peak[good].mean(axis=0)
    row[FLUX_VARIANCE] = flux.var(axis=0) / np.square(row[FLUX]).clip(min=1e-12)
    row[SEPARATION] = separations[good].mean(axis=0)
    row[RMS] = separations[good].std(axis=0)
    row[NOISE_RMS] = math.sqrt(spots.noise[good].sum(axis=1).mean())
    row[MIDDLE] = spots.centres[good].mean(axis=(0, 1))
    row[SKY] = spots.sky[good].mean(axis=0)
    row[FWHM] = spots.fwhm_px[good].mean(axis=0)
    row[ELONGATION] = spots.elongation[good].mean(axis=0)
    if times_s is not None and (interval_s := float(np.median(np.diff(times_s)))) > 0:
        adjacent = good[1:] & good[:-1] & (np.diff(times_s) < _LONGEST_GAP * interval_s)
        if adjacent.sum() >= FEWEST_FRAMES:
            deviations = separations - row[SEPARATION]
            row[LAG_1] = (deviations[1:] * deviations[:-1])[adjacent].mean(axis=0)
            row[INTERVAL_MS] = interval_s * 1e3
    return row
