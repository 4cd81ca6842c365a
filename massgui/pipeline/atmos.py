"""Turns the lines of a .stm file into the lines that atmos would print, by atmos's recipe."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from massgui.files import atmos_lines
from massgui.files.stm.parser import StmParser
from massgui.files.stm.records import Mode, NewMode, Record
from massgui.models.row import Row
from massgui.pipeline.record.accumulator import Accumulator
from massgui.pipeline.reduction import Reduction
from massgui.pipeline.rows import STACK, Accumulation, restore_rows, weights_for
from massgui.sky.stars import Star
from massgui.sky.times import stamp
from restoration import atmos
from restoration.channels import Array
from restoration.stacks import in_stacks

# Greenwich sidereal time at the epoch J2000, which is given in seconds since 1970, and its rate.
_J2000_S = 946_728_000
_SIDEREAL_AT_J2000_DEG, _SIDEREAL_DEG_PER_DAY = 280.46061837, 360.98564736629
# Limits for an accumulation that no M line ends.
_MAX_BASE_TIMES = 100_000
_MAX_OVERRUN_S = 3600


@dataclass(frozen=True, eq=False)
class _Measured:
    """An accumulation that has enough starlight, and waits to be restored."""

    accumulation: Accumulation
    samples: atmos.Samples


class AtmosPipeline(Accumulator):
    """Gathers accumulations as atmos does: only M lines end them, however many seconds they hold.

    The output waits until `take_output`, because many accumulations are restored together
    several times faster than one by one. The numbers are the same either way.
    """

    def __init__(
        self, reduction: Reduction, max_r2: float, warn: Callable[[int, str], None]
    ) -> None:
        # atmos takes the A line from the mean indices, and so does N2. The T line is always N3's.
        super().__init__(reduction.with_overrides({"method": "n2"}), "standard input", warn)
        self._max_r2 = max_r2
        self._parser = StmParser(warn)
        self._waiting: list[str | _Measured] = []  # in the order of the output
        self._background_start_s = math.nan
        self._background_per_ms: Array | None = None  # raw counts; atmos keeps them for ever
        self._true_background_per_ms = np.zeros(4)
        self.accumulations = 0  # how many the MASS has had so far

    def feed_lines(self, lines: list[str]) -> None:
        """Take lines of a .stm file. Its P and O lines are passed on to the output."""
        for passed_on, run in groupby(lines, lambda line: line[:2] in ("P ", "O ")):
            group = list(run)
            for record in self._parser.feed(group):
                self._measure_each(self.feed(record))
            if passed_on:
                self._waiting += [f"{line}\n" for line in group]

    def end(self) -> None:
        """Close the last accumulation, since the input has ended."""
        self._measure_each(self.finish())

    def take_output(self) -> str:
        """Restore the accumulations that wait, and return the lines since the last call."""
        waiting, self._waiting = self._waiting, []
        measured = [item for item in waiting if isinstance(item, _Measured)]
        restored = (
            text
            for first in range(0, len(measured), STACK)
            for text in self._restore(measured[first : first + STACK])
        )
        return "".join(item if isinstance(item, str) else next(restored) for item in waiting)

    def feed(self, record: Record) -> Iterator[Accumulation]:
        yield from super().feed(record)
        if isinstance(record, NewMode) and record.mode is Mode.BACKGROUND:
            self._background_start_s = record.time_s

    def _limits(self) -> tuple[int, float]:
        return _MAX_BASE_TIMES, self.instrument.accumulation_s + _MAX_OVERRUN_S

    def _use_background(self, means: Array, time_s: float) -> None:
        super()._use_background(means, time_s)
        detectors, exposure_ms = self.instrument.detectors, self.instrument.exposure_ms
        self._background_per_ms = means / exposure_ms
        self._true_background_per_ms = atmos.true_counts(means, detectors) / exposure_ms
        self._waiting.append(
            atmos_lines.background_lines(self._background_start_s, self._true_background_per_ms)
        )

    def _airmass(self, star: Star, time_s: float) -> float:
        """Return the airmass from the coordinates as they stand, without precession."""
        site = self.instrument.site
        turned_deg = _SIDEREAL_DEG_PER_DAY * (time_s - _J2000_S) / 86400
        sidereal_deg = _SIDEREAL_AT_J2000_DEG + turned_deg
        hour_angle = math.radians(sidereal_deg + site.longitude_deg - star.ra_deg)
        latitude = math.radians(site.latitude_deg)
        dec = math.radians(star.dec_deg)
        across = math.cos(latitude) * math.cos(dec) * math.cos(hour_angle)
        return atmos.hardie_airmass(min(math.sin(latitude) * math.sin(dec) + across, 1.0))

    def _measure_each(self, accumulations: Iterable[Accumulation]) -> None:
        for accumulation in accumulations:
            dimm_alone = accumulation.motion is not None and not len(accumulation.moments)
            if not dimm_alone:
                self.accumulations += 1
                self._measure(accumulation)

    def _measure(self, accumulation: Accumulation) -> None:
        instrument = accumulation.instrument
        if math.isnan(accumulation.airmass):
            self._warn_of_no_profile(
                accumulation,
                "the star is unknown, or near or below the horizon; check the O line and the site",
            )
            return
        sky = self._true_background_per_ms * instrument.exposure_ms
        samples = atmos.measure(accumulation.moments, instrument.detectors, sky)
        if len(samples.flux) < atmos.FEWEST_ROWS:
            problem = f"under {atmos.FEWEST_ROWS} base times have starlight"
            self._warn_of_no_profile(accumulation, problem)
            return
        if self._background_per_ms is None:
            self._warn(0, "until an M Background line comes, the sky's counts are taken as 0")
        elif accumulation.background is None:
            background = self._background_per_ms * instrument.exposure_ms
            accumulation = replace(accumulation, background=background)
        self._waiting.append(_Measured(accumulation=accumulation, samples=samples))

    def _restore(self, stack: list[_Measured]) -> Iterator[str]:
        """Yield the lines of each accumulation."""
        accumulations = [measured.accumulation for measured in stack]
        rows = restore_rows(accumulations)  # for the A line, and to judge the DIMM
        weights = in_stacks(accumulations, _optics_key, _grid_weights)
        fits = atmos.fit_each(list(map(_equations, stack, rows, weights)), self._max_r2)
        for measured, row, fit in zip(stack, rows, fits, strict=True):
            accumulation, samples = measured.accumulation, measured.samples
            lines = atmos_lines.measured_lines(
                row, accumulation.start_s, samples, accumulation.instrument.exposure_ms
            )
            if fit:
                lines += atmos_lines.integrals_line(row, samples, fit)
                lines += atmos_lines.profile_lines(row, fit)
            else:
                problem = f"the base times do not fit with R² under {self._max_r2:g}"
                self._warn_of_no_profile(accumulation, problem)
            yield lines

    def _warn_of_no_profile(self, accumulation: Accumulation, problem: str) -> None:
        self._warn(0, f"no profile from {stamp(accumulation.start_s)}: {problem}")


def _optics_key(accumulation: Accumulation) -> tuple[int, int]:
    return id(accumulation.instrument), id(accumulation.spectrum)


def _grid_weights(alike: list[Accumulation]) -> list[Array]:
    """Return the weights of accumulations that differ only in their airmass."""
    instrument = alike[0].instrument
    airmasses = np.array([accumulation.airmass for accumulation in alike])
    return list(weights_for(instrument, alike[0].spectrum).at_each(instrument.heights_m, airmasses))


def _equations(measured: _Measured, row: Row, weights: Array) -> atmos.Equations:
    accumulation, instrument = measured.accumulation, measured.accumulation.instrument
    equations = atmos.mass_equations(measured.samples, weights)
    if accumulation.motion is None or row.dimm_flags:
        return equations
    return atmos.with_dimm(
        equations, accumulation.motion, instrument.dimm, instrument.grid_km, accumulation.airmass
    )
