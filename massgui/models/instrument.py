"""An instrument's settings, checked, in the units of its file."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from massgui.models.keys import KEYS, InstrumentValues, SettingError
from massgui.sky.site import Site
from restoration import Apertures, Curve, Detectors, Recipe
from restoration.accumulation import FEWEST_SAMPLES
from restoration.channels import CHANNELS
from restoration.dimm.optics import Dimm
from restoration.layers.grids import check_grid

Changes = Mapping[str, Any]  # new values for some of an Instrument's fields

PUPIL_REMEDY = (
    "optics.inner_mm and optics.outer_mm are diameters on the segmentator, in mm, and "
    "optics.magnification takes them to the pupil; for sizes on the pupil, make that 1"
)
_PUPIL_M = (0.002, 1.0)
_VISIBLE_NM = (200, 1200)
_WIDEST_SPOT_PX = 30
_EXPOSURES = (50, 65535)  # in one base time; the unit counts them in a word


@dataclass(frozen=True, kw_only=True)
class Instrument(InstrumentValues):
    """An instrument's settings. Raises SettingError unless each value, and all together, fit."""

    def __post_init__(self) -> None:
        for setting, key in KEYS.items():
            with _errors_of(setting):
                object.__setattr__(self, setting, key.checked(getattr(self, setting)))
        with _errors_of("response_name"):
            _check_response(self.response)
        with _errors_of("grid_km"):
            check_grid(self.heights_m)
        self._check_rings()
        self._check_timing()
        self._check_dimm()

    def changed(self, changes: Changes) -> Self:
        """Return a copy with these settings changed. Raises SettingError."""
        return replace(self, **changes)

    def settings(self, names: Iterable[str]) -> dict[str, Any]:
        """Return the values of the named settings, in the form that `changed` takes."""
        return {name: getattr(self, name) for name in names}

    def differences(self, other: Self) -> dict[str, Any]:
        """Return this instrument's values of the settings in which `other` differs."""
        return {name: value for name, value in vars(self).items() if vars(other)[name] != value}

    @property
    def site(self) -> Site:
        return Site(
            latitude_deg=self.latitude_deg,
            longitude_deg=(self.longitude_deg + 180) % 360 - 180,
            altitude_m=self.altitude_m,
        )

    @property
    def apertures(self) -> Apertures:
        return Apertures.from_segmentator(self.inner_mm, self.outer_mm, self.magnification)

    @property
    def detectors(self) -> Detectors:
        dead_times = tuple(ns * 1e-9 for ns in self.dead_time_ns)
        return Detectors(
            dead_time_s=dead_times,
            non_poisson=self.non_poisson,
            scatter=self.scatter,
            exposure_s=self.exposure_ms * 1e-3,
        )

    @property
    def dimm(self) -> Dimm:
        return Dimm(
            hole_m=self.dimm_hole_mm * 1e-3,
            baseline_m=self.dimm_baseline_mm * 1e-3,
            scale_arcsec=self.dimm_scale_arcsec,
            wavelength_m=self.dimm_wavelength_nm * 1e-9,
            exposure_s=self.dimm_exposure_ms * 1e-3,
            gain_e_per_adu=self.dimm_gain_e_per_adu,
            read_noise_e=self.dimm_read_noise_e,
            baseline_angle_deg=self.dimm_baseline_angle_deg,
        )

    @property
    def heights_m(self) -> tuple[float, ...]:
        return tuple(km * 1e3 for km in self.grid_km)

    @property
    def recipe(self) -> Recipe:
        return Recipe(
            heights_m=self.heights_m,
            method=self.method,
            damping=self.damping,
            max_r2=self.max_r2 or None,
            discretisation=self.discretisation,
            saturation=self.saturation == "on",
        )

    @property
    def exposures(self) -> int:
        """The number of exposures in one base time."""
        return round(self.base_time_s * 1e3 / self.exposure_ms)

    @property
    def samples(self) -> int:
        """The number of base times in one accumulation."""
        return round(self.accumulation_s / self.base_time_s)

    def _check_rings(self) -> None:
        with _errors_of("outer_mm"):
            outer_m = self.apertures.outer_m
        if outer_m[0] < _PUPIL_M[0] or outer_m[-1] > _PUPIL_M[1]:
            raise SettingError(
                "outer_mm",
                f"the apertures would be {outer_m[0] * 100:.3g} to {outer_m[-1] * 100:.3g} cm "
                f"on the pupil; {PUPIL_REMEDY}",
            )
        for ring in range(1, 4):
            if self.inner_mm[ring] < self.outer_mm[ring - 1]:
                raise SettingError(
                    "inner_mm",
                    f"ring {CHANNELS[ring]} overlaps {CHANNELS[ring - 1]}; "
                    f"begin it at {self.outer_mm[ring - 1]:g} mm or more",
                )

    def _check_dimm(self) -> None:
        if self.dimm_baseline_mm < self.dimm_hole_mm:
            raise SettingError(
                "dimm_baseline_mm",
                "the holes overlap; give the distance between their centres, in mm",
            )
        if self.dimm.spot_px > _WIDEST_SPOT_PX:
            raise SettingError(
                "dimm_scale_arcsec",
                f"a spot would be {self.dimm.spot_px:.0f} pixels wide; "
                f"check it and the hole, or bin the camera to under {_WIDEST_SPOT_PX}",
            )

    def _check_timing(self) -> None:
        if not _EXPOSURES[0] <= self.exposures <= _EXPOSURES[1]:
            raise SettingError(
                "base_time_s",
                f"it holds {self.exposures} exposures; "
                f"make it hold {_EXPOSURES[0]} to {_EXPOSURES[1]}",
            )
        if self.samples < FEWEST_SAMPLES:
            raise SettingError(
                "accumulation_s",
                f"it needs {FEWEST_SAMPLES} base times; "
                f"give {FEWEST_SAMPLES * self.base_time_s:g} s or more",
            )


@contextmanager
def _errors_of(setting: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise SettingError(setting, str(error)) from error


def _check_response(curve: Curve) -> None:
    """Raise ValueError unless the curve is one of visible light."""
    values = np.array(curve.values)
    lit = 1e9 * np.array(curve.wavelengths_m)[values > 1e-3 * values.max()]
    if round(lit[0], 6) < _VISIBLE_NM[0] or round(lit[-1], 6) > _VISIBLE_NM[1]:
        raise ValueError(
            f"the response runs from {lit[0]:g} to {lit[-1]:g}; "
            f"give wavelengths in nm, between {_VISIBLE_NM[0]} and {_VISIBLE_NM[1]}"
        )
