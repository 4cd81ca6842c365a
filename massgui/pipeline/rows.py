"""Accumulations to their rows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import groupby
from typing import Any

import numpy as np

from massgui.errors import InputError
from massgui.models.instrument import Instrument
from massgui.models.row import Row
from massgui.pipeline.health.transparency import transparency_of
from massgui.sky.stars import USUAL_SPECTRUM, Star
from restoration import Curve, Result, Weights, star_spectrum
from restoration.accumulation import Observation, ProfileSolver
from restoration.channels import Array
from restoration.corrections.wind import speeds_of
from restoration.counting.indices import true_counts
from restoration.diagnosis.flux import BackgroundQuality
from restoration.diagnosis.history import History
from restoration.dimm.joint import restore_jointly
from restoration.dimm.seeing import measure_seeing
from restoration.layers.profile import NO_ESTIMATE, Estimate
from restoration.optics.dispersion import usual_pressure_hpa

STACK = 100  # accumulations that are restored together


@dataclass(frozen=True, eq=False)
class Accumulation:
    """The base times that go into one row, with all that it takes to restore them."""

    start_s: float
    end_s: float
    moments: Array
    instrument: Instrument
    spectrum: Curve | None
    airmass: float
    background: Array | None  # raw counts per exposure
    star: str = ""
    dated: bool = True
    emulated: bool = False
    motion: Array | None = None  # the DIMM's rows
    catalogue_star: Star | None = None
    background_time_s: float = math.nan
    background_quality: BackgroundQuality = BackgroundQuality()  # noqa: RUF009 (it is a tuple)
    # One object for all the accumulations of a record. Without it, no causes are looked for.
    history: History | None = None

    @property
    def observation(self) -> Observation:
        sky = np.zeros(4) if self.background is None else self.background
        return Observation(self.moments, sky, self.airmass, self.background_quality)


model_spectrum = lru_cache(star_spectrum)
_weights = lru_cache(maxsize=32)(Weights)


def site_pressure_hpa(instrument: Instrument) -> float:
    """Return the pressure for dispersion: the stated one, or else the usual one at the site."""
    if instrument.pressure_hpa is None:
        return usual_pressure_hpa(instrument.altitude_m)
    return instrument.pressure_hpa


def weights_for(instrument: Instrument, spectrum: Curve | None = None) -> Weights:
    """Return the weights for a star of this spectrum, or else for the usual star."""
    spectrum = spectrum or model_spectrum(USUAL_SPECTRUM)
    pressure_hpa = site_pressure_hpa(instrument) if instrument.recipe.saturation else 0.0
    try:
        return _weights(instrument.apertures, instrument.response, spectrum, pressure_hpa)
    except ValueError as error:
        raise InputError(str(error)) from error


def restore_rows(accumulations: Sequence[Accumulation]) -> list[Row]:
    """Return a row for each accumulation.

    Give each of a record's accumulations once, and in order, since a fault of the unit is judged
    by the minutes before it too. It does not matter how many are given at a time.
    """

    def shared_settings(accumulation: Accumulation) -> tuple[int, int, int]:
        return id(accumulation.instrument), id(accumulation.spectrum), id(accumulation.history)

    return [
        row
        for first in range(0, len(accumulations), STACK)
        for _, run in groupby(accumulations[first : first + STACK], shared_settings)
        for row in _restore_run(list(run))
    ]


def solver_for(accumulation: Accumulation) -> ProfileSolver:
    instrument = accumulation.instrument
    return ProfileSolver(
        weights=weights_for(instrument, accumulation.spectrum),
        detectors=instrument.detectors,
        recipe=instrument.recipe,
        expected_samples=instrument.samples,
        exposures=instrument.exposures,
    )


def _restore_run(run: list[Accumulation]) -> list[Row]:
    solver = solver_for(run[0])
    results = solver.restore([x.observation for x in run], run[0].history)
    speeds = iter(speeds_of([x.wind for x in results if x.wind], solver.recipe.heights_m))
    no_speeds = NO_ESTIMATE, _or_empty(None, len(solver.recipe.heights_m))
    rows = []
    for accumulation, result in zip(run, results, strict=True):
        joint, dimm_fields = _with_dimm(accumulation, result)
        row = _row(accumulation, solver, joint, next(speeds) if result.wind else no_speeds)
        rows.append(replace(row, **dimm_fields) if dimm_fields else row)
    return rows


def _with_dimm(accumulation: Accumulation, result: Result) -> tuple[Result, dict[str, Any]]:
    """Return the result of both instruments, and the row's fields that come from the DIMM.

    Either instrument's numbers stand without the other's.
    """
    if accumulation.motion is None:
        return result, {}
    dimm, airmass = accumulation.instrument.dimm, accumulation.airmass
    seeing = measure_seeing(accumulation.motion, dimm, airmass)
    if not len(accumulation.moments) and not seeing.flags:
        result = replace(result, flags=("dimm_only",))
    found: dict[str, Any] = {"strehl": seeing.strehl, "dimm_flags": seeing.flags}
    if not seeing.flags and (result.flags or not result.profile):
        found["seeing_total_arcsec"] = seeing.both
    elif not seeing.flags and result.profile:
        if whole := restore_jointly(result.profile, seeing, dimm, airmass):
            if result.biased and result.unbiased_profile:
                whole = whole.with_bias(
                    restore_jointly(result.unbiased_profile, seeing, dimm, airmass)
                )
            result = replace(result, profile=whole.profile)
            found["seeing_total_arcsec"] = whole.seeing_total_arcsec
            found |= {"ground_intensity": whole.ground, "ground_share": whole.ground_share}
        else:
            found["dimm_flags"] = ("below_mass",)
    return result, found


def _row(
    accumulation: Accumulation,
    solver: ProfileSolver,
    result: Result,
    speeds_m_s: tuple[Estimate, Array],
) -> Row:
    instrument, sky = accumulation.instrument, accumulation.background
    detectors, recipe = solver.detectors, solver.recipe
    profile, layers = result.profile, len(instrument.grid_km)
    whole_wind, layer_winds = speeds_m_s
    flux = _or_empty(result.flux, 4) / instrument.exposure_ms
    return Row(
        time_s=(accumulation.start_s + accumulation.end_s) / 2,
        duration_s=accumulation.end_s - accumulation.start_s,
        dated=accumulation.dated,
        emulated=accumulation.emulated,
        star=accumulation.star,
        airmass=accumulation.airmass,
        samples=result.samples,
        left_out=len(accumulation.moments) - result.samples,
        flags=(*result.flags, "no_background") if sky is None else result.flags,
        notes=result.notes,
        findings=result.findings,
        flux=flux,
        background=true_counts(_or_empty(sky, 4), detectors) / instrument.exposure_ms,
        indices=_or_empty(result.indices, 10),
        index_errors=_or_empty(result.index_errors, 10),
        fitted_indices=_or_empty(result.fitted_indices, 10),
        heights_km=instrument.grid_km,
        intensities=_or_empty(profile.intensities if profile else None, layers),
        intensity_errors=_or_empty(profile.errors if profile else None, layers),
        mean_height_km=profile.mean_height_m / 1e3 if profile else math.nan,
        seeing_free_arcsec=result.seeing_free_arcsec,
        seeing_free_unbiased_arcsec=result.seeing_free_unbiased_arcsec,
        theta0_arcsec=result.theta0_arcsec,
        tau0_ms=result.tau0_ms,
        wind_m_s=whole_wind,
        layer_winds_m_s=layer_winds,
        r2=result.r2,
        r2_limit=recipe.r2_limit,
        degrees_of_freedom=result.degrees_of_freedom,
        discretisation=recipe.discretisation,
        transparency=transparency_of(
            instrument,
            accumulation.catalogue_star,
            accumulation.airmass,
            flux,
            accumulation.emulated,
        ),
        site=instrument.site if accumulation.dated else None,
        background_time_s=accumulation.background_time_s,
    )


def _or_empty(values: Array | None, size: int) -> Array:
    return np.full(size, np.nan) if values is None else values
