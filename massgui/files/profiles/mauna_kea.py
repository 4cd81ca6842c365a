"""The Mauna Kea Weather Center's files: a time, then six layers and the seeing, or seeing alone."""

import math
import re
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from pathlib import Path

from massgui.errors import InputError
from massgui.files.plain.columns import split_fields
from massgui.files.profiles.reader import SIX_LAYERS_KM, Reader, judged_row, value_of
from restoration.layers.profile import NO_ESTIMATE, Estimate

_HAWAII = timezone(timedelta(hours=-10))
_TIME = re.compile(r"(19[89]|20\d)\d( \d\d?){5}")
_WIDTHS = (7, 13)


class MaunaKea(Reader):
    KIND = "a file of the Mauna Kea Weather Center"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._path = path
        self._width = 13 if "masspro" in path.name.lower() else 0
        self.notes.add("the file names no time zone; Hawaii time (UTC-10) is assumed")

    @staticmethod
    def recognises(head: list[str]) -> bool:
        return any(_is_row(split_fields(line)) for line in head[:50])

    def feed(self, line: str) -> None:
        fields = split_fields(line)
        if not fields or not (self.rows or fields[0].isdigit()):
            return  # or a title
        if not _is_row(fields) or self._width not in (0, len(fields)):
            raise ValueError("not year, month, day, hour, minute, second and the usual values")
        self._width = len(fields)
        year, month, day, hour, minute, second = map(int, fields[:6])
        time = datetime(year, month, day, hour, minute, tzinfo=_HAWAII)
        *intensities, seeing = map(value_of, fields[6:])
        layers = dict(zip(SIX_LAYERS_KM, intensities, strict=False))
        row = judged_row(time.timestamp() + second, layers, Estimate(seeing, math.nan))
        if not intensities and self._is_total():
            total = row.seeing_free_arcsec
            row = replace(row, seeing_total_arcsec=total, seeing_free_arcsec=NO_ESTIMATE)
        self.rows.append(row)

    def _is_total(self) -> bool:
        """Only its name tells the DIMM's total seeing from the MASS's free seeing."""
        name = self._path.name.lower()
        if "mass" not in name and "dimm" not in name:
            raise InputError(
                f"{self._path}: this seeing may be a DIMM's or a MASS's; "
                "end the file's name in _dimm.dat or _mass.dat"
            )
        return "dimm" in name


def _is_row(fields: list[str]) -> bool:
    return len(fields) in _WIDTHS and bool(_TIME.fullmatch(" ".join(fields[:6])))
