"""The Mauna Kea Weather Center's files: a time, then six layers and the seeing, or seeing alone."""

import math
import re
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import Any

from massgui.errors import InputError
from massgui.files.plain.columns import number, split_fields
from massgui.files.profiles.reader import (
    SIX_LAYERS_KM,
    RowReader,
    value_of,
)
from massgui.sky.site import Site
from restoration.layers.profile import Estimate

_HAWAII = timezone(timedelta(hours=-10))
_SUMMIT = Site(latitude_deg=19.83, longitude_deg=-155.47, altitude_m=4200.0)
_TIME = re.compile(r"(19[89]|20\d)\d( \d\d?){5}")
_SEEING_ALONE = 7  # fields on a line
_WITH_LAYERS = 13
_SEEING_LAG_S = 70.0  # _mass.dat stamps an accumulation 50 to 90 s later than _masspro.dat does


class MaunaKea(RowReader):
    """Reads the Weather Center's `masspro.dat`, `mass.dat` and `dimm.dat`."""

    KIND = "a file of the Mauna Kea Weather Center"
    RANK = 3

    def __init__(self, path: Path, details: bool = True) -> None:
        super().__init__(path, details)
        self.warnings.add("the file names no time zone; Hawaii time (UTC-10) is assumed")
        self._width = _WITH_LAYERS if "masspro" in path.name.lower() else None
        self._begun = False

    @classmethod
    def recognises(cls, head: list[str]) -> bool:
        return any(_is_row(split_fields(line)) for line in head[:50])

    def _read_line(self, line: str) -> None:
        fields = split_fields(line)
        if not fields or (not self._begun and _is_title(fields)):
            return
        self._begun = True
        if not _is_row(fields) or self._width not in (None, len(fields)):
            raise ValueError("not year, month, day, hour, minute, second and the usual values")
        self._width = len(fields)
        year, month, day, hour, minute, second = map(int, fields[:6])
        time = datetime(year, month, day, hour, minute, tzinfo=_HAWAII)
        *intensities, seeing = map(value_of, fields[6:])
        row: dict[str, Any] = {"time_s": time.timestamp() + second, "site": _SUMMIT}
        if intensities:
            row["heights_km"] = SIX_LAYERS_KM
            row["intensities"] = intensities
            row["seeing_free_arcsec"] = Estimate(seeing, math.nan)
        elif not self._is_of_dimm():
            self.lag_s = _SEEING_LAG_S
            row["seeing_free_arcsec"] = Estimate(seeing, math.nan)
        elif seeing <= 0:
            row["flags"] = ("no_solution",)
        else:
            row["seeing_total_arcsec"] = Estimate(seeing, math.nan)
        self._add_row(row, self._line_number)

    def _is_of_dimm(self) -> bool:
        """Return whether the file is the DIMM's, which only its name tells. Raises InputError."""
        instruments = re.findall("mass|dimm", self.path.name.lower())
        if not instruments:
            raise InputError(
                f"{self.path}: this seeing may be a DIMM's or a MASS's; "
                "end the file's name in _dimm.dat or _mass.dat"
            )
        return bool(instruments[-1] == "dimm")


def _is_row(fields: list[str]) -> bool:
    has_width = len(fields) in (_SEEING_ALONE, _WITH_LAYERS)
    return has_width and bool(_TIME.fullmatch(" ".join(fields[:6])))


def _is_title(fields: list[str]) -> bool:
    numbers = [field for field in fields if number(field) is not None]
    return not fields[0].isdigit() and 2 * len(numbers) <= len(fields)
