"""An export of ESO's archive of MASS data."""

import math
import re
from typing import Any

from massgui.files.profiles.reader import SIX_LAYERS_KM, ground_fields, judged_row
from massgui.files.profiles.sheet import SheetReader
from restoration.layers.profile import Estimate

_SEEING = 'free atmosphere seeing ["]'
_LAYER = re.compile(r"layer (\d\d?) cn2 \[10\*\*\(-15\)m\*\*\(1/3\)\]")
_INTEGRALS = {
    "theta0_arcsec": ('mass theta0 ["]', 1.0),
    "tau0_ms": ("mass tau0 [s]", 1e3),
    "seeing_total_arcsec": ('mass dimm seeing ["]', 1.0),
    "ground_share": ("mass dimm cn2 fraction at ground", 1.0),
}


class EsoExport(SheetReader):
    KIND = "an export of ESO's MASS archive"

    @staticmethod
    def recognises(head: list[str]) -> bool:
        return any(EsoExport.is_header(line.lower()) for line in head)

    @staticmethod
    def is_header(line: str) -> bool:
        return "date time" in line and bool(re.search(r"free atmos|mass[ -]|layer \d", line))

    def add_row(self) -> None:
        self.notes.add("the file names no time zone; UTC is assumed")
        known: dict[str, Any] = {
            name: estimate
            for name, (column, scale) in _INTEGRALS.items()
            if (estimate := self._estimate(column, scale)).value > 0
        }
        if 0 < (height_m := self.value("mass turb altitude [m]")) < 50:
            raise ValueError(
                f"the turbulence is not {height_m:g} m up; a point may stand for thousands"
            )
        if height_m > 0:
            known["mean_height_km"] = height_m / 1e3
        layers = self._layers()
        ground = self.value("layer 0 cn2 [10**(-15)m**(1/3)]") * 1e-15
        known = ground_fields(ground, sum(layers.values())) | known
        seeing = self._estimate(_SEEING, 1.0) if _SEEING in self.names else None
        if not (layers or seeing or {x for x, _ in _INTEGRALS.values()} & {*self.names}):
            raise ValueError("the export has no free seeing, MASS Theta0, MASS Tau0 or layers")
        self.rows.append(judged_row(self.time_s("date time"), layers, seeing, **known))

    def _estimate(self, column: str, scale: float) -> Estimate:
        value = self.value(column) * scale
        return Estimate(value, value * self.value(f"{column.partition(' [')[0]} rms"))

    def _layers(self) -> dict[float, float]:
        layers = {}
        for match in filter(None, map(_LAYER.fullmatch, self.names)):
            if not (layer := int(match[1])):
                continue
            km = self.value(f"layer {layer} height [m]") / 1e3
            if math.isnan(km) and layer <= len(SIX_LAYERS_KM):
                self.notes.add("where heights are missing, 0.5, 1, 2, 4, 8 and 16 km are assumed")
                km = SIX_LAYERS_KM[layer - 1]
            if not km >= 0.05 or km in layers:
                raise ValueError(f"layer {layer} has no height of its own from 50 m up")
            layers[km] = self.value(match[0]) * 1e-15
        return dict(sorted(layers.items()))
