"""Long runs of realistic skies by wave optics, made cheaply from a stock of propagated screens.

A track is the light in the four apertures along some kilometres of frozen turbulence. A sky
multiplies a few tracks, each passing at its own wind from a random place on, and then counts
photons afresh. So the screens recur from sky to sky, under other winds, partners and fluxes.
"""

import tempfile
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from restoration import star_spectrum
from restoration.simulation.atmosphere import Layer
from restoration.simulation.frozen_flow import wave_optics_flux
from tests.restoration.support.bench import preset, preset_response

CACHE = Path(tempfile.gettempdir()) / "massgui-tracks-1"
PRESETS = ("mass-dimm", "mass")
AIRMASSES = (1.05, 1.4, 2.0)
PRESSURE_HPA = 740.0
STEP_M = 0.002

# For each kind of track: its layers' ranges of height in km, the range of J, and its length in m.
KINDS = {
    "ground": ([(0.015, 0.04), (0.06, 0.12)], (1e-13, 3e-13), 600),
    "low 1": ([(0.6, 1.1)], (2e-14, 8e-14), 1500),
    "low 2": ([(1.1, 2.4)], (1e-14, 8e-14), 1500),
    "middle 1": ([(2.5, 4.5)], (1e-14, 6e-14), 2500),
    "middle 2": ([(4.5, 7.5)], (1e-14, 5e-14), 2500),
    "high 1": ([(8, 12)], (2e-14, 6e-14), 5000),
    "high 2": ([(11, 17)], (0.8e-14, 3e-14), 5000),
    "strong": ([(1, 4), (7, 13)], (1.2e-13, 3e-13), 2500),
}


@dataclass(frozen=True)
class Track:
    instrument: str
    airmass: float
    kind: str
    edge_m: float | None = None  # of a shade over the apertures

    @property
    def rng(self):
        place = PRESETS.index(self.instrument), AIRMASSES.index(self.airmass)
        return np.random.default_rng([*place, list(KINDS).index(self.kind)])

    def layers(self, wind_m_s):
        rng, (heights_km, intensities, _) = self.rng, KINDS[self.kind]
        shares = [0.85, 0.15] if self.kind == "ground" else rng.dirichlet([4] * len(heights_km))
        total = np.exp(rng.uniform(*np.log(intensities)))
        if self.kind == "strong":
            total /= self.airmass ** (11 / 6) / 2  # which keeps it within the range of correction
        return [
            Layer(1e3 * rng.uniform(*km), total * share, wind_m_s)
            for km, share in zip(heights_km, shares, strict=True)
        ]

    def propagate(self):
        rng = self.rng.spawn(1)[0]
        return wave_optics_flux(
            preset(self.instrument).apertures,
            preset_response(self.instrument),
            self.layers(STEP_M / 1e-3),
            round(KINDS[self.kind][2] / (1000 * STEP_M)),
            rng,
            spectrum=star_spectrum("A0V"),
            airmass=self.airmass,
            pressure_hpa=PRESSURE_HPA,
            wind_angle_deg=rng.uniform(0, 90),
            inner_scale_m=rng.uniform(0, 0.005),
            edge_m=self.edge_m,
        )

    def stored(self):
        """The light along the track. It is propagated once, and then kept on disk."""
        path = CACHE / f"{self.instrument} {self.airmass} {self.kind} {self.edge_m}.npy"
        if not path.exists():
            CACHE.mkdir(exist_ok=True)
            np.save(part := path.with_suffix(".part.npy"), self.propagate().astype(np.float32))
            part.replace(path)
        return np.load(path)
