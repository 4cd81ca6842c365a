"""Many nights of one unit: what has drifted, where the band lies, and which values are better."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from massgui.errors import InputError
from massgui.files.results import csv_text
from massgui.models.instrument import Changes, Instrument
from massgui.pipeline.health.constants import SETTINGS
from massgui.pipeline.health.drift import Drift, find_drifts
from massgui.pipeline.health.night import NightHealth
from massgui.pipeline.health.quantities import QUANTITIES, Quantity
from massgui.pipeline.health.transparency import (
    PHOTOMETRY_SETTINGS,
    photometry_in_use,
    photometry_settings,
)
from restoration.channels import Array
from restoration.layers.profile import NO_ESTIMATE, Estimate
from restoration.optics.photometry import Photometry

_NEARBY_NIGHTS = 5  # clear ones, of which the middling one gives a night its photometry
_NEARBY_DAYS = 30
_USUAL_AIRMASS = 1.2
_COLOURS = (0.0, 1.2)  # B-V of a white star and of a red one
_WORTH_STORING_MAG = 0.05  # a photometric law that is nearer to the one in use is not offered


@dataclass(frozen=True)
class SeasonDrift:
    """A change in one column of the health table."""

    quantity: Quantity
    column: str
    drift: Drift  # its places are those in `Season.nights`


class Season:
    """Nights in the order of time, which are either all real or all emulated."""

    def __init__(self, nights: Sequence[NightHealth] = ()) -> None:
        self.nights = tuple(nights)
        self.drifts = tuple(
            SeasonDrift(quantity=quantity, column=column, drift=drift)
            for quantity in QUANTITIES
            if quantity.least_drift is not None
            for column in quantity.columns
            for drift in find_drifts(*self.series(column), quantity.least_drift)
        )

    def series(self, column: str) -> tuple[Array, Array]:
        """Return a column's value and its error for each night; NaN where it was not measured."""
        estimates = [night.measured.get(column, NO_ESTIMATE) for night in self.nights]
        values, errors = np.array(estimates, dtype=float).reshape(-1, 2).T
        return values, errors

    @property
    def band_shift_nm(self) -> Estimate:
        """How far the band now lies to the red of the latest night's response curve."""
        moves = [found.drift.last for found in self.drifts if found.column == "colour_term"]
        shifts = [
            night.measured["band_shift_nm"]
            for night in self.nights[max(moves, default=0) :]
            if "band_shift_nm" in night.measured
            and night.instrument.response == self.nights[-1].instrument.response
        ]
        if not shifts:
            return NO_ESTIMATE
        values, errors = np.array(shifts).T
        # The nights share their stars, and so most of their errors, which do not average out.
        return Estimate(float(np.average(values, weights=errors**-2)), float(errors.min()))

    def better_values(self, night: NightHealth) -> Changes:
        """Return the settings that this night should be restored with, where they differ."""
        law = self._photometry_near(night)
        in_use = photometry_in_use(night.instrument, night.emulated)
        if law is None or (in_use and _difference_mag(law, in_use) < _WORTH_STORING_MAG):
            return night.better_constants
        return {**night.better_constants, **photometry_settings(law)}

    def values_for_the_future(self, instrument: Instrument) -> Changes:
        """Return the latest night's best values, where this instrument has others.

        They include those that have been stored with that night already.
        """
        latest = self.nights[-1]
        best = latest.instrument.changed(self.better_values(latest))
        names = [*SETTINGS] if latest.calibrated else [*latest.better_constants]
        if best.zero_point_mag is not None:
            names += PHOTOMETRY_SETTINGS
        differences = best.differences(instrument)
        return {name: differences[name] for name in names if name in differences}

    def _photometry_near(self, night: NightHealth) -> Photometry | None:
        """Return the middle one of the nearest clear nights' laws, or None if there is none.

        A night's own law would hide a steady haze, so the nights around it decide.
        """
        if night.night is None:
            return None
        nearby = [
            (abs((other.night - night.night).days), other.photometry)
            for other in self.nights
            if other.night and other.photometry
        ]
        laws = [law for days, law in sorted(nearby)[:_NEARBY_NIGHTS] if days <= _NEARBY_DAYS]
        laws.sort(key=lambda law: law.counts_per_s_m2(0.0, 0.0, _USUAL_AIRMASS))
        return laws[len(laws) // 2] if laws else None

    def check_storable(self, night: NightHealth) -> None:
        """Raise InputError if what is stored beside this night's record would go to others too."""
        if any(other is not night and other.record == night.record for other in self.nights):
            raise InputError(
                f"{night.record}: it holds other nights besides {night.name}, and they would all "
                "get that night's values; give each night a file of its own"
            )


def _difference_mag(one: Photometry, other: Photometry) -> float:
    """Return by how much two laws differ, for the star on which they differ most."""
    stars = [(0.0, colour, _USUAL_AIRMASS) for colour in _COLOURS]
    ratios = [one.counts_per_s_m2(*star) / other.counts_per_s_m2(*star) for star in stars]
    return max(abs(2.5 * math.log10(ratio)) for ratio in ratios)


def seasons_of(nights: Iterable[NightHealth]) -> list[Season]:
    """Return the season of the real nights and that of the emulated ones, if there are any."""
    ordered = sorted(nights, key=lambda night: night.night or date.min)
    real = tuple(night for night in ordered if not night.emulated)
    emulated = tuple(night for night in ordered if night.emulated)
    return [Season(part) for part in (real, emulated) if part]


def health_table(seasons: Sequence[Season]) -> str:
    """Return the CSV text that has a row for each night."""
    columns = [column for quantity in QUANTITIES for column in quantity.columns]
    header = ["night", "file", "emulated", "hours", "rows", "flagged_rows", "causes", "drifts"]
    header += [name for column in columns for name in (column, f"{column}_err")]
    lines: list[Sequence[object]] = [header]
    for season in seasons:
        for place, night in enumerate(season.nights):
            drifts = [found.column for found in season.drifts if found.drift.first == place]
            lines.append(
                [
                    str(night.night or ""),
                    str(night.record),
                    int(night.emulated),
                    round(night.hours, 2),
                    night.rows,
                    night.flagged_rows,
                    " ".join(cause.name for cause in night.causes),
                    " ".join(drifts),
                    *(x for column in columns for x in night.measured.get(column, NO_ESTIMATE)),
                ]
            )
    return csv_text(lines)
