"""The emulated photomultipliers and their test light. The numbers are made up, but typical."""

from dataclasses import dataclass

import numpy as np

from restoration.channels import Array

_DARK_PER_S = np.array([35.0, 50.0, 40.0, 60.0])
_PULSE_MV_AT_800_V = np.array([2.4, 2.1, 2.6, 2.3])
_AMPLIFIER_NOISE_MV = 0.08
_TEST_LIGHT_PER_S = np.array([2.0e4, 2.3e4, 2.6e4, 2.4e4])  # for each step of its setting
_FIELD_LIGHT_PER_S = 200.0
_MODULATION_PERIOD = 50  # exposures


@dataclass(frozen=True)
class Tubes:
    """How the four tubes and the unit's own lights are set."""

    volts: float = 800.0
    thresholds_mv: tuple[float, ...] = (0.5, 0.5, 0.5, 0.5)
    test_light: int = 0
    field_light: int = 0
    modulation: float = 0.0  # depth, from 0 to 1

    def pulses(self, photons: Array, exposure_s: float) -> Array:
        """Return the mean pulses that pass the thresholds, given the photons in each exposure."""
        phases = 2 * np.pi * np.arange(len(photons))[:, None] / _MODULATION_PERIOD
        lamps = _TEST_LIGHT_PER_S * self.test_light * (1 + self.modulation * np.sin(phases))
        lamps += _FIELD_LIGHT_PER_S * self.field_light + _DARK_PER_S
        thresholds = np.array(self.thresholds_mv)
        height_mv = _PULSE_MV_AT_800_V * (max(self.volts, 1.0) / 800) ** 7
        passing = np.exp(-((thresholds / height_mv).clip(max=9) ** 3))
        noise = 3e6 * np.exp(-0.5 * (thresholds / _AMPLIFIER_NOISE_MV).clip(max=30) ** 2)
        pulses: Array = (photons + lamps * exposure_s) * passing + noise * exposure_s
        return pulses
