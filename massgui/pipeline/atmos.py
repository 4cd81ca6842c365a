"""The pipeline with atmos's recipe: lines of a .stm file in, atmos's lines out."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby

import numpy as np

from massgui.files import atmos_lines
from massgui.files.stm.parser import StmParser
from massgui.files.stm.records import Mode, NewMode, Record
from massgui.pipeline.record.accumulator import Accumulator
from massgui.pipeline.reduction import Reduction
from massgui.pipeline.rows import Accumulation, restore_rows, weights_for
from massgui.sky.stars import Star
from massgui.sky.times import stamp
from restoration import atmos
from restoration.channels import Array

_J2000_S = 946_728_000
_MOST_ROWS = 100_000


class AtmosPipeline(Accumulator):
    """Only M lines end its accumulations, however many seconds they hold."""

    def __init__(
        self,
        reduction: Reduction,
        max_r2: float,
        write: Callable[[str], object],
        warn: Callable[[int, str], None],
    ) -> None:
        super().__init__(reduction, "standard input", warn)
        self._max_r2, self._write = max_r2, write
        self._parser = StmParser(warn)
        self._sky_start_s = math.nan
        self.accumulations = 0

    def feed_lines(self, lines: list[str]) -> None:
        for passed_on, run in groupby(lines, lambda line: line[:2] in ("P ", "O ")):
            group = list(run)
            self._report(x for record in self._parser.feed(group) for x in self.feed(record))
            if passed_on:
                self._write("".join(f"{line}\n" for line in group))

    def end(self) -> None:
        self._report(self.finish())

    def feed(self, record: Record) -> Iterator[Accumulation]:
        yield from super().feed(record)
        if isinstance(record, NewMode) and record.mode is Mode.BACKGROUND:
            self._sky_start_s = record.time_s

    def _limits(self) -> tuple[int, float]:
        return _MOST_ROWS, self.instrument.accumulation_s + 3600

    def _use_background(self, means: Array, time_s: float) -> None:
        super()._use_background(means, time_s)
        flux = atmos.true_counts(means, self.instrument.detectors) / self.instrument.exposure_ms
        self._write(atmos_lines.background_lines(self._sky_start_s, flux))

    def _airmass(self, star: Star, time_s: float) -> float:
        """From the coordinates as they stand, without precession."""
        site = self.instrument.site
        sidereal_deg = 280.46061837 + 360.98564736629 * (time_s - _J2000_S) / 86400
        hour_angle = math.radians(sidereal_deg + site.longitude_deg - star.ra_deg)
        latitude, dec = math.radians(site.latitude_deg), math.radians(star.dec_deg)
        across = math.cos(latitude) * math.cos(dec) * math.cos(hour_angle)
        return atmos.hardie_airmass(min(math.sin(latitude) * math.sin(dec) + across, 1.0))

    def _report(self, accumulations: Iterable[Accumulation]) -> None:
        for accumulation in accumulations:
            self.accumulations += 1
            if problem := self._write_lines(accumulation):
                self._warn(0, f"no profile from {stamp(accumulation.start_s)}: {problem}")

    def _write_lines(self, accumulation: Accumulation) -> str:
        """What kept it from a profile, if anything did."""
        instrument, airmass = accumulation.instrument, accumulation.airmass
        if math.isnan(airmass):
            return (
                "the star is unknown, or near or below the horizon; check the O line and the site"
            )
        if (sky := accumulation.background) is None:
            self._warn(0, "some seconds have no background before them; it is taken as 0")
            sky = np.zeros(4)
        samples = atmos.measure(accumulation.moments, instrument.detectors, sky)
        if len(samples.flux) < atmos.FEWEST_ROWS:
            return f"under {atmos.FEWEST_ROWS} base times have starlight"
        time_s = (accumulation.start_s + accumulation.end_s) / 2
        self._write(atmos_lines.normal_line(accumulation.start_s, airmass))
        self._write(atmos_lines.measured_lines(time_s, samples, instrument.exposure_ms))
        weights = weights_for(instrument, accumulation.spectrum).at(instrument.heights_m, airmass)
        (row,), grid_km, motion = restore_rows([accumulation]), instrument.grid_km, None
        if accumulation.motion is not None and not row.dimm_flags:
            grid_km = (0.0, *grid_km)
            motion = atmos.motion_equations(
                accumulation.motion, len(samples.flux), instrument.dimm, grid_km, airmass
            )
        if not (fit := atmos.fit(samples.indices, weights, self._max_r2, motion)):
            return f"the base times do not fit with R² under {self._max_r2:g}"
        self._write(atmos_lines.integrals_line(row, samples, fit))
        self._write(atmos_lines.profile_lines(time_s, grid_km, fit))
        return ""
