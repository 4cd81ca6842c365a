"""Every key of an instrument file: where it stands, and what it may hold."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from massgui.errors import quoted
from restoration.layers.discretisation import DISCRETISATIONS
from restoration.methods import METHODS

ANY_COUNT = -1


class SettingError(ValueError):
    """`setting` names the field of Instrument that is at fault."""

    def __init__(self, setting: str, problem: str) -> None:
        super().__init__(setting, problem)
        self.setting, self.problem = setting, problem

    def __str__(self) -> str:
        return f"{KEYS[self.setting].path}: {self.problem}"


@dataclass(frozen=True)
class Key:
    path: str  # section.name
    limits: tuple[float, float] | None = None  # None for text
    count: int = 0  # of numbers in a list; 0 for a single one
    choices: Collection[str] = ()

    def checked(self, value: Any) -> Any:
        """The value as a float, a tuple of floats or text. Raises ValueError."""
        if self.limits is None:
            return self._text(value)
        if not self.count:
            return self._number(value, self.limits)
        if not isinstance(value, list | tuple) or self.count not in (len(value), ANY_COUNT):
            amount = "numbers" if self.count == ANY_COUNT else "four numbers, for A, B, C and D"
            raise ValueError(f"{quoted(value)} will not do; give a list of {amount}")
        return tuple(self._number(item, self.limits) for item in value)

    def _text(self, value: Any) -> str:
        if isinstance(value, bool) and "on" in self.choices:
            return "on" if value else "off"
        if not isinstance(value, str):
            raise ValueError(f"{quoted(value)} is not text; put it in quotes")
        if self.choices and value.lower() not in self.choices:
            raise ValueError(f"there is no {quoted(value)}; use {', '.join(self.choices)}")
        return value.lower() if self.choices else value

    @staticmethod
    def _number(value: Any, limits: tuple[float, float]) -> float:
        numeric = isinstance(value, int | float) and not isinstance(value, bool)
        if not numeric or not limits[0] <= value <= limits[1]:
            top = f"to {limits[1]:g}" if math.isfinite(limits[1]) else "up"
            shown = f"{value:g}" if isinstance(value, float) else quoted(value)
            raise ValueError(f"{shown} will not do; give a number from {limits[0]:g} {top}")
        return float(value)


KEYS = {
    "name": Key("name"),
    "latitude_deg": Key("site.latitude_deg", (-90, 90)),
    "longitude_deg": Key("site.longitude_deg", (-360, 360)),
    "altitude_m": Key("site.altitude_m", (-500, 7000)),
    "horizon_deg": Key("site.horizon_deg", (10, 80)),
    "magnification": Key("optics.magnification", (0.1, 200)),
    "inner_mm": Key("optics.inner_mm", (0, 1000), 4),
    "outer_mm": Key("optics.outer_mm", (0.01, 1000), 4),
    "response_name": Key("optics.response"),
    "spectra": Key("optics.spectra"),
    "dead_time_ns": Key("detectors.dead_time_ns", (0, 500), 4),
    "non_poisson": Key("detectors.non_poisson", (0.5, 2), 4),
    "scatter": Key("detectors.scatter", (0, 0.9), 4),
    "threshold_mv": Key("detectors.threshold_mv", (0, 1000), 4),
    "high_voltage_v": Key("detectors.high_voltage_v", (0, 3000)),
    "settle_s": Key("detectors.settle_s", (0, 3600)),
    "sensitivity": Key("detectors.sensitivity", (0.01, 100), 4),
    "most_counts_per_ms": Key("detectors.most_counts_per_ms", (100, 60000)),
    "exposure_ms": Key("timing.exposure_ms", (0.1, 20)),
    "base_time_s": Key("timing.base_time_s", (0.1, 10)),
    "accumulation_s": Key("timing.accumulation_s", (1, 3600)),
    "background_s": Key("timing.background_s", (1, 600)),
    "background_every_s": Key("timing.background_every_s", (60, 14400)),
    "method": Key("restoration.method", choices=METHODS),
    "discretisation": Key("restoration.discretisation", choices=DISCRETISATIONS),
    "grid_km": Key("restoration.grid_km", (0.01, 50), ANY_COUNT),
    "saturation": Key("restoration.saturation", choices=("on", "off")),
    "damping": Key("restoration.damping", (0, 1)),
    "max_r2": Key("restoration.max_r2", (0, math.inf)),
    "dimm_hole_mm": Key("dimm.hole_mm", (1, 1000)),
    "dimm_baseline_mm": Key("dimm.baseline_mm", (1, 10000)),
    "dimm_scale_arcsec": Key("dimm.scale_arcsec", (0.001, 100)),
    "dimm_wavelength_nm": Key("dimm.wavelength_nm", (200, 3000)),
    "dimm_exposure_ms": Key("dimm.exposure_ms", (0, 1000)),
    "dimm_gain_e_per_adu": Key("dimm.gain_e_per_adu", (0.001, 1000)),
    "dimm_read_noise_e": Key("dimm.read_noise_e", (0, 1000)),
    "dimm_baseline_angle_deg": Key("dimm.baseline_angle_deg", (-180, 180)),
    "dimm_field_x_px": Key("dimm.field_x_px", (-5000, 5000)),
    "dimm_field_y_px": Key("dimm.field_y_px", (-5000, 5000)),
}

# How a record is restored. Changing these changes no measurement.
RECIPE = (
    "accumulation_s",
    "method",
    "discretisation",
    "grid_km",
    "damping",
    "max_r2",
    "spectra",
    "saturation",
)
SITE = ("latitude_deg", "longitude_deg", "altitude_m")
# What the unit is set to. It holds from the next accumulation on.
HARDWARE = (
    "threshold_mv",
    "high_voltage_v",
    "exposure_ms",
    "base_time_s",
    "most_counts_per_ms",
    "dimm_exposure_ms",
)
# What is believed about the unit. It can be corrected after the night.
CALIBRATION = (
    "magnification",
    "inner_mm",
    "outer_mm",
    "response",
    "response_name",
    "dead_time_ns",
    "non_poisson",
    "scatter",
    "dimm_hole_mm",
    "dimm_baseline_mm",
    "dimm_scale_arcsec",
    "dimm_wavelength_nm",
)
