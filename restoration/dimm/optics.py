"""A DIMM, and how much its differential motion feels a layer at each height."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import j0, jv

from restoration.channels import Array

ARCSEC = math.pi / 180 / 3600  # in radians

_STEP = 0.02  # in ln f
_PATH_SPECTRUM = 0.00969  # times J f^(-11/3): the power of the optical path
_LEAST_CORRELATION = 0.3  # between frames; below it, it says little of the wind
_SECOND_DARK_RING = 2.23  # its radius, in λ/D
_LEAST_REACH_PX = 5
_ROOTS, _QUADRATURE = np.polynomial.legendre.leggauss(8)


@dataclass(frozen=True)
class Dimm:
    """The two holes of a DIMM, and its camera. Each hole makes one spot."""

    hole_m: float = 0.07  # the diameter D
    baseline_m: float = 0.171  # B, between the holes' centres
    scale_arcsec: float = 0.6  # per pixel
    wavelength_m: float = 550e-9
    exposure_s: float = 1e-3
    gain_e_per_adu: float = 1.0
    read_noise_e: float = 8.0
    baseline_angle_deg: float = 0.0  # from the line that joins the spots, from x towards y

    @property
    def pixel_rad(self) -> float:
        """The angle on the sky that one pixel covers."""
        return self.scale_arcsec * ARCSEC

    @property
    def spot_px(self) -> float:
        """λ/D, which is about the width of a sharp spot."""
        return self.wavelength_m / self.hole_m / self.pixel_rad

    @property
    def reach_px(self) -> int:
        """How far from a spot its light is summed: to the second dark ring."""
        return max(math.ceil(_SECOND_DARK_RING * self.spot_px), _LEAST_REACH_PX)


def motion_weights(dimm: Dimm, heights_m: ArrayLike, airmass: float = 1.0) -> Array:
    """Return X W(hX), shape (2, heights): the rad² along and across the baseline for a unit layer.

    W(z) = 0.00969 (2π)³ ∫ f^(-2/3) [8 J2(x)/x²]² [1 - J0(y) ± J2(y)] cos²(π λ z f²) df, with
    x = π D f for the Zernike tilt of a hole, and y = 2π B f for the difference between two.
    """
    frequencies, terms = _spectrum(dimm.hole_m, dimm.baseline_m)
    distances = np.atleast_1d(np.asarray(heights_m, dtype=float)) * airmass
    propagation = np.cos(np.pi * dimm.wavelength_m * np.outer(frequencies**2, distances)) ** 2
    weights: Array = airmass * terms @ propagation
    return weights


def exposure_factor(dimm: Dimm, interval_s: float, correlation: float) -> float:
    """Return the variance at zero exposure over that measured; 1 where the frames have no times.

    It is that of the one wind, from any direction, that gives consecutive frames this
    correlation. Frames too far apart to tell get the factor of the slowest wind that would do.
    """
    if not (interval_s > 0 and dimm.exposure_s > 0 and math.isfinite(correlation)):
        return 1.0
    # The share of the time that is exposed, rounded to two digits so that its table is used again.
    duty = float(f"{min(dimm.exposure_s / interval_s, 1):.2g}")
    correlations, factors = _blurring(dimm.hole_m, dimm.baseline_m, duty)
    return float(np.interp(max(correlation, _LEAST_CORRELATION), correlations, factors))


@lru_cache(maxsize=8)
def _spectrum(hole_m: float, baseline_m: float) -> tuple[Array, Array]:
    """Return frequencies, and their terms in W(0) along and across the baseline."""
    frequencies = np.exp(np.arange(math.log(1e-3 / baseline_m), math.log(10 / hole_m), _STEP))
    x = np.pi * hole_m * frequencies
    y = 2 * np.pi * baseline_m * frequencies
    tilt = (2 * np.pi) ** 3 * frequencies ** (1 / 3) * _STEP * (8 * jv(2, x) / x**2) ** 2
    return frequencies, _PATH_SPECTRUM * tilt * (1 - j0(y) + np.outer([1, -1], jv(2, y)))


@lru_cache(maxsize=32)
def _blurring(hole_m: float, baseline_m: float, duty: float) -> tuple[Array, Array]:
    """Return rising correlations between frames, and the factor for each."""
    frequencies, terms = _spectrum(hole_m, baseline_m)
    shares = terms.sum(axis=0) / terms.sum()
    travels_m = np.linspace(2 * baseline_m, 0, 40)  # of the wind, from one frame to the next
    delays = (_ROOTS + 1) / 2
    triangle = _QUADRATURE * (1 - delays)  # the overlap of two exposures

    def covariance(lags: Array) -> Array:
        phases = 2 * np.pi * np.multiply.outer(np.outer(travels_m, lags), frequencies)
        values: Array = j0(phases) @ shares @ triangle
        return values

    lag_0 = covariance(duty * delays)
    lag_1 = (covariance(1 + duty * delays) + covariance(1 - duty * delays)) / 2
    return np.maximum.accumulate(lag_1 / lag_0), 1 / lag_0
