"""What atmos prints, and Turbina's .mass files: a T line for each profile."""

import math
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from massgui.files.profiles.reader import (
    STRONGEST_LAYER,
    Reader,
    ground_fields,
    judged_row,
    value_of,
)
from massgui.files.star_list import parse_star
from massgui.files.stm.parser import line_kinds, split_line
from restoration.channels import Array, covariances_to_indices
from restoration.layers.profile import FREE_ATMOSPHERE_M, Estimate

_RUN_TOGETHER = re.compile(r"(?<=\d)-")  # atmos leaves no blank before a negative index
_COUNTS = {"F": 8, "I": 28, "A": 20}  # numbers on atmos's lines; Turbina's are laid out otherwise


class TLines(Reader):
    KIND = "profiles from atmos or Turbina"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._lasting: dict[str, Any] = {}  # fields that hold until another line changes them
        self._latest: dict[str, tuple[float, Array]] = {}  # F, I and A, with their times
        self._on_sky = False

    @staticmethod
    def recognises(head: list[str]) -> bool:
        return "T" in line_kinds(head)

    def feed(self, line: str) -> None:
        if "massgui/emulated = " in line.lower():
            self._lasting["emulated"] = line.lower().endswith("yes")
        if line[:1] not in "OMFIATR" or line[1:2].strip() or not line:
            return
        kind, time_s, rest = split_line(line)
        words = _RUN_TOGETHER.sub(" -", rest).split()
        if kind == "T":
            self._add_profile(time_s, words)
        elif kind == "O":
            self._lasting["star"] = ""
            with suppress(ValueError):
                self._lasting["star"] = parse_star(rest).name
        elif kind == "M":
            self._on_sky = "background" in rest.lower()
            with suppress(ValueError):
                normal = len(words) == 2 and words[0] == "Normal"
                self._lasting["airmass"] = value_of(words[1]) if normal else math.nan
        elif kind == "R" and len(words) == 11:
            self._add_fit(time_s, _numbers(words[1:]))
        elif len(words) == _COUNTS.get(kind):
            self._latest[kind] = time_s, _numbers(words)
            if kind == "F" and self._on_sky:
                self._lasting["background"] = _numbers(words)[::2]

    def _add_profile(self, time_s: float, words: list[str]) -> None:
        if words[:1] == ["L"]:
            self.notes.add("the fits of floating layers (L) are left out")
            return
        if len(words) < 6 or words[0] != "X" or not words[1].isdecimal():
            raise ValueError("not X, a number of layers, R², the seeing and the layers")
        count, (r2, seeing), numbers = int(words[1]), _numbers(words[2:4]), _numbers(words[4:])
        if len(numbers) not in (2 * count, 3 * count):
            raise ValueError(f"{len(numbers)} numbers do not make {count} layers")
        table = numbers.reshape(count, -1)
        if table.shape[1] == 2 and ((table[:, 1] > 0.05) & (table[:, 1] < 50)).any():
            raise ValueError("heights stand among the intensities, or the line is cut off")
        if len(set(table[:, 0])) < count:
            raise ValueError("a height is repeated")
        # With a layer below the free atmosphere, the line's seeing is not the free one.
        free = table[0, 0] * 1e3 >= FREE_ATMOSPHERE_M or seeing <= 0
        known: dict[str, Any] = {"r2": float(r2), **self._lasting}
        if table[0, 0] == 0 and count > 1:
            known |= ground_fields(table[0, 1], table[1:, 1].sum())
            table = table[1:]
        if table.shape[1] == 2:
            self.notes.add("the file names no time zone; UTC is assumed")
        else:
            errors = np.where(table[:, 2] < STRONGEST_LAYER, table[:, 2], np.nan)
            known |= {"intensity_errors": errors, **self._measured(time_s)}
        stated = Estimate(float(seeing), math.nan) if free else None
        self.rows.append(judged_row(time_s, dict(table[:, :2].tolist()), stated, **known))

    def _measured(self, time_s: float) -> dict[str, Any]:
        """What atmos's other lines say of this moment."""
        lines = {kind: x for kind, (then_s, x) in self._latest.items() if then_s == time_s}
        known: dict[str, Any] = {}
        if "F" in lines:
            known["flux"] = lines["F"][::2]
        if "I" in lines:
            known["indices"] = covariances_to_indices(lines["I"][:20:2])
        for name, place in (("theta0_arcsec", 12), ("tau0_ms", 18)) if "A" in lines else ():
            value, relative_error = lines["A"][place : place + 2].tolist()
            if value > 0:
                known[name] = Estimate(value, value * relative_error)
        return known

    def _add_fit(self, time_s: float, residuals: Array) -> None:
        then_s, measured = self._latest.get("I", (math.nan, residuals))
        if self.rows and self.rows[-1].time_s == then_s == time_s:
            fitted = covariances_to_indices(measured[:20:2] * (1 + residuals))
            self.rows[-1] = replace(self.rows[-1], fitted_indices=fitted)


def _numbers(words: list[str]) -> Array:
    return np.array([value_of(word) for word in words], dtype=float).clip(-1e30, 1e30)
