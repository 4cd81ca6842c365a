"""Turbulent layers, and weather that moves them through a night."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from restoration.channels import Array
from restoration.layers.profile import Profile


@dataclass(frozen=True)
class Layer:
    """A thin layer of turbulence, which the wind carries along as a whole."""

    height_m: float
    intensity: float  # J at the zenith, m^(1/3)
    wind_m_s: float


def true_profile(layers: Sequence[Layer]) -> Profile:
    """Return the layers as a profile without errors, for their integrals."""
    heights = np.array([layer.height_m for layer in layers], dtype=float)
    intensities = np.array([layer.intensity for layer in layers])
    no_errors = np.zeros((len(layers), len(layers)))
    return Profile(heights_m=heights, intensities=intensities, covariance=no_errors)


class Weather:
    """Layers that wander about their typical values. The same seed and time give the same sky.

    `drift` and `variability` are the rms of ln(height) and ln(J); with the defaults nothing moves.
    """

    _BURST_S = 300.0

    def __init__(
        self,
        layers: Sequence[Layer],
        drift: float = 0.0,
        variability: float = 0.0,
        bursts_per_hour: float = 0.0,
        seed: int = 0,
    ) -> None:
        self._typical = tuple(layers)
        self._drift = drift
        self._variability = variability
        self._burst_chance = bursts_per_hour * self._BURST_S / 3600
        self._seed = seed
        rng = np.random.default_rng(seed)
        self._heights = _Waves(rng, len(layers), shortest_s=1800, longest_s=20000)
        self._winds = _Waves(rng, len(layers), shortest_s=3600, longest_s=30000)
        self._intensities = _Waves(rng, len(layers), shortest_s=8, longest_s=15000)

    def layers_at(self, time_s: float) -> list[Layer]:
        """Return the layers at this time. Winds are whole m/s, so that their tables are reused."""
        heights = np.exp(self._drift * self._heights(time_s))
        winds = np.exp(self._drift * self._winds(time_s))
        strengths = np.exp(self._variability * self._intensities(time_s)) * self._bursts(time_s)
        return [
            Layer(
                height_m=layer.height_m * h,
                intensity=layer.intensity * j,
                wind_m_s=round(layer.wind_m_s * v),
            )
            for layer, h, j, v in zip(self._typical, heights, strengths, winds, strict=True)
        ]

    def _bursts(self, time_s: float) -> Array:
        """Return the factor by which a burst raises each layer's J.

        In some stretches of five minutes, one layer flares up and dies down.
        """
        stretch, phase = divmod(time_s / self._BURST_S, 1.0)
        rng = np.random.default_rng([self._seed, int(stretch)])
        factors = np.ones(len(self._typical))
        if rng.random() < self._burst_chance:
            factors[rng.integers(len(factors))] += rng.uniform(2, 6) * np.sin(np.pi * phase) ** 2
        return factors


class _Waves:
    """Smooth noise of unit variance for each layer, with more power in the long periods."""

    def __init__(
        self, rng: np.random.Generator, layers: int, shortest_s: float, longest_s: float
    ) -> None:
        periods = np.geomspace(shortest_s, longest_s, 16) * rng.uniform(0.8, 1.2, (layers, 16))
        power = np.sqrt(periods)
        self._amplitudes = np.sqrt(2 * power / power.sum(axis=1, keepdims=True))
        self._frequencies = 2 * np.pi / periods
        self._phases = rng.uniform(0, 2 * np.pi, periods.shape)

    def __call__(self, time_s: float) -> Array:
        phases = self._frequencies * time_s + self._phases
        noise: Array = (self._amplitudes * np.sin(phases)).sum(axis=1)
        return noise
