"""massgui's own result table, read back."""

import re

import numpy as np

from massgui.errors import quoted
from massgui.files.profiles.reader import (
    STRONGEST_LAYER,
    USUAL_DURATION_S,
    check_heights,
    plain_row,
    value_of,
)
from massgui.files.profiles.sheet import SheetReader
from massgui.files.results import ESTIMATES
from restoration import INDEX_NAMES
from restoration.channels import CHANNELS, Array
from restoration.layers.profile import Estimate

_LAYER = re.compile(r"j_([\d.,]+)km")
_YES_OR_NO = {"": False, "0": False, "false": False, "1": True, "true": True}


class ResultTable(SheetReader):
    KIND = "a massgui result table"

    @staticmethod
    def recognises(head: list[str]) -> bool:
        return any(ResultTable.is_header(line.lower()) for line in head)

    @staticmethod
    def is_header(line: str) -> bool:
        return "time_utc" in line and ("seeing_free_arcsec" in line or bool(_LAYER.search(line)))

    def add_row(self) -> None:
        layers = sorted((value_of(x[1]), x[0]) for x in map(_LAYER.fullmatch, self.names) if x)
        check_heights(heights := [km for km, _ in layers])
        intensities = self._values([name for _, name in layers])
        errors = self._values([f"{name}_err" for _, name in layers])
        if any(x < 0 or x > STRONGEST_LAYER for x in (*intensities, *errors)):
            raise ValueError("a layer's value is impossible, or cut off")
        if "flags" not in self.names:
            self.notes.add("there is no column of flags, so every row counts as good")
        flags = tuple(self.text("flags").split())
        if not flags and np.isnan(intensities).any():
            flags = ("missing_values",)
        dated = bool(self.text("time_utc"))
        if self.rows and dated != self.rows[-1].dated and not dated:
            self.notes.add("rows without a time are placed at the start of 1970")
        row = plain_row(
            self.time_s("time_utc") if dated else (len(self.rows) + 0.5) * USUAL_DURATION_S,
            heights,
            dated=dated,
            emulated=self._emulated(),
            star=self.text("star"),
            flags=flags,
            dimm_flags=tuple(self.text("dimm_flags").split()),
            flux=self._values([f"flux_{x}" for x in CHANNELS]),
            background=self._values([f"background_{x}" for x in CHANNELS]),
            indices=self._values([f"s2_{x}" for x in INDEX_NAMES]),
            intensities=intensities,
            intensity_errors=errors,
            layer_winds_m_s=self._values([f"wind_{name[2:]}_m_s" for _, name in layers]),
            **{x: int(np.nan_to_num(self.value(x))) for x in ("samples", "left_out")},
            **{x: self.value(x) for x in ("airmass", "mean_height_km", "r2", "strehl")},
            **{k: Estimate(self.value(x), self.value(f"{x}_err")) for k, x in ESTIMATES.items()},
        )
        self.rows.append(row)

    def _values(self, names: list[str]) -> Array:
        return np.array([self.value(name) for name in names], dtype=float)

    def _emulated(self) -> bool:
        text = re.sub(r"[.,]0*$", "", self.text("emulated").lower())
        if text not in _YES_OR_NO:
            raise ValueError(f"emulated is {quoted(text)}, not 0 or 1")
        return _YES_OR_NO[text]
