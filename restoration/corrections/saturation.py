"""Strong scintillation: from the indices that are measured to those that weak theory would give.

The table holds spectra of light by wave optics, in units of the Fresnel radius. Laid over any
apertures at many scales and winds, they give pairs of strong and weak indices to learn from.
"""

from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from restoration.channels import Array, pair_products
from restoration.corrections.lags import moving_ripples
from restoration.counting.indices import LAGGED_COUNT
from restoration.optics.apertures import Apertures, aperture_filters
from restoration.optics.weights import Weights

TABLE = Path(__file__).with_name("saturation.npz")

# The examples that the model learns from: each sky is tried at some of these scales and winds.
_FARTHEST_LAYERS_M = np.geomspace(3500, 36000, 10)
_WINDS_M_S = np.geomspace(4, 50, 6)
_USES = 6  # of each sky in the table
_MAX_INTENSITY = 5e-12  # m^(1/3): a seeing of 3.3″
_POINTS_PER_RING = 3  # at which a ring of the table's frequencies is sampled

_STRONG_INTENSITY = 1.3e-12  # m^(1/3): above this total, the correction's range shrinks
_RIDGE = 1e-4  # keeps the regression stable, since its terms are much alike
_MAX_LOG_RATIO = 1.5
_WAVELENGTH_STEP_M = 25e-9  # stars within such a step share a model
_CROSS_TERMS = (0, 3, 4, 10)  # the places of A, D, AB and c0 - c1 of A among the 24 indices


def point_index(distances_m: Array, intensities: Array, wavelength_m: float) -> Array:
    """Return the index of a point aperture by weak theory: 19.12 Σ J z^(5/6) λ^(-7/6)."""
    moment = (intensities * distances_m ** (5 / 6)).sum(axis=-1)
    index: Array = 19.12 * moment * wavelength_m ** (-7 / 6)
    return index


def past_range(distances_m: Array, intensities: Array, wavelength_m: float) -> NDArray[np.bool_]:
    """Return whether layers that were restored with the correction may lie beyond it.

    Above a point index of 1 the indices stop growing. Far above it they fall again, and pass for
    those of very strong layers that are lower.
    """
    lowering = (intensities.sum(axis=-1) / _STRONG_INTENSITY).clip(min=1)
    past: NDArray[np.bool_] = point_index(distances_m, intensities, wavelength_m) * lowering > 1
    return past


class Saturation:
    """A model in which ln(weak / measured) is a quadratic polynomial in the 24 lagged indices.

    `band` is the mean wavelength in metres, and the rms of the wavelengths' logarithms.
    """

    def __init__(
        self, apertures: Apertures, band: tuple[float, float], exposure_s: float, exposures: int
    ) -> None:
        strong, weak = _examples(apertures, band, exposure_s, exposures)
        self._highest_index = float(np.quantile(strong[:, 0], 0.99))  # in A
        row_weights = 1 / (strong[:, :1] + 0.1)  # an example's own noise grows with its index
        terms = _terms(strong) * row_weights
        scales = np.linalg.norm(terms, axis=0)
        terms /= scales
        normal = terms.T @ terms + _RIDGE * np.eye(len(scales))
        solution = np.linalg.solve(normal, terms.T @ (np.log(weak / strong) * row_weights))
        self._coefficients = solution / scales[:, None]

    def ratios(self, measured: Array) -> Array:
        """Return weak over measured for 24 mean indices. Past the range, it is that at the edge."""
        inside = measured / (measured[..., :1] / self._highest_index).clip(min=1)
        logs = _terms(inside) @ self._coefficients
        ratios: Array = np.exp(logs.clip(-_MAX_LOG_RATIO, _MAX_LOG_RATIO))
        return ratios

    def saturated(self, weak: Array) -> Array:
        """Return the 24 indices that would be measured where weak theory gives these."""
        measured: Array = weak / (1 + weak[0] ** 2)  # a first guess, which a few rounds improve
        for _ in range(6):
            measured = np.sqrt(measured * weak / self.ratios(measured))
        return measured


def saturation_of(weights: Weights, exposure_s: float, exposures: int) -> Saturation:
    """Return the model for this instrument. Stars of nearly the same colour share one."""
    wavelength_m = _WAVELENGTH_STEP_M * round(weights.wavelength_m / _WAVELENGTH_STEP_M)
    band = wavelength_m, round(weights.band_width, 2)
    return _cached_saturation(weights.apertures, band, exposure_s, exposures)


_cached_saturation = lru_cache(maxsize=16)(Saturation)


def _terms(lagged: Array) -> Array:
    """Return the regression's terms: each index alone, and times each of `_CROSS_TERMS`."""
    factors = (lagged[..., k : k + 1] for k in _CROSS_TERMS)
    return np.concatenate([lagged, *(lagged * factor for factor in factors)], axis=-1)


def _examples(
    apertures: Apertures, band: tuple[float, float], exposure_s: float, exposures: int
) -> Array:
    """Return the strong and the weak indices of the table's skies, of shape (2, examples, 24)."""
    table = _table()
    wavelength_m, width = band
    bands = [np.interp(width, table["band_widths"], x) for x in np.eye(len(table["band_widths"]))]
    spectra = np.tensordot(bands, table["spectra"], 1)
    edges = np.log(table["edges"])
    steps = np.diff(edges)[:, None] * (np.arange(_POINTS_PER_RING) + 0.5) / _POINTS_PER_RING
    within_rings = np.exp(edges[:-1, None] + steps)
    groups = len(_FARTHEST_LAYERS_M) * len(_WINDS_M_S) // _USES
    examples: list[Array] = []
    for radius_m in np.sqrt(wavelength_m * _FARTHEST_LAYERS_M):
        frequencies = within_rings.ravel() / radius_m
        still = pair_products(aperture_filters(apertures, frequencies))
        travels = np.outer(_WINDS_M_S * exposure_s, frequencies)
        filters = moving_ripples(still, travels, exposures)
        filters = filters.reshape(len(travels), -1, _POINTS_PER_RING, LAGGED_COUNT)
        likely = table["intensities"] * wavelength_m**2 / radius_m ** (5 / 3) < _MAX_INTENSITY
        for by_ring in filters.mean(axis=2):
            # Each scale and wind gets another group of the skies. Steps of 7 go through them all.
            in_turn = np.arange(len(likely)) % groups == (7 * len(examples)) % groups
            examples.append(spectra[:, likely & in_turn] @ by_ring)
    return np.concatenate(examples, axis=1)


@cache
def _table() -> dict[str, Array]:
    with np.load(TABLE) as file:
        table = dict(file)
    roots = np.stack([table["strong_rms"], table["weak_rms"]], axis=1)
    return table | {"spectra": roots.astype(float) ** 2}
