"""What one night's record says of the unit: causes, constants, flux ratios and photometry."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby
from pathlib import Path

import numpy as np

from massgui.errors import InputError
from massgui.files.plain.text import Progress, Warn
from massgui.models.instrument import Changes, Instrument
from massgui.models.row import Row
from massgui.pipeline.flags import in_words
from massgui.pipeline.health.constants import constants_of
from massgui.pipeline.health.transparency import counts_per_s_m2, expected_colour_term
from massgui.pipeline.inputs import file_accumulations, reduction_for
from massgui.pipeline.reduction import Reduction
from massgui.pipeline.rows import Accumulation, restore_rows
from massgui.pipeline.studies.calibration import is_undisturbed
from restoration.channels import CHANNELS
from restoration.layers.profile import Estimate
from restoration.optics.photometry import (
    PhotometricFit,
    Photometry,
    StarFlux,
    band_shift_nm,
    fit_photometry,
)

_FLUX_STRETCH_S = 600  # the rows of one star within such a stretch give one flux
_FLUX_RATIO_ERROR = 0.01  # real tubes differ in colour, so the ratios vary from star to star


@dataclass(frozen=True)
class CauseCount:
    """How often a night's rows were flagged or noted for one cause."""

    name: str
    flagged: int
    noted: int
    words: str  # as the latest of those rows has it


@dataclass(frozen=True, eq=False)
class NightHealth:
    """What one night says of the unit: one row of the health table."""

    record: Path
    night: date | None  # None for bare counts, which have no date
    emulated: bool
    instrument: Instrument  # the settings that its last row was restored with
    hours: float
    rows: int
    flagged_rows: int
    causes: tuple[CauseCount, ...]  # the commonest first
    measured: Mapping[str, Estimate]  # by the columns of QUANTITIES; what is not known is absent
    better_constants: Changes
    unsteady_constants: bool  # whether some were found wrong, but no one value suits the night
    photometry: Photometry | None  # None unless the night was clear

    @property
    def name(self) -> str:
        """The night's date or, if it has none, the name of its file."""
        return str(self.night or self.record.name)

    @property
    def calibrated(self) -> bool:
        """Whether it had enough undisturbed minutes to fit the detectors' constants."""
        return "non_poisson_A" in self.measured


@dataclass
class ExaminedFile:
    """The nights of one file, and the warnings about it."""

    nights: list[NightHealth] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # also why it could not be read


def examine_files(
    paths: Sequence[Path], reduction: Reduction, progress: Callable[[float], object]
) -> list[ExaminedFile]:
    """Examine each file, and tell `progress` the share of them that is done."""
    results = []
    for done, path in enumerate(paths, 1):
        result = ExaminedFile()
        try:
            result.nights.extend(examine_file(reduction, path, result.warnings.append))
        except InputError as error:
            result.warnings.append(str(error))
        results.append(result)
        progress(done / len(paths))
    return results


def examine_file(
    reduction: Reduction, path: Path, warn: Warn, progress: Progress | None = None
) -> Iterator[NightHealth]:
    """Yield the health of each night in a file, with its stored corrections. Raises InputError."""
    accumulations = file_accumulations(path, reduction_for(path, reduction), warn, progress)
    for night, of_night in groupby(accumulations, _night_of):
        yield _examine_night(path, night, list(of_night))


def _night_of(accumulation: Accumulation) -> date | None:
    if not accumulation.dated:
        return None
    return accumulation.instrument.site.night_of(accumulation.start_s)


def _examine_night(
    path: Path, night: date | None, accumulations: list[Accumulation]
) -> NightHealth:
    rows = restore_rows(accumulations)
    instrument = accumulations[-1].instrument
    measured = _flux_ratios(rows, instrument)

    constants = constants_of(accumulations, rows)
    measured |= {f"{x.setting}_{x.channel}": value for x, value in constants.measured.items()}

    expected = expected_colour_term(instrument.response)
    fit = fit_photometry(_star_fluxes(accumulations, rows), expected)
    if fit:
        measured |= _photometric_terms(fit, expected)

    return NightHealth(
        record=path,
        night=night,
        emulated=any(row.emulated for row in rows),
        instrument=instrument,
        hours=sum(row.duration_s for row in rows) / 3600,
        rows=len(rows),
        flagged_rows=sum(bool(row.flags) for row in rows),
        causes=_causes(rows),
        measured={name: x for name, x in measured.items() if math.isfinite(x.value)},
        better_constants=constants.better,
        unsteady_constants=constants.unsteady,
        photometry=fit.law if fit and math.isfinite(fit.zero_point.value) else None,
    )


def _causes(rows: Sequence[Row]) -> tuple[CauseCount, ...]:
    latest = {name: row for row in rows for name in (*row.flags, *row.notes)}
    counts = [
        CauseCount(
            name=name,
            flagged=sum(name in row.flags for row in rows),
            noted=sum(name in row.notes for row in rows),
            words=_words(name, latest_row),
        )
        for name, latest_row in latest.items()
    ]
    return tuple(sorted(counts, key=lambda count: -count.flagged - count.noted))


def _words(cause: str, row: Row) -> str:
    """Return what the diagnosis said of this cause, or else what its flag means."""
    said = [finding.words for finding in row.findings if finding.cause == cause]
    return " ".join(said) or in_words([cause])


def _flux_ratios(rows: Sequence[Row], instrument: Instrument) -> dict[str, Estimate]:
    """Return each channel's flux per area, over the median of the four channels."""
    fluxes = [row.flux for row in rows if row.samples and (row.flux > 0).all()]
    if not fluxes:
        return {}
    per_area = np.array(fluxes) / instrument.apertures.areas_m2
    ratios = np.median(per_area / np.median(per_area, axis=1, keepdims=True), axis=0)
    return {
        f"flux_ratio_{channel}": Estimate(ratio, _FLUX_RATIO_ERROR * ratio)
        for channel, ratio in zip(CHANNELS, ratios.tolist(), strict=True)
    }


def _star_fluxes(accumulations: Sequence[Accumulation], rows: Sequence[Row]) -> list[StarFlux]:
    """Return the median flux of the undisturbed rows, for each star and each stretch of time."""
    clear = [
        (accumulation.catalogue_star, row, counts_per_s_m2(row.flux, accumulation.instrument))
        for accumulation, row in zip(accumulations, rows, strict=True)
        if accumulation.catalogue_star and is_undisturbed(row)
    ]
    fluxes = []
    for (star, _), stretch in groupby(clear, lambda x: (x[0], x[1].time_s // _FLUX_STRETCH_S)):
        airmass, flux = np.median([(row.airmass, flux) for _, row, flux in stretch], axis=0)
        fluxes.append(
            StarFlux(
                star=star.name,
                magnitude=star.magnitude,
                colour=star.colour,
                airmass=airmass,
                counts_per_s_m2=flux,
            )
        )
    return fluxes


def _photometric_terms(fit: PhotometricFit, expected_colour: float) -> dict[str, Estimate]:
    return {
        "zero_point_mag": fit.zero_point,
        "extinction_mag": fit.extinction,
        "colour_term": fit.colour_term,
        "band_shift_nm": band_shift_nm(fit.colour_term, expected_colour),
    }
