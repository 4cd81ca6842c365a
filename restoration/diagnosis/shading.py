"""What a straight edge across the apertures, such as a dome's slit, does to the indices."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import j0

from restoration.channels import FIRST, SECOND, Array, pair_products
from restoration.corrections.lags import moving_ripples
from restoration.optics.apertures import Apertures, aperture_filters

_PIXELS = 48  # across the largest aperture
_FREQUENCIES = np.geomspace(0.05, 5, 40)  # in cycles across the largest aperture
_TRAVELS = np.geomspace(0.01, 0.6, 6)  # in an exposure, as shares of the largest aperture
_FRESNEL_AREAS = np.geomspace(0.03, 3, 8)  # λ z, over the square of the largest aperture
_RIDGE = 1e-5


class Shade(NamedTuple):
    hidden: Array  # the share of each aperture
    response: Array  # shape (24, 24): `lagged @ response` is what the shade adds to the indices


@lru_cache(maxsize=16)
def shade(apertures: Apertures, edge: float) -> Shade:
    """Return the effect of an edge at this distance from the centre, in radii of aperture D.

    A cut ring is no longer round, so it also feels ripples that a whole one averages away. Both
    that and the indices themselves are linear in the turbulence. So one can be regressed on the
    other, over layers at many distances and speeds.
    """
    hidden, change = cut_apertures(apertures, edge, _FREQUENCIES)
    rings = pair_products(aperture_filters(apertures, _FREQUENCIES / apertures.outer_m[-1]))
    plain = _layer_indices(rings)
    added = _layer_indices(change)
    sizes = np.linalg.norm(plain, axis=1, keepdims=True)
    plain, added = plain / sizes, added / sizes
    normal = plain.T @ plain + _RIDGE * len(plain) * np.eye(24)
    return Shade(hidden, np.linalg.solve(normal, plain.T @ added))


def cut_apertures(apertures: Apertures, edge: float, frequencies: Array) -> tuple[Array, Array]:
    """Return the hidden share of each aperture, and what the edge adds to the ten pairs' filters.

    The frequencies are in cycles across the largest aperture.
    """
    places = (np.arange(_PIXELS) + 0.5) * 2 / _PIXELS - 1
    radii = np.hypot(places[:, None], places) * apertures.outer_m[-1]
    limits = zip(apertures.inner_m, apertures.outer_m, strict=True)
    whole = np.array([(radii >= inner) & (radii < outer) for inner, outer in limits])
    cut = whole & (places < edge)
    hidden = 1 - cut.sum(axis=(1, 2)) / whole.sum(axis=(1, 2)).clip(min=1)
    return hidden, _filters(cut, frequencies) - _filters(whole, frequencies)


def _filters(masks: NDArray[np.bool_], frequencies: Array) -> Array:
    """Return the ten pairs' filters, averaged over directions, of shape (frequencies, 10)."""
    shares = masks / masks.sum(axis=(1, 2), keepdims=True).clip(min=1)
    transforms = np.fft.rfft2(shares, (2 * _PIXELS, 2 * _PIXELS))
    overlaps = np.fft.irfft2(transforms[FIRST] * transforms[SECOND].conj())
    steps = np.fft.fftfreq(2 * _PIXELS, 1 / (2 * _PIXELS))
    squares, ring = np.unique(steps[:, None] ** 2 + steps**2, return_inverse=True)
    by_distance = np.array([np.bincount(ring.ravel(), x.ravel()) for x in overlaps])
    waves = j0(2 * np.pi * np.outer(frequencies, np.sqrt(squares) / _PIXELS))
    filters: Array = waves @ by_distance.T
    return filters


def _layer_indices(filters: Array) -> Array:
    """Return the 24 indices of layers at many distances and speeds, through these filters."""
    ripples = moving_ripples(filters, np.outer(_TRAVELS, _FREQUENCIES), 1000)
    phases = np.pi * np.outer(_FRESNEL_AREAS, _FREQUENCIES**2)
    # A band of colours washes out the later Fresnel rings.
    spectra = _FREQUENCIES ** (-5 / 3) * (np.sin(phases) * np.exp(-((0.1 * phases) ** 2) / 2)) ** 2
    indices: Array = (spectra @ ripples).reshape(-1, 24)
    return indices
