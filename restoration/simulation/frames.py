"""A DIMM camera's frames: Gaussian spots that move as weak theory says, with their noise."""

import math

import numpy as np
from numpy.typing import NDArray

from restoration.channels import Array
from restoration.dimm.optics import Dimm, motion_weights
from restoration.layers.profile import Profile

FULL_SCALE = 65535
_BIAS = 200.0  # the counts of a pixel without light
_SPOT_SIGMA = 0.5  # in λ/D
_MEMORY_S = 0.02  # about the time in which the wind crosses a hole and the baseline
_TWINKLING = 0.15  # rms of ln(flux)


def spot_motion(
    dimm: Dimm, profile: Profile, airmass: float, times_s: Array, rng: np.random.Generator
) -> Array:
    """Return each spot's offset along and across the baseline: pixels, of shape (frames, 2, 2)."""
    variances = motion_weights(dimm, profile.heights_m, airmass) @ profile.intensities
    correlations = np.exp(-np.abs(np.subtract.outer(times_s, times_s)) / _MEMORY_S)
    noise = np.linalg.cholesky(correlations) @ rng.standard_normal((len(times_s), 4))
    common, differential = noise[:, None, :2], noise[:, None, 2:]
    offsets: Array = (common + differential * [[-0.5], [0.5]]) * np.sqrt(variances) / dimm.pixel_rad
    return offsets


def draw_frames(
    dimm: Dimm,
    centres: Array,
    size: tuple[int, int],
    electrons: float,
    sky_electrons: float,
    rng: np.random.Generator,
) -> NDArray[np.uint16]:
    """Return frames of this width and height, with two spots at `centres`: (frames, 2, 2), x and y.

    `electrons` is the mean of one spot, and `sky_electrons` that of one pixel.
    """
    sigma = math.hypot(_SPOT_SIGMA * dimm.spot_px, math.sqrt(1 / 12))  # a pixel blurs too
    flux = electrons * rng.lognormal(-(_TWINKLING**2) / 2, _TWINKLING, (len(centres), 2, 1))
    # Cut off, since the far tails would be subnormal numbers, which are slow.
    across, down = (
        np.exp(-np.square((np.arange(n) - centres[..., i, None]) / sigma).clip(max=60) / 2)
        for i, n in enumerate(size)
    )
    down *= flux / (2 * math.pi * sigma**2)
    light = down.astype(np.float32).transpose(0, 2, 1) @ across.astype(np.float32) + sky_electrons
    light += np.sqrt(light + dimm.read_noise_e**2) * rng.standard_normal(light.shape, np.float32)
    counts = light / dimm.gain_e_per_adu + (_BIAS + 0.5)
    frames: NDArray[np.uint16] = counts.clip(0, FULL_SCALE).astype(np.uint16)
    return frames
