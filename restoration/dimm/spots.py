"""The centroids of the two spots in each frame, and what spoils a frame."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from restoration.channels import Array
from restoration.dimm.optics import Dimm
from restoration.dimm.search import Pixels, neighbours

_LEAST_SIGNAL = 10.0  # a spot's flux over its noise
_MAX_ELONGATION = 0.3  # (a² - b²) / (a² + b²), as of a trail about 1.7 λ/D long
_CENTRING_STEPS = 3
_WINDOW_RADIUS, _LEAST_RADIUS_PX = 1.3, 2.5  # the first is in λ/D, just past the first dark ring
_FWHM_PER_SIGMA = 2.355  # of a Gaussian
_FLAT_TOP_PIXELS = 4  # so many pixels with the same highest value mean that it is the ceiling


class Fault(IntEnum):
    """Why a frame is left out."""

    NONE = 0
    LOST = 1
    SATURATED = 2
    HOT_PIXEL = 3
    TRAILED = 4


class Spots(NamedTuple):
    """What was measured of the spots. The first axis is the frames', and the second the spots'."""

    faults: NDArray[np.int64]  # (frames,): a Fault for each
    sky: Array  # (frames, 2): the background and its rms
    centres: Array  # (frames, 2, 2): x and y in pixels
    noise: Array  # the variance of a centroid along one axis, px²
    flux: Array  # in the camera's counts, above the background
    peak: Array  # likewise, of the brightest pixel
    fwhm_px: Array
    elongation: Array


def measure_spots(frames: Pixels, places: Array, dimm: Dimm, full_scale: float) -> Spots:
    """Return centroids near these places, in a window that ends at the first dark ring.

    Such a centroid measures the Zernike tilt. The window has a soft edge and is moved until it
    is centred on its own centroid, so neither the pixels' grid nor the background pulls on it.
    """
    radius = max(_WINDOW_RADIUS * dimm.spot_px, _LEAST_RADIUS_PX)
    level, rms = _background(frames)
    raw, x, y = _cutouts(frames, places, dimm.reach_px)
    light = raw - level[:, None, None, None]
    shift = np.zeros_like(places, dtype=np.float32)
    for _ in range(_CENTRING_STEPS):
        dx = x - shift[..., 0, None, None]
        dy = y - shift[..., 1, None, None]
        squares = dx**2 + dy**2
        window = 1 / (1 + np.square(np.square(squares / radius**2)))
        seen = light * window
        # Newton's step: light at the window's edge takes back part of each move.
        stiffness = _total(seen * (4 * window - 3)).clip(min=1e-9)
        step = np.stack([_total(seen * dx), _total(seen * dy)], axis=-1) / stiffness[..., None]
        shift = (shift + step).clip(-radius, radius)

    variance = (light.clip(min=0) / dimm.gain_e_per_adu + rms**2) * window**2
    core = _total(seen).clip(min=1e-9)
    signal = core / np.sqrt(_total(variance) + 1e-12)
    width = _total(seen * squares).clip(min=1e-9)
    elongation = np.hypot(_total(seen * (dx**2 - dy**2)), 2 * _total(seen * dx * dy)) / width
    centres = places + shift
    outside = (centres < radius) | (centres > np.array(frames.shape[:0:-1]) - 1 - radius)
    unsettled = (np.abs(step) > 0.1 * radius) | (np.abs(shift) >= radius)
    inside, near = window > 0.5, window > 0.01
    faults = {
        Fault.LOST: (signal < _LEAST_SIGNAL) | outside.any(axis=-1),
        Fault.SATURATED: _saturated(raw * inside, full_scale),
        Fault.HOT_PIXEL: _has_hot_pixel(light, near, rms, dimm),
        Fault.TRAILED: (elongation > _MAX_ELONGATION + 4 / signal) | unsettled.any(axis=-1),
    }
    return Spots(
        faults=np.select([found.any(axis=1) for found in faults.values()], list(faults)),
        sky=np.column_stack([level, np.full(len(level), rms)]),
        centres=centres,
        noise=_total(variance * squares) / 2 / stiffness**2,
        flux=_total(light * (squares <= dimm.reach_px**2)),
        peak=(light * inside).max(axis=(-2, -1)),
        fwhm_px=_FWHM_PER_SIGMA * np.sqrt(width / core / 2),
        elongation=elongation,
    )


def _total(cutouts: Pixels) -> Array:
    sums: Array = cutouts.sum(axis=(-2, -1)).astype(float)
    return sums


def _background(frames: Pixels) -> tuple[Pixels, float]:
    """Return each frame's level, and a pixel's rms noise from the sky and the read-out."""
    sample = frames[:, ::3, ::3].reshape(len(frames), -1)
    low, middle, high = np.quantile(sample[:: len(frames) // 8 + 1], [0.16, 0.5, 0.84])
    # Three times the noise. In whole numbers, either side of the median may have no width at all.
    spread = 3 * (middle - low) or 3 * (high - middle) or 1.0
    # Means, since medians of whole numbers are too coarse for 8 bits.
    dark = np.abs(sample - middle) <= spread
    level = np.where(dark, sample - middle, 0).sum(axis=1) / dark.sum(axis=1).clip(min=1) + middle
    squares = np.where(dark, sample - level[:, None], 0) ** 2
    return level.astype(np.float32), math.sqrt(squares.sum() / max(dark.sum(), 1))


def _cutouts(frames: Pixels, places: Array, reach: int) -> tuple[Pixels, Pixels, Pixels]:
    """Return the pixels round each place, shape (frames, 2, y, x), and their x and y from it."""
    steps = np.arange(-reach, reach + 1)
    whole = places.astype(int)
    columns = (whole[..., 0, None, None] + steps).clip(0, frames.shape[2] - 1)
    rows = (whole[..., 1, None, None] + steps[:, None]).clip(0, frames.shape[1] - 1)
    offsets = steps.astype(np.float32)
    numbers = np.arange(len(frames))[:, None, None, None]
    return frames[numbers, rows, columns], offsets, offsets[:, None]


def _saturated(raw: Pixels, full_scale: float) -> NDArray[np.bool_]:
    """Return which spots are saturated.

    Files overstate their depth, so a highest value that recurs counts as saturated too.
    """
    top = raw.max()
    ceiling = top if np.count_nonzero(raw == top) >= _FLAT_TOP_PIXELS else math.inf
    hit: NDArray[np.bool_] = raw.max(axis=(-2, -1)) >= min(ceiling, 0.99 * full_scale)
    return hit


def _has_hot_pixel(light: Pixels, near: Pixels, rms: float, dimm: Dimm) -> NDArray[np.bool_]:
    """Return whether a pixel stands further above its neighbours than diffraction allows."""
    sharpest = 1.5 * math.exp(min(2.8 / dimm.spot_px**2, 10))
    around = sum(neighbours(light.clip(min=0))) / 4
    excess = ((light - sharpest * around) * near).max(axis=(-2, -1))
    hit: NDArray[np.bool_] = excess > 6 * rms + 0.05 * (around * near).max(axis=(-2, -1))
    return hit
