"""Long runs of realistic skies by wave optics, made cheaply from a stock of propagated screens.

A track is the light in the four apertures along some kilometres of frozen turbulence. A sky
multiplies a few tracks, each passing at its own wind from a random place on, and then counts
photons afresh. So the screens recur from sky to sky, under other winds, partners and fluxes.
"""

import tempfile
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from restoration import Recipe, count_moments, star_spectrum
from restoration.accumulation import Observation, ProfileSolver
from restoration.diagnosis.history import History
from restoration.optics.photometry import expected_counts
from restoration.optics.tables import cubic
from restoration.simulation.atmosphere import Layer
from restoration.simulation.frozen_flow import wave_optics_flux
from restoration.simulation.photons import count_photons
from tests.restoration.support.bench import DETECTORS, preset, preset_response
from tests.restoration.support.skies import GRID_M, truth_of, widened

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

    def light(self, wind_m_s, rng):
        """A minute of light, in exposures of 1 ms, as this wind carries the track past."""
        sums = _running_sums(self)
        steps = wind_m_s * 1e-3 / STEP_M
        edges = rng.uniform(1, len(sums) - 3 - 60_000 * steps) + steps * np.arange(60_001)
        return np.diff(cubic(sums, edges[None])[0].T, axis=0) / steps


@lru_cache(maxsize=6)
def _running_sums(track):
    """Twice round the track, so that a minute may start anywhere."""
    return np.cumsum(np.tile(track.stored(), (2, 1)), axis=0, dtype=float)


@dataclass(frozen=True)
class FieldSky:
    instrument: str
    airmass: float
    winds_m_s: dict  # for each kind of track
    magnitude: float
    gustiness: float = 0.0  # rms of ln J of each weak track, from second to second
    edge_m: float | None = None

    @property
    def weights(self):
        return widened(self.instrument, 1.0, PRESSURE_HPA)

    @property
    def star(self):
        """Pulses per exposure."""
        return expected_counts(self.weights.apertures, self.magnitude, self.airmass, 1e-3)

    @property
    def background(self):
        return expected_counts(self.weights.apertures, 8.0, 0.0, 1e-3)

    def minute(self, rng):
        """The relative light in the apertures, and the truth of the layers from 0.5 km up."""
        light, free = np.ones((60_000, 4)), []
        for kind, usual_m_s in self.winds_m_s.items():
            track = Track(self.instrument, self.airmass, kind, self.edge_m)
            wind_m_s = usual_m_s * rng.uniform(0.9, 1.1)
            knots = self.gustiness * (rng.standard_normal(13) - 1)
            strengths = np.exp(np.interp(np.arange(60_000), np.linspace(0, 60_000, 13), knots))
            light *= (1 + np.sqrt(strengths[:, None]) * (track.light(wind_m_s, rng) - 1)).clip(0)
            if kind != "ground":
                layers = track.layers(wind_m_s)
                free += [replace(x, intensity=x.intensity * strengths.mean()) for x in layers]
        return light, truth_of(free)

    def moments(self, light, rng, detectors=DETECTORS):
        return count_moments(count_photons(self.star * light + self.background, detectors, rng))

    def solver(self, method="refined", detectors=DETECTORS):
        return ProfileSolver(self.weights, detectors, Recipe(GRID_M, method), 0, 1000)

    def observation(self, moments):
        return Observation(moments, self.background, self.airmass)

    def restore(self, minutes, method="refined", detectors=DETECTORS):
        """The results of minutes that follow one another, with the diagnosis."""
        observations = list(map(self.observation, minutes))
        return self.solver(method, detectors).restore(observations, History())


def field_sky(seed):
    """A random sky: calm, usual or under a jet stream, on a star of magnitude 0 to 3."""
    rng = np.random.default_rng([seed, 0])
    instrument, airmass = PRESETS[seed % 2], AIRMASSES[seed // 2 % 3]
    magnitude = rng.uniform(0, 3)
    if rng.random() < 0.12:
        wind_m_s = 6 * 4.5 ** rng.random()
        return FieldSky(instrument, airmass, {"ground": 5.0, "strong": wind_m_s}, magnitude)
    calm, usual, jet = (
        [(0.8, 2), (1, 3), (1.5, 4)],
        [(3, 10), (6, 16), (10, 28)],
        [(4, 12), (10, 22), (30, 50)],
    )
    ranges = [calm, usual, jet][rng.choice(3, p=[0.15, 0.6, 0.25])]
    winds = {"ground": rng.uniform(*ranges[0])}
    for level, chance, limits in zip(("low", "middle", "high"), (0.8, 0.7, 1), ranges, strict=True):
        if rng.random() < chance:
            winds[f"{level} {rng.integers(1, 3)}"] = rng.uniform(*limits)
    return FieldSky(instrument, airmass, winds, magnitude, rng.choice([0, 0.2, 0.5]))


def sound_minutes(seed, count):
    """The moments and the truth of so many minutes under `field_sky(seed)`, kept on disk."""
    path = CACHE / f"sound {seed} {count}.npz"
    if not path.exists():
        sky, rng = field_sky(seed), np.random.default_rng([seed, 1])
        moments, truths = [], []
        for _ in range(count):
            light, truth = sky.minute(rng)
            moments.append(sky.moments(light, rng))
            truths.append([truth["seeing"], truth["theta0"], truth["tau0"]])
        np.savez(part := path.with_suffix(".part.npz"), moments=moments, truths=truths)
        part.replace(path)
    with np.load(path) as stored:
        return stored["moments"], stored["truths"]
