"""What the paper's linear model leaves out: strong scintillation, and the blur of the exposure."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from restoration.channels import Array
from restoration.corrections.saturation import past_range, saturation_of
from restoration.corrections.wind import HEIGHTS_M, WindFit, fit_winds, wind_weights
from restoration.counting.indices import extrapolated
from restoration.optics.weights import Weights
from restoration.stacks import solve_in_stacks

# The index in A at zero exposure, over the blurred one. Past it, most of the index is extrapolated.
_MAX_BLUR = 2.0


class Measurement(NamedTuple):
    """One accumulation's indices, before any correction."""

    lagged: Array  # shape (base times, 24)
    airmass: float


@dataclass(frozen=True, eq=False)
class Correction:
    """A measurement, and what takes its indices to those of weak theory at zero exposure."""

    measurement: Measurement
    means: Array  # of its 24 lagged indices
    weak_ratios: Array  # factors on the 24 lagged indices, for saturation alone
    factors: Array  # on the ten indices, for saturation and blur
    fit: WindFit
    flags: tuple[str, ...]  # say that the measurement is beyond the range of the corrections

    @property
    def indices(self) -> Array:
        """The ten corrected indices of each base time."""
        return extrapolated(self.measurement.lagged) * self.factors

    def less(self, pattern: Array) -> Measurement:
        """Return the measurement with these 24 lagged indices taken from each base time."""
        return Measurement(self.measurement.lagged - pattern, self.measurement.airmass)


@dataclass(frozen=True)
class Corrector:
    """Corrects the measurements that one instrument has made of one star."""

    weights: Weights
    exposure_s: float
    exposures: int  # in a base time
    enabled: bool  # or else the indices stay as the paper has them, and only the wind is found

    def correct(self, measurements: Sequence[Measurement]) -> list[Correction | None]:
        """Return each measurement's correction, or None if no turbulence fits it."""
        return solve_in_stacks(measurements, lambda x: len(x.lagged), self._correct_stack)

    def _correct_stack(self, stack: list[Measurement]) -> list[Correction]:
        lagged = np.array([measurement.lagged for measurement in stack])
        airmasses = np.array([measurement.airmass for measurement in stack])
        means = lagged.mean(axis=1, keepdims=True)
        ratios = np.ones_like(means)
        if self.enabled:
            ratios = saturation_of(self.weights, self.exposure_s, self.exposures).ratios(means)
        matrices = wind_weights(self.weights, airmasses, self.exposure_s, self.exposures)
        dispersions = [self.weights.dispersion_strength(airmass) for airmass in airmasses]
        fits = fit_winds(matrices, lagged * ratios, dispersions)

        # The factors are what the fitted layers give at zero exposure, over what is measured.
        layers = np.array([fit.wind.intensities for fit in fits])
        blurred = np.array([[fit.indices] for fit in fits])
        instant = layers[:, None] @ self.weights.at_each(HEIGHTS_M, airmasses).mT
        factors = instant / extrapolated(blurred / ratios)
        distances_m = np.outer(airmasses, HEIGHTS_M)
        along_sight = airmasses[:, None] * layers
        faults = {
            "strong_scintillation": past_range(distances_m, along_sight, self.weights.wavelength_m),
            "blurred": (instant > _MAX_BLUR * extrapolated(blurred))[:, 0, 0],
        }
        if not self.enabled:
            factors = np.ones_like(factors)
            del faults["strong_scintillation"]
        return [
            Correction(
                measurement=measurement,
                means=means[place, 0],
                weak_ratios=ratios[place, 0],
                factors=factors[place, 0],
                fit=fits[place],
                flags=tuple(flag for flag, found in faults.items() if found[place]),
            )
            for place, measurement in enumerate(stack)
        ]
