"""What the emulated counters see: a simulated sky, or recorded counts played again."""

import tomllib
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

import resources
from device.emulator.telescope import Target
from restoration import Apertures, Curve, Detectors, Profile, Weights
from restoration.channels import Array, Counts
from restoration.simulation.atmosphere import Layer, Weather, true_profile
from restoration.simulation.photons import count_photons
from restoration.simulation.scintillation import relative_flux
from restoration.spectra import subclass_spectrum

# Counts per second and m² of aperture. They put 750 counts/ms into D of a MASS/DIMM at V = 1.3.
_MAGNITUDE_ZERO = 1e9
_DARK_SKY = 4.5e5
_EXTINCTION = 0.2  # magnitudes per airmass
_DARK_COUNTS = 40.0  # per second and tube


@dataclass(frozen=True)
class View:
    """One series: how it is exposed, and where the telescope points."""

    exposures: int
    exposure_s: float
    target: Target
    on_star: bool


class Sky(Protocol):
    def counts(self, view: View, time_s: float) -> Counts:
        """The series that begins `time_s` after the emulator's first."""


def demo_weather(seed: int = 0) -> Weather:
    path = resources.FOLDER / "atmospheres" / "demo.toml"
    settings = tomllib.loads(path.read_text(encoding="utf-8"))
    layers = [Layer(x["height_km"] * 1e3, x["J"], x["wind_m_s"]) for x in settings.pop("layers")]
    return Weather(layers, **settings, seed=seed)


class SimulatedSky:
    def __init__(
        self,
        apertures: Apertures,
        response: Curve,
        detectors: Detectors,
        weather: Weather,
        seed: int = 0,
    ) -> None:
        self._apertures, self._response, self._detectors = apertures, response, detectors
        self._weather = weather
        self._rng = np.random.default_rng(seed)
        self._weights: dict[float, Weights] = {}

    def truth(self, start_s: float, end_s: float) -> Profile:
        """Every layer of every second between these times, each with its share of the mean."""
        times = np.arange(start_s, end_s)
        layers = [layer for time in times for layer in self._weather.layers_at(float(time))]
        return true_profile([replace(x, intensity=x.intensity / len(times)) for x in layers])

    def counts(self, view: View, time_s: float) -> Counts:
        light = np.full((view.exposures, 4), _DARK_SKY)
        if view.on_star:
            light += self._starlight(view, time_s)
        pulses = (light * self._apertures.areas_m2 + _DARK_COUNTS) * view.exposure_s
        detectors = replace(self._detectors, exposure_s=view.exposure_s)
        return count_photons(pulses, detectors, self._rng)

    def _starlight(self, view: View, time_s: float) -> Array:
        star, airmass = view.target, max(view.target.airmass, 1.0)
        if star.subclass not in self._weights:
            spectrum = subclass_spectrum(star.subclass)
            self._weights[star.subclass] = Weights(self._apertures, self._response, spectrum)
        twinkling = relative_flux(
            self._weights[star.subclass],
            self._weather.layers_at(time_s),
            airmass,
            view.exposures,
            view.exposure_s,
            self._rng,
        )
        steady: float = _MAGNITUDE_ZERO * 10 ** (-0.4 * (star.magnitude + _EXTINCTION * airmass))
        scatter = np.array(self._detectors.scatter)
        return steady * (twinkling + scatter / (1 - scatter))


class ReplayedSky:
    """Recorded counts, from the first exposure on the star. When they run out, the star is gone."""

    def __init__(self, counts: Counts, background: Array, seed: int = 0) -> None:
        self._counts, self._background = counts, background
        self._played = 0
        self._rng = np.random.default_rng(seed)

    def counts(self, view: View, time_s: float) -> Counts:
        counts = self._rng.poisson(self._background, (view.exposures, 4)).astype(np.uint16)
        if view.on_star:
            recorded = self._counts[self._played : self._played + view.exposures]
            counts[: len(recorded)] = recorded
            self._played += view.exposures
        return counts
