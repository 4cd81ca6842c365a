"""Makes the table behind the correction for strong scintillation, in about five minutes:

    python -m restoration.simulation.saturation_table restoration/corrections/saturation.npz

The table holds the spatial spectrum of the light under random skies, by wave optics and by weak
theory on the same screens. Lengths are in the Fresnel radius √(λ z) of each sky's farthest layer,
so it serves any apertures and any wavelength.
"""

import sys

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from restoration.channels import Array
from restoration.corrections.saturation import point_index
from restoration.simulation.wave_optics import Image, Patch

SKIES = 720
_PATCH = Patch(shape=(384, 384), pixel_m=(0.05, 0.05))
_WAVELENGTHS = np.exp(0.055 * np.arange(-8, 9))  # over the band's mean
# The share of each wavelength in a narrow, a middling and a wide band.
_BANDS = np.exp(-0.5 * (np.log(_WAVELENGTHS) / np.array([[0.045], [0.1], [0.23]])) ** 2)
_BANDS /= _BANDS.sum(axis=1, keepdims=True)
_EDGES = np.array([0.03, 0.063, 0.09, *np.geomspace(0.125, 10, 34)])  # of rings of frequency
_STRONGEST_INDEX = 1.8  # of a point aperture, by weak theory
_MAX_INTENSITY = 0.45  # r0 is then six pixels


def make_table(skies: int = SKIES, first: int | None = None) -> dict[str, Array]:
    """Return the table. `strong` and `weak` are variances, of shape (bands, skies, rings).

    With `first`, only so many of the skies are propagated.
    """
    rng = np.random.default_rng(0)
    layers = [_random_layers(rng) for _ in range(skies)][:first]
    strong, weak = np.stack([_spectra(*sky, rng) for sky in layers], axis=2)
    return {
        "edges": _EDGES,
        "band_widths": np.sqrt(_BANDS @ np.log(_WAVELENGTHS) ** 2),
        "intensities": np.array([intensities.sum() for _, intensities in layers]),
        "strong": strong,
        "weak": weak,
    }


def _random_layers(rng: np.random.Generator) -> tuple[Array, Array]:
    """Return distances and J of one to four layers."""
    while True:
        nearer = np.sort(40 ** -rng.random(rng.choice(4, p=[0.15, 0.4, 0.3, 0.15])))[::-1]
        distances = np.append(1.0, nearer)
        shares = rng.dirichlet(np.ones(len(distances)))
        index = _STRONGEST_INDEX * rng.uniform(0.12, 1) ** 2
        intensities = shares * index / point_index(distances, shares, 1.0)
        if intensities.sum() < _MAX_INTENSITY:
            return distances, intensities


def _spectra(distances: Array, intensities: Array, rng: np.random.Generator) -> Array:
    """Return one sky's strong and weak variances, of shape (2, bands, rings)."""
    screens = [_PATCH.screen(intensity, rng) for intensity in intensities]
    # Mirrored screens cancel the odd orders, which are only noise.
    mirrored = [-screen for screen in screens]
    strong = (_strong(screens, distances) + _strong(mirrored, distances)) / 2
    return np.array([strong, _weak(screens, distances)])


def _strong(screens: list[Image], distances: Array) -> Array:
    """Return the light's variance in each ring of frequency, by wave optics."""
    colours = [_PATCH.light(screens, distances.tolist(), x) for x in _WAVELENGTHS]
    return _in_rings(fft.rfft2(np.tensordot(_BANDS.astype(np.float32), colours, 1)))


def _weak(screens: list[Image], distances: Array) -> Array:
    """Return the same by weak theory, in which a ripple of phase φ gives 2 φ sin(π λ z f²)."""
    squares, places = np.unique(_PATCH.frequencies**2, return_inverse=True)
    ripples = []
    for screen, distance in zip(screens, distances, strict=True):
        sines = np.sin(np.pi * distance * np.outer(_WAVELENGTHS, squares))
        ripples.append((4 * np.pi * _BANDS / _WAVELENGTHS @ sines)[:, places] * fft.rfft2(screen))
    return _in_rings(np.sum(ripples, axis=0))


def _in_rings(transforms: NDArray[np.complexfloating]) -> Array:
    powers = np.abs(transforms / np.prod(_PATCH.shape)).astype(float) ** 2
    powers[..., 1:] *= 2  # for the half that rfft2 leaves out
    return np.array([np.histogram(_PATCH.frequencies, _EDGES, weights=x)[0] for x in powers])


def save_table(table: dict[str, Array], path: str) -> None:
    """Store the spectra as roots in half precision, which keeps three digits of each."""
    strong, weak = (np.sqrt(table[name]).astype(np.float16) for name in ("strong", "weak"))
    np.savez(
        path,
        edges=table["edges"],
        band_widths=table["band_widths"],
        intensities=table["intensities"],
        strong_rms=strong,
        weak_rms=weak,
    )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("name the .npz file to write")
    save_table(make_table(), sys.argv[1])
