"""What the emulated counters see: a simulated sky, or recorded counts played again."""

import tomllib
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

import resources
from device.emulator.switches import Switches
from device.emulator.telescope import Target
from device.emulator.tubes import Tubes
from restoration import Apertures, Curve, Detectors, Profile, Weights
from restoration.channels import Array, Counts
from restoration.optics.photometry import expected_counts
from restoration.optics.spectra import subclass_spectrum
from restoration.simulation.atmosphere import Layer, Weather, true_profile
from restoration.simulation.photons import count_photons
from restoration.simulation.scintillation import relative_flux

_DARK_SKY_MAGNITUDE = 8.4  # of all the sky in the field
_FULL_MOON = 10.0  # times the dark sky
_DOME_LIGHT_PER_S = 1e8
_VIGNETTED = np.array([1.0, 1.0, 0.85, 0.5])
_OFF_CENTRE = np.array([0.95, 0.85, 0.6, 0.55])


@dataclass(frozen=True)
class View:
    """One series: how it is exposed, where the telescope points, and how the tubes are set."""

    exposures: int
    exposure_s: float
    target: Target
    on_star: float  # the share of the star's light that falls into the field
    tubes: Tubes
    switches: Switches


class Sky(Protocol):
    def counts(self, view: View, time_s: float) -> Counts:
        """The series that begins `time_s` after the emulator's first."""


def demo_weather(seed: int = 0, part: str = "layers") -> Weather:
    """The `layers` that the MASS sees, or the `ground`."""
    path = resources.FOLDER / "atmospheres" / "demo.toml"
    settings = tomllib.loads(path.read_text(encoding="utf-8"))
    layers = [Layer(x["height_km"] * 1e3, x["J"], x["wind_m_s"]) for x in settings[part]]
    changes = {name: x for name, x in settings.items() if not isinstance(x, list)}
    if part == "ground":
        changes["bursts_per_hour"] = 0  # they would all fall to its one layer
    return Weather(layers, **changes, seed=2 * seed + (part == "ground"))


class SimulatedSky:
    """`start_s` is how far into its weather the sky is at the emulator's first series."""

    def __init__(
        self,
        apertures: Apertures,
        response: Curve,
        detectors: Detectors,
        weather: Weather,
        seed: int = 0,
        start_s: float = 0.0,
    ) -> None:
        self._apertures, self._response, self._detectors = apertures, response, detectors
        self._weather, self._start_s = weather, start_s
        self._ground = demo_weather(seed, "ground")
        self._rng = np.random.default_rng([seed, int(start_s)])
        self._weights: dict[float, Weights] = {}

    def truth(self, start_s: float, end_s: float) -> Profile:
        """Every layer of every second between these times, each with its share of the mean."""
        times = np.arange(start_s, end_s) + self._start_s
        layers = [layer for time in times for layer in self._weather.layers_at(float(time))]
        return true_profile([replace(x, intensity=x.intensity / len(times)) for x in layers])

    def whole(self, time_s: float) -> Profile:
        """What a DIMM sees: the layer at the ground, and then the others."""
        time_s += self._start_s
        return true_profile([*self._ground.layers_at(time_s), *self._weather.layers_at(time_s)])

    def counts(self, view: View, time_s: float) -> Counts:
        light = np.zeros((view.exposures, 4))
        if not view.switches.mirror:
            light += self._skylight(view)
            if view.on_star and not view.switches.star_away:
                shares = view.on_star * self._transmission(view, time_s)
                light += self._starlight(view, time_s) * shares
        detectors = replace(self._detectors, exposure_s=view.exposure_s)
        return count_photons(view.tubes.pulses(light, view.exposure_s), detectors, self._rng)

    def _skylight(self, view: View) -> Array:
        switches, target = view.switches, view.target
        sun_deg = max(target.sun_altitude_deg, -9.0 if switches.twilight else -90.0)
        moon = 1.0 if switches.moon else target.moonlight
        brightness: float = 1 + 10 ** (0.2 * (sun_deg + 17)) + _FULL_MOON * moon
        dark = expected_counts(self._apertures, _DARK_SKY_MAGNITUDE, 0.0, view.exposure_s)
        return dark * brightness + switches.too_much_light * _DOME_LIGHT_PER_S * view.exposure_s

    def _starlight(self, view: View, time_s: float) -> Array:
        star, airmass = view.target, max(view.target.airmass, 1.0)
        if star.subclass not in self._weights:
            spectrum = subclass_spectrum(star.subclass)
            self._weights[star.subclass] = Weights(self._apertures, self._response, spectrum)
        twinkling = relative_flux(
            self._weights[star.subclass],
            self._weather.layers_at(self._start_s + time_s),
            airmass,
            view.exposures,
            view.exposure_s,
            self._rng,
            saturation=True,
        )
        steady = expected_counts(self._apertures, star.magnitude, airmass, view.exposure_s)
        scatter = np.array(self._detectors.scatter)
        light: Array = steady * (twinkling + scatter / (1 - scatter))
        return light

    def _transmission(self, view: View, time_s: float) -> Array:
        times = time_s + view.exposure_s * np.arange(view.exposures)[:, None]
        shares = np.ones((view.exposures, 4))
        if view.switches.cloud:  # thick, with thinner patches that race past
            shares *= np.exp(-6.5 + 2.5 * np.sin(times * 0.9) + 1.5 * np.sin(times * 0.37))
        if view.switches.vignetted:
            shares *= _VIGNETTED
        if view.switches.off_centre:
            shares *= _OFF_CENTRE
        return shares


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
