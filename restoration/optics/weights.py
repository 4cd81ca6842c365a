"""Polychromatic weighting functions: how much each index feels a layer at each height."""

import numpy as np
from numpy.typing import ArrayLike

from restoration.channels import Array, covariances_to_indices, pair_products
from restoration.optics.apertures import Apertures, aperture_filters
from restoration.optics.spectra import FLAT, Curve, passband

# Frequency f steps by exp(_STEP) and distance z by exp(2 _STEP). Then z f² falls on one
# geometric grid, and the integrals for all distances are a single correlation.
_STEP = 0.01
FREQUENCIES: Array = np.exp(np.arange(np.log(0.01), np.log(5000.0), _STEP))  # 1/m
_LOG_DISTANCES = np.arange(0.0, np.log(1e6), 2 * _STEP)  # 1 m to 1000 km
_LOG_PRODUCTS = 2 * np.log(FREQUENCIES[0]) + 2 * _STEP * np.arange(
    len(FREQUENCIES) + len(_LOG_DISTANCES) - 1
)
_KOLMOGOROV = 9.62 * FREQUENCIES ** (-8 / 3) * FREQUENCIES * _STEP  # with df = f d(ln f)
_LAGRANGE = np.linalg.inv(np.vander(np.arange(4.0), increasing=True))


class Weights:
    """Q(z) = 9.62 ∫ f^(-8/3) S(z f²) A(f) df for the ten indices, in m^(-1/3).

    S = [∫ F(λ)/λ sin(π λ z f²) dλ]² is the Fresnel filter of the detected light F,
    and A is the filter of the apertures.
    """

    def __init__(self, apertures: Apertures, response: Curve, spectrum: Curve = FLAT) -> None:
        self.apertures = apertures
        wavelengths, shares = passband(response, spectrum)
        mean_log = shares @ np.log(wavelengths)
        self.wavelength_m = float(np.exp(mean_log))
        self.band_width = float(np.sqrt(shares @ (np.log(wavelengths) - mean_log) ** 2))  # in ln λ
        phases = np.pi * np.outer(np.exp(_LOG_PRODUCTS), wavelengths)
        self._fresnel = (np.sin(phases) * (shares / wavelengths)).sum(axis=1) ** 2
        filters = pair_products(aperture_filters(apertures, FREQUENCIES))
        self._kernels = _KOLMOGOROV[:, None] * filters
        table = [np.correlate(self._fresnel, x) for x in covariances_to_indices(self._kernels).T]
        self._log_table = np.log(np.clip(table, 1e-300, None)).T.copy()

    def at(self, heights_m: ArrayLike, airmass: float = 1.0) -> Array:
        """X Q(hX), shape (10, heights): what a unit layer at the zenith adds to each index."""
        weights: Array = self.at_each(heights_m, np.array([airmass]))[0]
        return weights

    def at_each(self, heights_m: ArrayLike, airmasses: Array) -> Array:
        """The same for many airmasses. Shape (airmasses, 10, heights)."""
        distances = np.outer(airmasses, np.asarray(heights_m, dtype=float))
        logs = cubic(self._log_table, np.log(distances.clip(min=1.0)) / (2 * _STEP))
        weights: Array = np.exp(logs) * (airmasses[:, None] * (distances > 0))[:, None]
        return weights


def cubic(table: Array, places: Array) -> Array:
    """Lagrange's interpolation between the rows of a table, at fractional row numbers.

    Shapes: table (rows, n), places (stack, m), result (stack, n, m). A straight line would err by
    only 5e-5, but decorrelated equations magnify that to 1% of a profile.
    """
    places = places.clip(0, len(table) - 1)
    first = (places.astype(int) - 1).clip(0, len(table) - 4)
    shares = (places - first)[..., None, None] ** np.arange(4) @ _LAGRANGE
    values: Array = (shares @ table[first[..., None] + np.arange(4)])[:, :, 0].mT
    return values


def covariance_terms(weights: Weights, height_m: float, airmass: float) -> Array:
    """A unit layer's ten covariances, split by spatial frequency. Shape (FREQUENCIES, 10)."""
    log_products = np.log(height_m * airmass * FREQUENCIES**2)
    fresnel = np.interp(log_products, _LOG_PRODUCTS, weights._fresnel)
    terms: Array = airmass * fresnel[:, None] * weights._kernels
    return terms
