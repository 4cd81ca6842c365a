"""The light in the four apertures as the wind carries phase screens past them, by wave optics."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
from scipy import fft

from restoration.channels import Array
from restoration.optics.apertures import Apertures, aperture_filters
from restoration.optics.spectra import FLAT, Curve, passband
from restoration.simulation.atmosphere import Layer
from restoration.simulation.wave_optics import Patch

_NARROWEST_PATCH = 14  # in the largest aperture, and well over the Fresnel radius of any layer
_FINEST_RIPPLE = 1.4  # cycles across the smallest aperture that still reach its index


def wave_optics_flux(
    apertures: Apertures,
    response: Curve,
    layers: Sequence[Layer],
    base_times: int,
    rng: np.random.Generator,
    *,
    spectrum: Curve = FLAT,
    airmass: float = 1.0,
    exposures: int = 1000,
    exposure_s: float = 1e-3,
) -> Array:
    """Flux with a mean of 1 in each aperture. Shape (base_times * exposures, 4).

    Layers with the same wind are propagated together. The fluxes of different winds are
    multiplied, since sliding one screen over another needs a propagation for each instant.
    """
    flux = np.ones((base_times, exposures, 4))
    for wind_m_s in sorted({layer.wind_m_s for layer in layers}):
        if wind_m_s <= 0:
            raise ValueError("frozen flow needs a wind: give each layer a speed above zero")
        moving = sorted((x for x in layers if x.wind_m_s == wind_m_s), key=lambda x: -x.height_m)
        along_sight = [Layer(x.height_m * airmass, x.intensity * airmass, wind_m_s) for x in moving]
        finest_step_m = 2 * (apertures.outer_m[0] / _FINEST_RIPPLE) ** 2 / along_sight[0].height_m
        colours = _colours(*passband(response, spectrum), finest_step_m)
        series = _series(apertures, colours, along_sight, exposures, wind_m_s * exposure_s, rng)
        flux *= list(islice(series, base_times))
    return flux.reshape(-1, 4)


def _colours(wavelengths: Array, shares: Array, widest_step_m: float) -> list[tuple[float, float]]:
    """A few wavelengths with their shares, which have the band's mean and width.

    A step Δλ brings them back into phase at z f² = 2/Δλ, where real light has no ripples left.
    """
    mean = shares @ wavelengths
    width = math.sqrt(shares @ (wavelengths - mean) ** 2)
    nodes = mean + min(1.2 * width, widest_step_m) * np.arange(-40, 41)
    weights = np.interp(nodes, wavelengths, shares, left=0, right=0)
    nodes, weights = nodes[weights > 0.01 * weights.max()], weights[weights > 0.01 * weights.max()]
    weights /= weights.sum()
    offsets = nodes - weights @ nodes
    nodes = mean + offsets * width / (math.sqrt(weights @ offsets**2) or 1.0)
    return list(zip(nodes.tolist(), weights.tolist(), strict=True))


def _series(
    apertures: Apertures,
    colours: list[tuple[float, float]],
    layers: list[Layer],
    exposures: int,
    step_m: float,
    rng: np.random.Generator,
) -> Iterator[Array]:
    """Base times without end, from one fresh patch after another.

    The apertures wind round a periodic patch in laps that do not overlap. Along such a helix each
    ripple is one harmonic, so the exposure's blur and the sampling are exact.
    """
    patch, samples = _patch(apertures, layers, exposures, step_m)
    rows, columns = np.indices(patch.frequencies.shape).reshape(2, -1)
    rows = np.where(2 * rows < patch.shape[0], rows, rows - patch.shape[0])
    harmonics = _NARROWEST_PATCH * columns + rows
    gains = np.where(columns > 0, 2, 1) * np.sinc(harmonics / samples) / np.prod(patch.shape)
    gains = gains * aperture_filters(apertures, patch.frequencies.ravel().clip(min=1e-6)).T
    bins, distances = harmonics % samples, [x.height_m for x in layers]
    while True:
        screens = [patch.screen(x.intensity, rng) for x in layers]
        light = np.sum([share * patch.light(screens, distances, x) for x, share in colours], axis=0)
        ripples = gains * fft.rfft2(light).ravel()
        folded = [
            np.bincount(bins, x.real, samples) + 1j * np.bincount(bins, x.imag, samples)
            for x in ripples
        ]
        yield from fft.ifft(folded, norm="forward").real.T.clip(min=0).reshape(-1, exposures, 4)


def _patch(
    apertures: Apertures, layers: list[Layer], exposures: int, step_m: float
) -> tuple[Patch, int]:
    """A patch whose helix takes whole base times, and the number of exposures in them."""
    r0_m = (0.423 * (2 * math.pi / 500e-9) ** 2 * sum(x.intensity for x in layers)) ** -0.6
    pixel_m = min(apertures.outer_m[0] / 4, r0_m / 8)
    width_m = _NARROWEST_PATCH * max(apertures.outer_m[-1], 0.08)
    samples = exposures * math.ceil(_NARROWEST_PATCH * width_m / (exposures * step_m))
    length_m = math.sqrt((samples * step_m) ** 2 - width_m**2) / _NARROWEST_PATCH
    rows, columns = (fft.next_fast_len(math.ceil(x / pixel_m), True) for x in (width_m, length_m))
    return Patch((rows, columns), (width_m / rows, length_m / columns)), samples
