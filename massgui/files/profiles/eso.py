"""An export of ESO's archive of MASS or DIMM data."""

import re
from pathlib import Path

import numpy as np

from massgui.files.profiles.reader import (
    SIX_LAYERS_KM,
    UTC_ASSUMED,
    check_heights,
    estimates,
    with_flags_and_integrals,
)
from massgui.files.profiles.sheet import SheetReader, plain_name
from massgui.files.profiles.table import Grid, Table, Values, as_array
from restoration.channels import Array

_HEADER = re.compile(r"free atmos|mass[ -]|layer \d|dimm seeing")
_LAYER = re.compile(r"layer (\d\d?) cn2")
_NAME_AND_UNIT = re.compile(r"(.*?) ?(?:\[(.*)\])?")
_WHOLE_EXPORT = re.compile(r"a total of (\d{1,9}) ")
# The units that a column may name, each with its size in our unit. The archive's own is the first.
_ARCSEC = {'"': 1.0, "arcsec": 1.0, "''": 1.0, "": 1.0}  # a spreadsheet may drop the quote
_MS = {"s": 1e3, "ms": 1.0}
_KM = {"m": 1e-3, "km": 1.0}
_INTENSITY = {"10**(-15)m**(1/3)": 1e-15, "m**(1/3)": 1.0}
_LOWEST_LAYER_KM = 0.05


class EsoExport(SheetReader):
    """Reads the CSV that ESO's archive gives for the MASS or the DIMM."""

    KIND = "an export of ESO's archive"
    RANK = 3
    TIME_COLUMN = "date time"
    ORIGINAL = "Use the export as it came from the archive"

    def __init__(self, path: Path, details: bool = True) -> None:
        super().__init__(path, details)
        self.warnings.add(UTC_ASSUMED)
        self._full_names: dict[str, tuple[str, str | None]] = {}  # with the unit, by bare name
        self._rows_since_header = 0

    @staticmethod
    def is_header(line: str) -> bool:
        return "date time" in line and bool(_HEADER.search(line))

    def _read_header(self, line: str) -> None:
        super()._read_header(line)
        matches = filter(None, map(_NAME_AND_UNIT.fullmatch, self._places))
        self._full_names = {match[1]: (match[0], match[2]) for match in matches}
        self._rows_since_header = 0

    def _read_row(self, line: str) -> None:
        super()._read_row(line)
        self._rows_since_header += 1

    def _read_comment(self, text: str) -> None:
        if text.startswith("a maximum of"):
            self.warnings.add(
                "the archive cut this export short at its limit of rows; "
                "ask it for more rows, or for shorter periods"
            )
        elif (whole := _WHOLE_EXPORT.match(text)) and int(whole[1]) > self._rows_since_header:
            self.warnings.add(f"the export had {whole[1]} rows, and some are no longer in the file")

    def _table(self) -> Table:
        integrals = {
            "seeing_free_arcsec": ("Free Atmosphere Seeing", _ARCSEC),
            "theta0_arcsec": ("MASS Theta0", _ARCSEC),
            "tau0_ms": ("MASS Tau0", _MS),
            "seeing_total_arcsec": (self._total_seeing_column(), _ARCSEC),
        }
        fields = self._layers()
        if not fields and not any(self._names(name) for name, _ in integrals.values()):
            raise ValueError("the export has no seeing, MASS Theta0, MASS Tau0 or layers")
        for field, (name, units) in integrals.items():
            values = self._quantity(name, units)
            if field != "seeing_free_arcsec":  # there, it marks a failed fit
                values[values <= 0] = np.nan
            fields[field] = estimates(values, values * self._numbers(f"{name} RMS"))
        share = self._numbers("MASS-DIMM Cn2 fraction at ground")
        height_km = self._quantity("MASS Turb Altitude", _KM)
        table = Table(fields).with_fields(
            time_s=np.zeros(len(self._line_numbers)),
            ground_share=estimates(np.where(share > 0, share, np.nan)),
            ground_intensity=estimates(self._quantity("Layer 0 Cn2", _INTENSITY)),
            mean_height_km=np.where(height_km > 0, height_km, np.nan),
        )
        for row in np.flatnonzero(table["mean_height_km"] < _LOWEST_LAYER_KM).tolist():
            problem = f"the turbulence is not {height_km[row] * 1e3:g} m up"
            self._skip(self._line_numbers[row], f"{problem}; a point may stand for thousands")
        return with_flags_and_integrals(
            table, all_layers=table["intensities"].shape[1] >= len(SIX_LAYERS_KM)
        )

    def _total_seeing_column(self) -> str:
        return "MASS-DIMM Seeing" if self._names("MASS-DIMM Seeing") else "DIMM Seeing"

    def _names(self, name: str) -> bool:
        """Tell whether the header names this quantity, in whatever unit."""
        return plain_name(name) in self._full_names

    def _quantity(self, name: str, units: dict[str, float]) -> Array:
        """Return a column in our unit. One that the file lacks is NaN."""
        if not self._names(name):
            return np.full(len(self._line_numbers), np.nan)
        full_name, unit = self._full_names[plain_name(name)]
        if unit is None:
            unit = next(iter(units))
            self.warnings.add(f"where a column names no unit, the archive's is assumed: [{unit}]")
        if (scale := units.get(unit.replace(" ", "").replace('""', '"'))) is None:
            raise ValueError(f"{name} is in [{unit[:30]}], not in [{next(iter(units))}]")
        return self._numbers(full_name) * scale

    def _layers(self) -> dict[str, Values]:
        """Return the fields of the layers above the ground, if the export has any."""
        matches = filter(None, map(_LAYER.fullmatch, self._full_names))
        layers = sorted({int(match[1]) for match in matches} - {0})
        if not layers:
            return {}
        heights_km = np.column_stack([self._heights_km(layer) for layer in layers])
        intensities = np.column_stack(
            [self._quantity(f"Layer {x} Cn2", _INTENSITY) for x in layers]
        )
        upwards = np.argsort(heights_km, axis=1)
        grids: dict[Grid, Grid] = {}  # so that equal grids share one object
        own_grids = []
        for row, heights in enumerate(np.take_along_axis(heights_km, upwards, axis=1).tolist()):
            grid = tuple(heights)
            try:
                if grid not in grids:
                    _check_layers(grid)
                own_grids.append(grids.setdefault(grid, grid))
            except ValueError as error:
                self._skip(self._line_numbers[row], str(error))
                own_grids.append(())
        return {
            "heights_km": as_array("heights_km", own_grids),
            "intensities": np.take_along_axis(intensities, upwards, axis=1),
        }

    def _heights_km(self, layer: int) -> Array:
        heights_km = self._quantity(f"Layer {layer} height", _KM).round(6)
        if np.isnan(heights_km).any() and layer <= len(SIX_LAYERS_KM):
            self.warnings.add("where heights are missing, 0.5, 1, 2, 4, 8 and 16 km are assumed")
            heights_km[np.isnan(heights_km)] = SIX_LAYERS_KM[layer - 1]
        return heights_km


def _check_layers(grid: Grid) -> None:
    if not all(km >= _LOWEST_LAYER_KM for km in grid):
        raise ValueError("a layer has no height from 50 m up")
    check_heights(grid)
