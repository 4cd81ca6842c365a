"""Atmospheric dispersion: the colours of a low star cross a high layer at different places."""

import math

import numpy as np
from numpy.typing import ArrayLike

from restoration.channels import Array

SCALE_HEIGHT_M = 8000.0
_SEA_LEVEL_HPA = 1013.25
_SITE_OVER_STANDARD_AIR = 288.15 / 278.15  # in density: a site at night is at about 5 °C


def usual_pressure_hpa(altitude_m: float) -> float:
    """Return the pressure at this height above the sea, in an isothermal atmosphere."""
    return _SEA_LEVEL_HPA * math.exp(-altitude_m / SCALE_HEIGHT_M)


def refractivity(wavelengths_m: ArrayLike, pressure_hpa: float) -> Array:
    """Return n - 1 of the site's air at each wavelength, by Edlén (1966, Metrologia 2, 71)."""
    # The formula has a pole at 160 nm, far below any light that the air lets through.
    wavenumbers2 = (1e-6 / np.asarray(wavelengths_m, dtype=float).clip(min=200e-9)) ** 2
    standard: Array = 8342.13 + 2406030 / (130 - wavenumbers2) + 15997 / (38.9 - wavenumbers2)
    return 1e-8 * standard * _SITE_OVER_STANDARD_AIR * pressure_hpa / _SEA_LEVEL_HPA


def shift_per_refractivity_m(heights_m: ArrayLike, airmass: float) -> Array:
    """Return how far aside a ray crosses each height, for a unit of refractivity at the site.

    That is tan z sec z · H (1 - exp(-h/H)), where z is the zenith angle and H the scale height.
    """
    tangent = np.sqrt(max(airmass**2 - 1, 0.0))
    air_below_m = -SCALE_HEIGHT_M * np.expm1(-np.asarray(heights_m, dtype=float) / SCALE_HEIGHT_M)
    shifts: Array = tangent * airmass * air_below_m
    return shifts
