"""The mean and the scatter of one base time's indices under steady turbulence, by theory."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import j0

from restoration.channels import FIRST, SECOND, Array, covariances_to_indices
from restoration.counting.indices import ZERO_EXPOSURE, Detectors
from restoration.optics.weights import FREQUENCIES

_MEMORY_M = 0.6  # once the pattern has moved this far, an aperture sees a new one
_MAX_LAGS = 200
# Two exposures overlap in a triangle. These weights, at half exposures, integrate over it.
_OVERLAP = np.array([1, 16, 26, 16, 1]) / 60


class IndexNoise:
    """The noise of a star's indices, for any layers that all move at `wind_m_s`.

    `pulses` are the star's, per exposure. The sky is dark, and the light is taken to be Gaussian.
    The `terms` are the sum of the layers' `covariance_terms`, each times its J.
    """

    def __init__(
        self, detectors: Detectors, pulses: Array, exposures: int, wind_m_s: float
    ) -> None:
        step_m = wind_m_s * detectors.exposure_s
        lags = min(max(round(_MEMORY_M / step_m), 4), _MAX_LAGS)
        half_steps_m = np.arange(-2, 2 * lags + 3) * step_m / 2
        instant = j0(2 * np.pi * np.outer(half_steps_m, FREQUENCIES))
        blurred = sliding_window_view(instant, len(_OVERLAP), axis=0)[::2] @ _OVERLAP
        self._spectra = np.fft.hfft(blurred, axis=0)
        phases = 2 * np.pi * np.fft.fftfreq(2 * lags)
        self._gain = 1 + ZERO_EXPOSURE * (1 - np.cos(phases))  # c0 + k (c0 - c1) as a filter
        all_light = pulses / (1 - np.array(detectors.scatter))
        # Dead time lowers the signal's variance by one factor (1 - m t) more than the noise's.
        excess = 1 + all_light * np.array(detectors.dead_time_s) / detectors.exposure_s
        self._photons = np.diag(np.array(detectors.non_poisson) * all_light * excess / pulses**2)
        self._exposures = exposures

    def mean(self, terms: Array) -> Array:
        """Return the ten indices, with what their correction leaves of the exposure's blur."""
        return covariances_to_indices(self._gain @ self._spectra @ terms / len(self._gain))

    def covariance(self, terms: Array) -> Array:
        """Return the covariance of the ten indices.

        By Bartlett's formula, cov(c_ij, c_kl) = ⟨S_ik S_jl + S_il S_jk⟩ / N over the spectrum S.
        """
        spectra = np.zeros((len(self._spectra), 4, 4))
        spectra[:, FIRST, SECOND] = spectra[:, SECOND, FIRST] = self._spectra @ terms
        spectra = (spectra + self._photons) * self._gain[:, None, None]
        i, j = FIRST[:, None], SECOND[:, None]
        products = spectra[:, i, i.T] * spectra[:, j, j.T] + spectra[:, i, j.T] * spectra[:, j, i.T]
        of_covariances = products.mean(axis=0) / self._exposures
        return covariances_to_indices(covariances_to_indices(of_covariances).T)
