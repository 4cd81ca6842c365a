"""What atmos prints, and Turbina's .mass files: a T line for each profile, among other lines."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from massgui.files.plain.columns import without_outer_quotes
from massgui.files.profiles.reader import (
    STRONGEST_LAYER,
    UTC_ASSUMED,
    RowReader,
    check_heights,
    value_of,
)
from massgui.files.profiles.table import Table
from massgui.files.star_list import parse_star
from massgui.files.stm.parser import NO_KIND, is_damaged, line_kind, line_kinds, split_line
from restoration.channels import Array, covariances_to_indices
from restoration.layers.profile import FREE_ATMOSPHERE_M, Estimate

_FILTERED = re.compile(r"^## ?FILTER out: ?", re.IGNORECASE)  # SALT's mark on a line that it drops
_RUN_TOGETHER = re.compile(r"(?<=\d)-")  # atmos leaves no blank before a negative index
# How many words atmos puts on a line. Turbina's lines of these kinds are laid out otherwise.
_WORDS = {"F": (8,), "I": (28,), "A": (20, 18), "R": (11,)}
# Where a value stands on the A line. Version 2.98 lacks a pair in the middle, so some count back.
_ON_A_LINE = {"seeing_total_arcsec": 2, "theta0_arcsec": -8, "tau0_ms": -2}


class _Fit(NamedTuple):
    """A T line, of intensities, or a W line, of winds."""

    line_number: int
    filtered: bool
    residual: float
    integral: float  # the seeing of a T line, and τ0 of a W line
    layers: Array  # for each: its height in km, its value and, from atmos, its error


@dataclass
class _Minute:
    """The lines that bear one time."""

    time_s: float = math.nan
    lasting: dict[str, Any] = field(default_factory=dict)  # the star, airmass and background
    numbers: dict[str, Array] = field(default_factory=dict)  # by kind: F, I, A and R
    fits: dict[str, _Fit] = field(default_factory=dict)  # by kind and method, such as TX or WL
    odd_lines: list[int] = field(default_factory=list)  # F, I, A or R, but not as atmos has them


class TLines(RowReader):
    """Reads the lines of atmos or Turbina, and makes a row of those that bear the same time."""

    KIND = "profiles from atmos or Turbina"
    RANK = 2

    def __init__(self, path: Path, details: bool = True) -> None:
        super().__init__(path, details)
        self._lasting: dict[str, Any] = {}  # fields that hold until another line changes them
        self._on_sky = False
        self._past_title = False
        self._minutes_without_profile = 0
        self._minute = _Minute()

    @classmethod
    def recognises(cls, head: list[str]) -> bool:
        kinds = line_kinds([_FILTERED.sub("", line) for line in head])
        return bool(kinds & set("TAI")) and "m" not in kinds

    def finish(self) -> Table:
        self._close_minute()
        if count := self._minutes_without_profile:
            self.warnings.add(f"{count} minutes are left out, since they have no T line")
        return super().finish()

    def _read_line(self, line: str) -> None:
        line, filtered = _FILTERED.subn("", without_outer_quotes(line))
        kind = line_kind(line)
        if kind == "P" and "massgui/emulated = " in line.lower():
            self._lasting["emulated"] = line.lower().endswith("yes")
        if kind not in ("O", "M", "F", "I", "A", "T", "R", "W"):
            if is_damaged(line, self._past_title):
                raise ValueError(NO_KIND)
            return
        self._past_title = True
        _, time_s, rest = split_line(line)
        words = _RUN_TOGETHER.sub(" -", rest).split()
        if kind == "O":
            self._lasting["star"] = ""
            with suppress(ValueError):
                self._lasting["star"] = parse_star(rest).name
        elif kind == "M":
            self._read_mode(words)
        elif kind in ("T", "W"):
            self._read_fit(kind, time_s, words, bool(filtered))
        elif len(words) not in _WORDS[kind]:
            self._minute_at(time_s).odd_lines.append(self._line_number)
        elif kind == "R":
            self._minute_at(time_s).numbers.setdefault("R", _numbers(words[1:]))
        else:
            numbers = self._minute_at(time_s).numbers[kind] = _numbers(words)
            if kind == "F" and self._on_sky:
                self._lasting["background"] = numbers[::2]

    def _read_mode(self, words: list[str]) -> None:
        self._on_sky = "background" in " ".join(words).lower()
        self._lasting["airmass"] = math.nan
        if len(words) == 2 and words[0].lower() == "normal":
            with suppress(ValueError):
                self._lasting["airmass"] = value_of(words[1])

    def _read_fit(self, kind: str, time_s: float, words: list[str], filtered: bool) -> None:
        name = kind + "".join(words[:1]).upper()
        if name == "TL":
            self.warnings.add("the fits of floating layers (L) are left out")
            return
        known = name in ("TX", "TV", "WL", "WS", "WV")
        if not known or len(words) < 6 or not words[1].isdecimal():
            raise ValueError("not a method, a number of layers, two figures and the layers")
        count = int(words[1])
        numbers = _numbers(words[4:])
        if len(numbers) not in (2 * count, 3 * count):
            raise ValueError(f"{len(numbers)} numbers do not make {count} layers")
        layers = numbers.reshape(count, -1)
        if layers.shape[1] == 2 and ((layers[:, 1] > 0.05) & (layers[:, 1] < 50)).any():
            raise ValueError("heights stand among the intensities, or the line is cut off")
        check_heights(layers[:, 0].tolist())
        if name in self._minute.fits:  # Turbina repeats a time now and then
            self._close_minute()
        residual, integral = _numbers(words[2:4]).tolist()
        self._minute_at(time_s).fits[name] = _Fit(
            line_number=self._line_number,
            filtered=filtered,
            residual=residual,
            integral=integral,
            layers=layers,
        )

    def _minute_at(self, time_s: float) -> _Minute:
        if time_s != self._minute.time_s:
            self._close_minute()
            self._minute.time_s = time_s
        if not self._minute.fits:
            self._minute.lasting = dict(self._lasting)
        return self._minute

    def _close_minute(self) -> None:
        minute, self._minute = self._minute, _Minute()
        profile = minute.fits.get("TX") or minute.fits.get("TV")
        if profile is None:
            if "I" in minute.numbers:
                self._minutes_without_profile += 1
            return
        if {"TX", "TV"} <= minute.fits.keys():
            self.warnings.add("where a minute has profiles by both X and V, that by V is left out")
        row = {"time_s": minute.time_s, **minute.lasting, **_profile_fields(profile)}
        if profile.layers.shape[1] == 2:
            self.warnings.add(UTC_ASSUMED)
        else:
            row |= _wind_fields(minute, row["heights_km"]) | _measured_fields(minute.numbers)
            for line_number in minute.odd_lines:
                self._skip(line_number, "it has too many numbers or too few")
        if profile.filtered:
            self.warnings.add("the minutes that are marked FILTER out are flagged filtered_out")
            row["flags"] = ("filtered_out",)
        self._add_row(row, profile.line_number)


def _profile_fields(profile: _Fit) -> dict[str, Any]:
    layers = profile.layers
    fields: dict[str, Any] = {"r2": profile.residual}
    # With a layer below the free atmosphere, the line's seeing is not the free one.
    if layers[0, 0] * 1e3 >= FREE_ATMOSPHERE_M or profile.integral <= 0:
        fields["seeing_free_arcsec"] = Estimate(profile.integral, math.nan)
    if layers[0, 0] == 0 and len(layers) > 1:
        fields["ground_intensity"] = Estimate(layers[0, 1], math.nan)
        layers = layers[1:]
    fields["heights_km"] = tuple(layers[:, 0].tolist())
    fields["intensities"] = layers[:, 1]
    if layers.shape[1] == 3:
        errors = layers[:, 2]
        fields["intensity_errors"] = np.where(errors < STRONGEST_LAYER, errors, np.nan)
    return fields


def _wind_fields(minute: _Minute, heights_km: tuple[float, ...]) -> dict[str, Any]:
    """Read the minute's W line. Of several, that by L is taken, as SALT does."""
    fits = (minute.fits.get(name) for name in ("WL", "WS", "WV"))
    wind = next((fit for fit in fits if fit and not fit.filtered), None)
    if wind is None:
        return {}
    speeds = {km: speed for km, speed in wind.layers[:, :2].tolist() if speed > 0}
    fields: dict[str, Any] = {"layer_winds_m_s": [speeds.get(km, math.nan) for km in heights_km]}
    if wind.integral > 0:
        fields["tau0_ms"] = Estimate(wind.integral, math.nan)
    return fields


def _measured_fields(lines: dict[str, Array]) -> dict[str, Any]:
    """Read atmos's F, I, R and A lines, on which each value is followed by its relative error."""
    fields: dict[str, Any] = {}
    if "F" in lines:
        fields["flux"] = lines["F"][::2]
    if "I" in lines:
        covariances = lines["I"][:20:2]
        fields["indices"] = covariances_to_indices(covariances)
        if "R" in lines:
            fields["fitted_indices"] = covariances_to_indices(covariances * (1 + lines["R"]))
    if "A" in lines:
        for name, place in _ON_A_LINE.items():
            value = lines["A"][place]
            relative_error = lines["A"][place + 1]
            if value > 0:
                fields[name] = Estimate(value, value * relative_error)
    return fields


def _numbers(words: list[str]) -> Array:
    return np.array([value_of(word) for word in words], dtype=float).clip(-1e30, 1e30)
