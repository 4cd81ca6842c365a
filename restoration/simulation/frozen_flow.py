"""The light in the four apertures as the wind carries phase screens past them, by wave optics."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from restoration.channels import Array
from restoration.optics.apertures import Apertures, aperture_filters
from restoration.optics.dispersion import refractivity, shift_per_refractivity_m
from restoration.optics.spectra import FLAT, Curve, passband
from restoration.simulation.atmosphere import Layer
from restoration.simulation.wave_optics import Patch

# A patch is so many of the largest aperture wide, which is well over any layer's Fresnel radius.
# The apertures go round it in as many laps.
_LAPS = 14
_FINEST_RIPPLE = 1.4  # cycles across the smallest aperture that still reach its index


class _Colour(NamedTuple):
    wavelength_m: float
    share: float  # of the light
    shifts_m: Array  # by dispersion, at each layer: shape (layers, 2)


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
    pressure_hpa: float = 0.0,
    wind_angle_deg: float = 45.0,
    inner_scale_m: float = 0.0,
    edge_m: float | None = None,
) -> Array:
    """Return flux with a mean of 1 in each aperture, of shape (base_times * exposures, 4).

    With a pressure, dispersion shifts the colours along the vertical, which lies at
    `wind_angle_deg` to the wind. With `edge_m`, a level edge at that distance from the centre of
    the apertures hides what lies beyond it.

    Layers with the same wind are propagated together. The fluxes of different winds are
    multiplied, since sliding one screen over another needs a propagation for each instant.
    """
    flux = np.ones((base_times, exposures, 4))
    angle = math.radians(wind_angle_deg)
    vertical = np.array([math.sin(angle), math.cos(angle)])
    for wind_m_s in sorted({layer.wind_m_s for layer in layers}):
        if wind_m_s <= 0:
            raise ValueError("frozen flow needs a wind: give each layer a speed above zero")
        moving = sorted((x for x in layers if x.wind_m_s == wind_m_s), key=lambda x: -x.height_m)
        along_sight = [Layer(x.height_m * airmass, x.intensity * airmass, wind_m_s) for x in moving]
        finest_step_m = 2 * (apertures.outer_m[0] / _FINEST_RIPPLE) ** 2 / along_sight[0].height_m
        levers_m = shift_per_refractivity_m([x.height_m for x in moving], airmass)
        colours = []
        for wavelength_m, share in _colours(*passband(response, spectrum), finest_step_m):
            bending = refractivity(wavelength_m, pressure_hpa) - refractivity(500e-9, pressure_hpa)
            shifts_m = np.outer(bending * levers_m, vertical)
            colours.append(_Colour(wavelength_m=wavelength_m, share=share, shifts_m=shifts_m))
        patch, samples = _patch(apertures, along_sight, exposures, wind_m_s * exposure_s)
        patch = replace(patch, inner_scale_m=inner_scale_m)
        filters = _filters(apertures, patch, edge_m, vertical)
        series = _series(patch, filters, colours, along_sight, samples, exposures, rng)
        flux *= list(islice(series, base_times))
    return flux.reshape(-1, 4)


def _colours(wavelengths: Array, shares: Array, widest_step_m: float) -> list[tuple[float, float]]:
    """Return a few wavelengths with their shares, which have the band's mean and width.

    A step Δλ brings them back into phase at z f² = 2/Δλ, where real light has no ripples left.
    """
    mean = shares @ wavelengths
    width = math.sqrt(shares @ (wavelengths - mean) ** 2)
    nodes = mean + min(1.2 * width, widest_step_m) * np.arange(-40, 41)
    weights = np.interp(nodes, wavelengths, shares, left=0, right=0)
    in_band = weights > 0.01 * weights.max()
    nodes, weights = nodes[in_band], weights[in_band]
    weights /= weights.sum()
    offsets = nodes - weights @ nodes
    nodes = mean + offsets * width / (math.sqrt(weights @ offsets**2) or 1.0)
    return list(zip(nodes.tolist(), weights.tolist(), strict=True))


def _filters(
    apertures: Apertures, patch: Patch, edge_m: float | None, vertical: Array
) -> NDArray[np.inexact]:
    """Return what each aperture keeps of each ripple of the patch, of shape (4, ripples)."""
    if edge_m is None:
        return aperture_filters(apertures, patch.frequencies.ravel().clip(min=1e-6)).T
    places = np.linspace(-0.5, 0.5, 201) * apertures.outer_m[-1]
    diameters = 2 * np.hypot(places[:, None], places)
    in_view = vertical[0] * places[:, None] + vertical[1] * places < edge_m
    along_y = np.exp(2j * np.pi * np.outer(fft.fftfreq(patch.shape[0], patch.pixel_m[0]), places))
    along_x = np.exp(2j * np.pi * np.outer(places, fft.rfftfreq(patch.shape[1], patch.pixel_m[1])))
    filters = []
    for inner_m, outer_m in zip(apertures.inner_m, apertures.outer_m, strict=True):
        mask = in_view & (diameters >= inner_m) & (diameters < outer_m)
        filters.append((along_y @ mask @ along_x).ravel() / mask.sum())
    return np.array(filters)


def _series(
    patch: Patch,
    filters: NDArray[np.inexact],
    colours: list[_Colour],
    layers: list[Layer],
    samples: int,
    exposures: int,
    rng: np.random.Generator,
) -> Iterator[Array]:
    """Yield base times without end, from one fresh patch after another.

    The apertures wind round a periodic patch in laps that do not overlap. Along such a helix each
    ripple is one harmonic, so the exposure's blur and the sampling are exact.
    """
    rows, columns = np.indices(patch.frequencies.shape).reshape(2, -1)
    rows = np.where(2 * rows < patch.shape[0], rows, rows - patch.shape[0])
    harmonics = _LAPS * columns + rows
    gains = np.where(columns > 0, 2, 1) * np.sinc(harmonics / samples) / np.prod(patch.shape)
    gains = gains * filters
    bins = harmonics % samples
    distances = [layer.height_m for layer in layers]
    while True:
        screens = [patch.screen(x.intensity, rng) for x in layers]
        light = np.sum(
            [
                x.share * patch.light(screens, distances, x.wavelength_m, x.shifts_m)
                for x in colours
            ],
            axis=0,
        )
        ripples = gains * fft.rfft2(light).ravel()
        folded = [
            np.bincount(bins, x.real, samples) + 1j * np.bincount(bins, x.imag, samples)
            for x in ripples
        ]
        yield from fft.ifft(folded, norm="forward").real.T.clip(min=0).reshape(-1, exposures, 4)


def _patch(
    apertures: Apertures, layers: list[Layer], exposures: int, step_m: float
) -> tuple[Patch, int]:
    """Return a patch whose helix takes whole base times, and the number of exposures in them."""
    r0_m = (0.423 * (2 * math.pi / 500e-9) ** 2 * sum(x.intensity for x in layers)) ** -0.6
    pixel_m = min(apertures.outer_m[0] / 4, r0_m / 8)
    width_m = _LAPS * max(apertures.outer_m[-1], 0.08)
    samples = exposures * math.ceil(_LAPS * width_m / (exposures * step_m))
    length_m = math.sqrt((samples * step_m) ** 2 - width_m**2) / _LAPS
    rows = fft.next_fast_len(math.ceil(width_m / pixel_m), real=True)
    columns = fft.next_fast_len(math.ceil(length_m / pixel_m), real=True)
    return Patch(shape=(rows, columns), pixel_m=(width_m / rows, length_m / columns)), samples
