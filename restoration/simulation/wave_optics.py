"""Starlight through Kolmogorov phase screens, by Fresnel propagation. No weak theory goes in."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from restoration.channels import Array

# Single precision halves the time, and its rounding is far below any twinkling that shows.
Image = NDArray[np.float32]
Field = NDArray[np.complex64]

_PATH_SPECTRUM = 0.00969  # times J f^(-11/3): 0.0229 r0^(-5/3) / k², with r0^(-5/3) = 0.423 k² J
_INNER_SCALE_CUTOFF = 5.92  # Tatarskii's: the spectrum ends at 2π f = 5.92 / the inner scale


@dataclass(frozen=True)
class Patch:
    """A periodic piece of the wavefront. Each pair is (y, x)."""

    shape: tuple[int, int]
    pixel_m: tuple[float, float]
    inner_scale_m: float = 0.0

    @cached_property
    def frequencies(self) -> Array:
        """|f| of each element of an image's `rfft2`, in 1/m."""
        along_y = fft.fftfreq(self.shape[0], self.pixel_m[0])
        along_x = fft.rfftfreq(self.shape[1], self.pixel_m[1])
        frequencies: Array = np.hypot(along_y[:, None], along_x)
        return frequencies

    @cached_property
    def _amplitudes(self) -> Image:
        """The filter that turns white noise into the optical path through a layer of unit J."""
        power = np.where(self.frequencies > 0, self.frequencies, np.inf) ** (-11 / 3)
        over_cutoff = 2 * np.pi * self.frequencies * self.inner_scale_m / _INNER_SCALE_CUTOFF
        power *= np.exp(-(over_cutoff**2))
        return np.sqrt(_PATH_SPECTRUM * power / np.prod(self.pixel_m)).astype(np.float32)

    def screen(self, intensity: float, rng: np.random.Generator) -> Image:
        """Return the optical path, in metres, through a layer of this J along the line of sight."""
        white = fft.rfft2(rng.standard_normal(self.shape, np.float32))
        path: Image = fft.irfft2(white * self._amplitudes, self.shape) * np.float32(intensity**0.5)
        return path

    def light(
        self,
        screens: Sequence[Image],
        distances_m: Sequence[float],
        wavelength_m: float,
        shifts_m: Array | None = None,
    ) -> Image:
        """Return the intensity on the ground, with a mean of 1. The farthest screen comes first.

        `shifts_m`, of shape (screens, 2), says how far aside this colour crosses each screen.
        """
        if shifts_m is None:
            shifts_m = np.zeros((len(screens), 2))
        field = np.ones(self.shape, np.complex64)
        steps_m = -np.diff([*distances_m, 0.0])
        sidesteps_m = -np.diff(shifts_m, axis=0, append=0.0)
        for screen, step_m, sidestep_m in zip(screens, steps_m, sidesteps_m, strict=True):
            field *= _phasor(screen * np.float32(2 * np.pi / wavelength_m))
            field = self._propagated(field, wavelength_m * step_m, sidestep_m)
        light: Image = np.square(field.real) + np.square(field.imag)
        return light

    def _propagated(self, field: Field, fresnel_area_m2: float, sidestep_m: Array) -> Field:
        """Return the field farther on. Each wave lags by π λ z f², and by 2π f d for a step d."""
        frequencies = map(fft.fftfreq, self.shape, self.pixel_m)
        along_y, along_x = (
            np.exp(-1j * np.pi * (fresnel_area_m2 * f**2 + 2 * f * aside)).astype(np.complex64)
            for f, aside in zip(frequencies, sidestep_m, strict=True)
        )
        waves = fft.fft2(field, overwrite_x=True)
        waves *= along_y[:, None]
        waves *= along_x
        propagated: Field = fft.ifft2(waves, overwrite_x=True)
        return propagated


def _phasor(phases: Image) -> Field:
    """Return exp(i φ), several times faster than numpy's complex exponential."""
    phasor = np.empty(phases.shape, np.complex64)
    phasor.real, phasor.imag = np.cos(phases), np.sin(phases)
    return phasor
