"""Polychromatic weighting functions: how much each index feels a layer at each height."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from restoration.channels import Array, covariances_to_indices, pair_products
from restoration.optics.apertures import Apertures, aperture_filters
from restoration.optics.dispersion import refractivity, shift_per_refractivity_m
from restoration.optics.spectra import FLAT, Curve, passband
from restoration.optics.tables import AirmassTable, LazyTable, cubic

# Frequency f steps by exp(_STEP) and distance z by exp(2 _STEP). Then z f² falls on one
# geometric grid, and the integrals for all distances are a single correlation.
_STEP = 0.01
FREQUENCIES: Array = np.exp(np.arange(np.log(0.01), np.log(5000.0), _STEP))  # 1/m
_LOG_DISTANCES = np.arange(0.0, np.log(1e6), 2 * _STEP)  # 1 m to 1000 km
_LOG_PRODUCTS = 2 * np.log(FREQUENCIES[0]) + 2 * _STEP * np.arange(
    len(FREQUENCIES) + len(_LOG_DISTANCES) - 1
)
# The spectrum of the turbulence, as the weight of each frequency in an integral.
_KOLMOGOROV = 9.62 * FREQUENCIES ** (-8 / 3) * FREQUENCIES * _STEP  # with df = f d(ln f)

# The tables of dispersion.
_HEIGHT_STEP = 0.4  # in ln h
_HEIGHT_NODES_M = 50e3 * np.exp(_HEIGHT_STEP * np.arange(-14, 1))
_LEAST_STRENGTH, _STRENGTH_STEP = 0.05, 0.3
_STRENGTH_NODES = _LEAST_STRENGTH * np.sinh(_STRENGTH_STEP * np.arange(16))
_COLOURS = 64  # into which the band is divided
_TYPICAL_HEIGHT_M = 10e3  # of a layer whose dispersion matters
_DISPERSED_CYCLES = (1e-4, 60)  # the range of λ z f² in which dispersion counts


class Weights:
    """The weighting functions of an instrument for one star, in m^(-1/3).

    A layer of intensity J at the distance z adds J Q(z) to an index, where

        Q(z) = 9.62 ∫ f^(-8/3) S(z, f) A(f) df
        S(z, f) = ⟨|∫ F(λ)/λ · sin(π λ z f²) · exp(2πi f d(λ) cos φ) dλ|²⟩ over the directions φ.

    F is the spectrum of the detected light, A is the filter of the apertures, and d is how far
    aside dispersion makes each colour cross the layer (Tokovinin 2003, JOSA A 20, 686, has d = 0).

    Parameters
    ----------
    apertures : Apertures
        The four rings on the entrance pupil.
    response : Curve
        The instrument's response to photons.
    spectrum : Curve
        The star's spectrum, in photons per unit of wavelength. By default it is flat.
    pressure_hpa : float
        The air's pressure at the site. The default, 0, leaves dispersion out.

    Attributes
    ----------
    wavelength_m : float
        The geometric mean of the detected wavelengths.
    band_width : float
        The rms of their logarithms.

    Raises
    ------
    ValueError
        If the spectrum does not cover the response.
    """

    def __init__(
        self,
        apertures: Apertures,
        response: Curve,
        spectrum: Curve = FLAT,
        pressure_hpa: float = 0.0,
    ) -> None:
        self.apertures = apertures
        self.pressure_hpa = pressure_hpa
        self._band = passband(response, spectrum)
        wavelengths, shares = self._band
        mean_log = shares @ np.log(wavelengths)
        self.wavelength_m = float(np.exp(mean_log))
        self.band_width = float(np.sqrt(shares @ (np.log(wavelengths) - mean_log) ** 2))
        phases = np.pi * np.outer(np.exp(_LOG_PRODUCTS), wavelengths)
        self._fresnel = (np.sin(phases) * (shares / wavelengths)).sum(axis=1) ** 2
        filters = pair_products(aperture_filters(apertures, FREQUENCIES))
        self._kernels = _KOLMOGOROV[:, None] * filters  # all of the integrand but S
        table = [np.correlate(self._fresnel, x) for x in covariances_to_indices(self._kernels).T]
        self._log_table = np.log(np.clip(table, 1e-300, None)).T.copy()

    def at(self, heights_m: ArrayLike, airmass: float = 1.0) -> Array:
        """Return X Q(hX): what a layer of unit J at the zenith adds to each index.

        Parameters
        ----------
        heights_m : array_like, shape (heights,)
            The heights h above the site.
        airmass : float
            X, the secant of the star's zenith angle.

        Returns
        -------
        ndarray, shape (10, heights)
            The weights in m^(-1/3), in the order of `INDEX_NAMES`.
        """
        weights: Array = self.at_each(heights_m, np.array([airmass]))[0]
        return weights

    def at_each(self, heights_m: ArrayLike, airmasses: Array) -> Array:
        """Return X Q(hX), as `at` does, for each of many airmasses.

        Parameters
        ----------
        heights_m : array_like, shape (heights,)
            The heights h above the site.
        airmasses : ndarray, shape (airmasses,)
            The values of X.

        Returns
        -------
        ndarray, shape (airmasses, 10, heights)
            The weights in m^(-1/3), in the order of `INDEX_NAMES`.
        """
        heights = np.asarray(heights_m, dtype=float).ravel()
        distances = np.outer(airmasses, heights)
        logs = cubic(self._log_table, np.log(distances.clip(min=1.0)) / (2 * _STEP))
        if self.pressure_hpa:
            places = np.log(heights.clip(min=1.0) / _HEIGHT_NODES_M[0]) / _HEIGHT_STEP
            to_heights = cubic(np.eye(len(_HEIGHT_NODES_M)), places[None])
            logs = logs + self._dispersion_logs.at(airmasses) @ to_heights
        return np.where(distances[:, None] > 0, np.exp(logs) * airmasses[:, None, None], 0.0)

    def dispersion_strength(self, airmass: float) -> float:
        """Return how strong the dispersion is for a layer at 10 km.

        Parameters
        ----------
        airmass : float
            The secant of the star's zenith angle.

        Returns
        -------
        float
            The rms shift between the colours' patterns, over the Fresnel radius √(λ z). It is 0
            without a pressure.
        """
        if not self.pressure_hpa:
            return 0.0
        return float(self._dispersion.strengths(np.array([_TYPICAL_HEIGHT_M]), airmass)[0])

    def _fresnel_filters(self, heights_m: Array, airmass: float) -> Array:
        """Return S for layers at these heights, of shape (heights, FREQUENCIES)."""
        distances = airmass * heights_m
        filters = np.tile(self._fresnel, (len(heights_m), 1))
        if self.pressure_hpa and airmass > 1:
            filters[:, self._dispersion.span] += self._dispersion.changes(heights_m, airmass)
        products = np.log(np.outer(distances, FREQUENCIES**2))
        return np.array(
            [np.interp(x, _LOG_PRODUCTS, y) for x, y in zip(products, filters, strict=True)]
        )

    @cached_property
    def _dispersion(self) -> "_Dispersion":
        return _Dispersion(*self._band, self.wavelength_m, self.pressure_hpa)

    @cached_property
    def _dispersion_logs(self) -> AirmassTable:
        return AirmassTable(self._dispersion_logs_at)

    def _dispersion_logs_at(self, airmass: float) -> Array:
        """Return ln(Q with dispersion / Q without), of shape (10, height nodes)."""
        kernels = covariances_to_indices(self._kernels)
        dispersed = self._fresnel_filters(_HEIGHT_NODES_M, airmass) @ kernels
        plain = self._fresnel_filters(_HEIGHT_NODES_M * airmass, 1.0) @ kernels
        logs: Array = np.log(dispersed.clip(min=1e-300) / plain.clip(min=1e-300)).T
        return logs


class _Dispersion:
    """What dispersion adds to the Fresnel filter S.

    Its strength is the colours' rms shift in Fresnel radii. At a given strength S still depends on
    z f² alone, so one table serves all layers and airmasses.
    """

    def __init__(
        self, wavelengths: Array, shares: Array, mean_wavelength_m: float, pressure_hpa: float
    ) -> None:
        wavelengths = wavelengths.reshape(_COLOURS, -1).mean(axis=1)
        shares = shares.reshape(_COLOURS, -1).sum(axis=1)
        refractivities = refractivity(wavelengths, pressure_hpa)
        refractivities -= shares @ refractivities
        self._mean_wavelength_m = mean_wavelength_m
        self._spread = max(float(np.sqrt(shares @ refractivities**2)), 1e-30)
        limits = np.log(np.array(_DISPERSED_CYCLES) / mean_wavelength_m)
        self.span = slice(*np.searchsorted(_LOG_PRODUCTS, limits))
        products = np.exp(_LOG_PRODUCTS[self.span])
        ripples = np.sin(np.pi * np.outer(products, wavelengths)) * shares / wavelengths
        turns = np.outer(np.sqrt(mean_wavelength_m * products), refractivities / self._spread)
        # Single precision makes the sines several times faster, and is ample for a correction.
        self._ripples = ripples.astype(np.float32)[..., None]
        self._phases = (2 * np.pi * turns).astype(np.float32)[:, None]
        self._plain = self._filter(0.0)
        self._changes = LazyTable(lambda x: self._filter(x) - self._plain, _STRENGTH_NODES)

    def strengths(self, heights_m: Array, airmass: float) -> Array:
        """Return the strength of the dispersion for a layer at each height."""
        shifts_m = self._spread * shift_per_refractivity_m(heights_m, airmass)
        strengths: Array = shifts_m / np.sqrt(self._mean_wavelength_m * airmass * heights_m)
        return strengths

    def changes(self, heights_m: Array, airmass: float) -> Array:
        """Return the change of S within `span` of z f², for a layer at each height."""
        strengths = self.strengths(heights_m, airmass)
        places = np.arcsinh(strengths / _LEAST_STRENGTH) / _STRENGTH_STEP
        changes: Array = cubic(self._changes, places[None])[0].T
        return changes

    def _filter(self, strength: float) -> Array:
        """Return S at this strength, within `span` of z f², as a mean over the directions."""
        directions = 3 + round(16 * strength)
        cosines = np.cos(np.pi / 2 * (np.arange(directions) + 0.5) / directions)
        phases = self._phases * (strength * cosines[:, None]).astype(np.float32)
        real = np.cos(phases) @ self._ripples
        imaginary = np.sin(phases) @ self._ripples
        mean: Array = (real**2 + imaginary**2).mean(axis=(1, 2), dtype=float)
        return mean


def light_spectra(weights: Weights, heights_m: Array, airmass: float) -> Array:
    """Return the variance of the light at a point, for a unit layer at each height.

    It is split by spatial frequency, so the shape is (heights, FREQUENCIES).
    """
    spectra: Array = airmass * weights._fresnel_filters(heights_m, airmass) * _KOLMOGOROV
    return spectra


def covariance_terms(
    weights: Weights, height_m: float, airmass: float, added_filters: Array | None = None
) -> Array:
    """Return a unit layer's ten covariances split by frequency, of shape (FREQUENCIES, 10).

    `added_filters`, of the same shape, is what a shade adds to the filters of whole rings.
    """
    kernels = weights._kernels
    if added_filters is not None:
        kernels = kernels + _KOLMOGOROV[:, None] * added_filters
    fresnel = weights._fresnel_filters(np.array([height_m], dtype=float), airmass)
    terms: Array = airmass * fresnel.T * kernels
    return terms
