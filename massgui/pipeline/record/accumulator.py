"""Gathers a record's seconds into accumulations, each with its star, background and settings."""

import copy
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from massgui.errors import InputError, quoted
from massgui.files.curves import read_curve, spectrum_files
from massgui.files.instrument.doubts import record_warnings
from massgui.files.stm.parameters import NewerFormatError, Parameters
from massgui.files.stm.records import Mode, Motion, NewMode, NewStar, Parameter, Record, Seconds
from massgui.models.instrument import Instrument
from massgui.models.keys import SettingError
from massgui.pipeline.record.background import Background, CurrentBackground
from massgui.pipeline.record.motion import MotionQueue, confirmed_columns
from massgui.pipeline.reduction import Reduction
from massgui.pipeline.rows import Accumulation, model_spectrum
from massgui.sky.stars import Star
from massgui.sky.times import stamp
from restoration import Curve
from restoration.channels import Array
from restoration.counting.moments import MEANS, MOMENT_COUNT
from restoration.counting.screening import holds_lamp, holds_star
from restoration.diagnosis.flux import BackgroundQuality
from restoration.diagnosis.history import History

_LONGEST_PAUSE_S = 3600.0  # after which the evidence of earlier accumulations is dropped


class Accumulator:
    """Takes the records of a .stm file one by one, and yields each accumulation as it ends.

    An accumulation ends when it is full, at the `M Normal` that follows its time, after a gap, and
    at any change of star, mode or settings. `warn` is given a line's number and its problem, with 0
    for the whole file.

    Without `diagnose` the sky is taken as atmos takes it: there is no dispersion, a background
    stays as it was measured, and no causes are looked for.
    """

    def __init__(
        self,
        reduction: Reduction,
        source: str,
        warn: Callable[[int, str], None],
        diagnose: bool = False,
    ) -> None:
        if not diagnose:
            reduction = reduction.with_overrides({"pressure_hpa": 0.0})
        self._diagnose = diagnose
        self._reduction = reduction
        self._source = source
        self._warn = warn
        self._parameters = Parameters()
        self._instrument: Instrument | None = None
        self._star: Star | None = None
        self._spectra: dict[str, Curve | None] = {}
        self._mode = Mode.FLUX
        self._background_seconds: list[Seconds] = []  # of a background that is being measured
        self._background_star = ""  # the star beside which it is being measured
        self._background: Background | None = None
        self._history = History()
        self._history_end_s = math.nan
        # The accumulation that is open:
        self._start_s = self._end_s = math.nan
        self._moments: list[Array] = []
        self.motion = MotionQueue()

    @property
    def instrument(self) -> Instrument:
        """The settings in force."""
        if self._instrument is None:
            recorded = self._parameters.changes(self._reduction.instrument)
            if not {"latitude_deg", "longitude_deg"} <= {*recorded, *self._reduction.overrides}:
                self._warn(0, "no P lines give the site, so the airmass is for the instrument's")
            try:
                self._instrument = self._reduction.settings(recorded)
            except SettingError as error:
                raise InputError(f"{self._source}: with its P lines, {error}") from error
            for warning in record_warnings(self._instrument, self._reduction.instrument):
                self._warn(0, warning)
        return self._instrument

    @property
    def _star_name(self) -> str:
        return self._star.name if self._star else ""

    def feed(self, record: Record) -> Iterator[Accumulation]:
        """Take the next record, and yield the accumulations that it ends. Raises InputError."""
        match record:
            case Seconds() if self._mode is Mode.NORMAL:
                yield from self._add_seconds(record)
            case Seconds() if self._mode is Mode.BACKGROUND:
                self._background_seconds.append(record)
                self._background_star = self._star_name
            case Motion():
                self.motion.add(record)
                if self._mode is not Mode.NORMAL:
                    yield from self._dimm_alone(record.times_s[-1], more_may_come=True)
            case NewMode(time_s, Mode.NORMAL) if self._mode is Mode.NORMAL:
                yield from self._next_normal(time_s)
            case NewMode(time_s, mode):
                yield from self.close()
                self._close_background()
                self._mode = mode
                self._start_s = time_s
            case NewStar(time_s, star):
                yield from self.close()
                yield from self._dimm_alone(time_s)
                self._star = star
            case Parameter():
                yield from self._set_parameter(record)

    def close(self) -> Iterator[Accumulation]:
        """End the open accumulation, and yield it unless it is empty."""
        if self._moments:
            yield from self._accumulations()
        self._start_s = math.nan
        self._moments = []

    def finish(self) -> Iterator[Accumulation]:
        """Yield the accumulations that are left, since the record has ended."""
        yield from self.close()
        self._close_background()
        yield from self._dimm_alone(math.inf)

    def _next_normal(self, time_s: float) -> Iterator[Accumulation]:
        """Take another `M Normal` line, which ends the open accumulation only if its time is up."""
        share_passed = (time_s - self._start_s) / self.instrument.accumulation_s
        if self._moments and 0 <= share_passed < 1:
            return
        if not self._moments and 1 <= share_passed < 2:  # all seconds were lost, which gets a row
            self._end_s = time_s
            yield from self._accumulations()
        yield from self.close()
        self._start_s = time_s

    def _add_seconds(self, seconds: Seconds) -> Iterator[Accumulation]:
        max_base_times, longest_s = self._limits()
        for time_s, moments in zip(seconds.times_s.tolist(), seconds.moments, strict=True):
            latest_s = self._end_s if self._moments else self._start_s
            # The clock has stepped back, or there was a gap, or none is open and the times are NaN.
            if not latest_s - 1 <= time_s <= self._start_s + longest_s:
                yield from self.close()
                self._start_s = time_s - self.instrument.base_time_s
            self._moments.append(moments)
            self._end_s = time_s
            if len(self._moments) == max_base_times:
                yield from self.close()
                self._start_s = time_s

    def _limits(self) -> tuple[int, float]:
        """Return the most base times, and the most seconds, that an accumulation can have."""
        return self.instrument.samples, 2 * self.instrument.accumulation_s

    def _close_background(self) -> None:
        """End the measurement of a background, and put it to use unless it has a star in it."""
        if not self._background_seconds:
            return
        moments = np.vstack([seconds.moments for seconds in self._background_seconds])
        time_s = float(self._background_seconds[-1].times_s[-1])
        self._background_seconds = []
        if holds_star(moments, self.instrument.exposures):
            self._warn(0, f"the background of {stamp(time_s)} has a star in it, and is not used")
        else:
            self._use_background(moments[:, MEANS].mean(axis=0), time_s)
            if self._background and holds_lamp(moments):
                self._background = replace(self._background, has_lamp=True)

    def _use_background(self, means: Array, time_s: float) -> None:
        counts_per_ms = means / self.instrument.exposure_ms
        before = self._background
        self._background = Background(
            counts_per_ms=counts_per_ms,
            time_s=time_s,
            star=self._background_star,
            instrument=self.instrument,
            agrees=before is not None and before.agrees_with(counts_per_ms),
        )

    def _set_parameter(self, parameter: Parameter) -> Iterator[Accumulation]:
        self._close_background()
        # The open accumulation must end with the settings that it was measured with.
        parameters = copy.deepcopy(self._parameters) if self._moments else self._parameters
        try:
            changed = parameters.set(parameter.key, parameter.value)
        except ValueError as error:
            self._warn(parameter.line_number, f"{error}; the line is skipped")
            return
        except NewerFormatError:
            raise InputError(
                f"{self._source}: a later massgui wrote this; upgrade massgui"
            ) from None
        if changed:
            yield from self.close()
            self._parameters = parameters
            self._instrument = None
            self._history = History()  # it was evidence against the old settings

    def _accumulations(self) -> Iterator[Accumulation]:
        """Yield the open accumulation, after any that the DIMM has had alone."""
        # The DIMM's last row is written after the MASS's, and so goes to the next accumulation.
        late_s = self.instrument.base_time_s / 2
        yield from self._dimm_alone(self._start_s - late_s)
        motion = self.motion.take(self._end_s - late_s)
        yield self._accumulation(self._start_s, self._end_s, self._moments, motion)

    def _dimm_alone(self, before_s: float, more_may_come: bool = False) -> Iterator[Accumulation]:
        """Yield accumulations of the DIMM's rows before this time, which the MASS has missed.

        Less than half an accumulation is dropped. If `more_may_come`, an unfinished one waits.
        """
        while (first_s := self.motion.first_s) < before_s:
            length_s = self.instrument.accumulation_s
            if more_may_come and before_s < first_s + length_s:
                return
            motion = self.motion.take(min(first_s + length_s, before_s))
            if motion.times_s[-1] - first_s >= length_s / 2:
                start_s = first_s - self.instrument.base_time_s
                yield self._accumulation(start_s, motion.times_s[-1], [], motion)

    def _accumulation(
        self, start_s: float, end_s: float, moments: list[Array], motion: Motion
    ) -> Accumulation:
        instrument, star = self.instrument, self._star
        middle_s = (start_s + end_s) / 2
        seconds = np.array(moments).reshape(-1, MOMENT_COUNT)
        sky = self._current_background(middle_s, seconds)
        if abs(start_s - self._history_end_s) > _LONGEST_PAUSE_S:
            self._history = History()
        self._history_end_s = end_s
        rows = motion.rows
        if len(rows) and not self._parameters.written_by_massgui:
            rows = confirmed_columns(motion)
        return Accumulation(
            start_s=start_s,
            end_s=end_s,
            moments=seconds,
            instrument=instrument,
            spectrum=self._reduction.spectrum or self._spectrum(),
            airmass=self._airmass(star, middle_s) if star else math.nan,
            background=sky.counts if sky else None,
            star=self._star_name,
            emulated=self._parameters.emulated,
            motion=rows if len(rows) else None,
            catalogue_star=star,
            background_time_s=self._background.time_s if self._background else math.nan,
            background_quality=sky.quality if sky else BackgroundQuality(),
            history=self._history if self._diagnose else None,
        )

    def _current_background(self, time_s: float, moments: Array) -> CurrentBackground | None:
        """Return the background for these base times, or None if none has been measured."""
        if not self._background:
            return None
        instrument = self.instrument
        if not self._diagnose:
            counts = self._background.counts_per_ms * instrument.exposure_ms
            return CurrentBackground(counts=counts, quality=BackgroundQuality())
        return self._background.at(
            time_s,
            self._star_name,
            instrument,
            total_counts=float(moments[:, MEANS].sum()) / max(len(moments), 1),
            follow_twilight=instrument.saturation == "on",
        )

    def _airmass(self, star: Star, time_s: float) -> float:
        return star.direction(self.instrument.site, time_s).airmass

    def _spectrum(self) -> Curve | None:
        if not self._star:
            return None
        if (code := self._star.spectrum) not in self._spectra:
            self._spectra[code] = self._find_spectrum(code)
        return self._spectra[code]

    def _find_spectrum(self, code: str) -> Curve | None:
        """Return the spectrum from the user's folder, or a model, or None for the usual star."""
        if folder := self.instrument.spectra:
            if path := spectrum_files(Path(folder)).get(code.lower()):
                return read_curve(path, lambda warning: self._warn(0, warning))
            self._warn(0, f"{folder} has no spectrum {quoted(code)}; a model stands in")
        try:
            return model_spectrum(code)
        except ValueError:
            self._warn(0, f"the spectrum {quoted(code)} is unknown; A0V stands in")
            return None
