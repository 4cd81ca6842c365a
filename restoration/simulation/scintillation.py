"""Twinkling light with the right covariances between the apertures and in time, made quickly."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from restoration.channels import (
    FIRST,
    SECOND,
    Array,
    covariances_to_indices,
    indices_to_covariances,
)
from restoration.corrections.saturation import Saturation, saturation_of
from restoration.counting.indices import LAGS, PAIRS, as_lagged
from restoration.optics.weights import FREQUENCIES, Weights, covariance_terms
from restoration.simulation.atmosphere import Layer

# For speed, the spatial frequencies are summed in bands. These are the bands' first places.
_BANDS = np.searchsorted(FREQUENCIES, [0, *np.geomspace(0.3, 300, 120)])
_BAND_FREQUENCIES = np.sqrt(FREQUENCIES[_BANDS] * FREQUENCIES[np.append(_BANDS[1:], 0) - 1])
_ALIASES = 3  # multiples of the sampling rate; the exposure smooths away what is faster


class Twinkling:
    """The flux behind these layers. Making it is slow, and drawing a series from it is quick.

    `added_filters` is what a shade adds to the apertures' filters, as `covariance_terms` takes it.
    """

    def __init__(
        self,
        weights: Weights,
        layers: Sequence[Layer],
        airmass: float,
        exposures: int,
        exposure_s: float,
        saturation: bool = False,
        added_filters: Array | None = None,
    ) -> None:
        spectra = np.zeros((exposures // 2 + 1, 10))
        for layer in layers:
            by_frequency = covariance_terms(weights, layer.height_m, airmass, added_filters)
            terms = np.add.reduceat(by_frequency, _BANDS)
            spectra += layer.intensity * _frozen_flow(layer.wind_m_s, exposures, exposure_s) @ terms
        if saturation and spectra.any():
            spectra = _saturated(spectra, saturation_of(weights, exposure_s, exposures), exposures)
        covariances = np.fft.irfft(spectra * exposures, exposures, axis=0)
        log_covariances = np.log1p(covariances)  # the exponential turns these back into them
        self._exposures = exposures
        self._log_variances = log_covariances[0, :4]
        self._filters = _colouring_filters(np.fft.rfft(log_covariances, axis=0).real)

    def draw(self, rng: np.random.Generator) -> Array:
        """Return a series of log-normal flux with a mean of 1, of shape (exposures, 4)."""
        white = np.fft.rfft(rng.standard_normal((self._exposures, 4)), axis=0)
        coloured = np.einsum("fij,fj->fi", self._filters, white)
        logs = np.fft.irfft(coloured, self._exposures, axis=0)
        flux: Array = np.exp(logs - self._log_variances / 2)
        return flux


def relative_flux(
    weights: Weights,
    layers: Sequence[Layer],
    airmass: float,
    exposures: int,
    exposure_s: float,
    rng: np.random.Generator,
    saturation: bool = False,
) -> Array:
    """Return a single series of `Twinkling`, for layers that change from one to the next."""
    return Twinkling(weights, layers, airmass, exposures, exposure_s, saturation).draw(rng)


def _saturated(spectra: Array, model: Saturation, exposures: int) -> Array:
    """Return the spectra, tilted so that c0 and c0 - c1 are those of strong scintillation."""
    indices = covariances_to_indices(spectra).clip(min=0)
    decay = 1 - np.cos(2 * np.pi * np.fft.rfftfreq(exposures))[:, None]
    weak = as_lagged(np.fft.irfft(spectra * exposures, exposures, axis=0)[LAGS, PAIRS])
    wanted = (model.saturated(weak) / weak)[:20].reshape(2, 10)
    fast = decay / (decay + weak[10:20] / weak[:10])
    of_c0, of_step = ((x * fast).sum(axis=0) / x.sum(axis=0) for x in (indices, indices * decay))
    slopes = (wanted[1] - wanted[0]) / (of_step - of_c0)
    strong = indices * (wanted[0] + slopes * (fast - of_c0)).clip(min=0)
    return indices_to_covariances(strong)


@lru_cache(maxsize=32)
def _frozen_flow(wind_m_s: float, exposures: int, exposure_s: float) -> Array:
    """Return the share of each band's power that lands in each bin of the series' spectrum.

    A ripple of frequency f at an angle φ to the wind passes at ν = f V cos φ, so ν follows an
    arcsine law. The exposure damps it by sinc²(ν τ), and sampling folds it back.
    """
    bins = np.arange(-_ALIASES * exposures, _ALIASES * exposures)
    edges_hz = np.append(bins - 0.5, bins[-1] + 0.5) / (exposures * exposure_s)
    cosines = np.outer(edges_hz, 1 / (_BAND_FREQUENCIES * max(wind_m_s, 0.1))).clip(-1, 1)
    shares = np.diff(np.arcsin(cosines), axis=0) / np.pi * np.sinc(bins / exposures)[:, None] ** 2
    folded: Array = shares.reshape(2 * _ALIASES, exposures, -1).sum(axis=0)
    return folded[: exposures // 2 + 1].copy()


def _colouring_filters(spectra: Array) -> Array:
    """Return, for each frequency, the matrix that gives white noise these ten cross-spectra."""
    matrices = np.zeros((len(spectra), 4, 4))
    matrices[:, FIRST, SECOND] = matrices[:, SECOND, FIRST] = spectra
    powers, modes = np.linalg.eigh(matrices)
    filters: Array = modes * np.sqrt(powers.clip(min=0))[:, None]
    return filters
