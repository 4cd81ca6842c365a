"""What the emulated counters see: a simulated sky, or recorded counts played again."""

import math
import tomllib
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Protocol

import numpy as np

import resources
from device.emulator import ailments
from device.emulator.switches import Switches
from device.emulator.telescope import Target
from device.emulator.tubes import Tubes
from restoration import Apertures, Curve, Detectors, Profile, Weights
from restoration.channels import Array, Counts
from restoration.optics.dispersion import usual_pressure_hpa
from restoration.optics.photometry import expected_counts, twilight_over_dark_sky
from restoration.optics.spectra import FLAT, passband, subclass_number, subclass_spectrum
from restoration.simulation.atmosphere import Layer, Weather, true_profile
from restoration.simulation.photons import count_photons
from restoration.simulation.scintillation import Twinkling

_DARK_SKY_MAGNITUDE = 8.4  # of all the sky in the field
_FULL_MOON = 10.0  # times the dark sky
_BRIGHTEST_SKY = 2500.0  # times the dark sky, so that the emulator can be tried by day
_DOME_LIGHT_PER_S = 1e8
_EXAMPLE_SITE_HPA = usual_pressure_hpa(2600)
# The layers stay as they are for so long, because working out their twinkling is the slow part.
_WEATHER_STEP_S = 5.0
# A target's magnitude is V + 0.35 (B-V), which the model spectra have at this wavelength.
_MAGNITUDE_WAVELENGTH_M = 497e-9


@dataclass(frozen=True)
class View:
    """One series: how it is exposed, where the telescope points, and how the tubes are set."""

    exposures: int
    exposure_s: float
    target: Target
    on_star: float  # the share of the star's light that falls into the field
    tubes: Tubes
    switches: Switches


class CountSource(Protocol):
    """What gives the emulated unit its counts."""

    def counts(self, view: View, time_s: float) -> Counts:
        """Return the series that begins `time_s` after the emulator's first."""


def demo_weather(seed: int = 0, part: str = "layers") -> Weather:
    """Return the demo's `layers`, which the MASS sees, or its `ground`."""
    path = resources.FOLDER / "atmospheres" / "demo.toml"
    settings = tomllib.loads(path.read_text(encoding="utf-8"))
    layers = [
        Layer(height_m=layer["height_km"] * 1e3, intensity=layer["J"], wind_m_s=layer["wind_m_s"])
        for layer in settings[part]
    ]
    changes = {name: value for name, value in settings.items() if not isinstance(value, list)}
    if part == "ground":
        changes["bursts_per_hour"] = 0  # they would all fall to its one layer
        return Weather(layers, **changes, seed=2 * seed + 1)
    return Weather(layers, **changes, seed=2 * seed)


class SimulatedSky:
    """A star behind changing layers, as a unit with these optics and detectors counts it.

    `start_s` is how far into its weather the sky is at the emulator's first series, and
    `pressure_hpa` is the site's, for dispersion.
    """

    def __init__(
        self,
        apertures: Apertures,
        response: Curve,
        detectors: Detectors,
        weather: Weather,
        seed: int = 0,
        start_s: float = 0.0,
        pressure_hpa: float = _EXAMPLE_SITE_HPA,
    ) -> None:
        self._apertures = apertures
        self._response = response
        self._detectors = detectors
        self._weather = weather
        self._start_s = start_s
        self._pressure_hpa = pressure_hpa
        self._ground = demo_weather(seed, "ground")
        self._rng = np.random.default_rng([seed, int(start_s)])
        self._twinkling = lru_cache(maxsize=1)(self._make_twinkling)
        self._dawn_began_s = math.inf

    def truth(self, start_s: float, end_s: float) -> Profile:
        """Return every layer of every second between these times, with its share of the mean."""
        times = np.arange(start_s, end_s).tolist()
        layers = [x for time_s in times for x in self._weather.layers_at(self._step_of(time_s))]
        return true_profile([replace(x, intensity=x.intensity / len(times)) for x in layers])

    def with_ground_layer(self, time_s: float) -> Profile:
        """Return what a DIMM sees: the layer at the ground, and then the others."""
        step_s = self._step_of(time_s)
        return true_profile([*self._ground.layers_at(step_s), *self._weather.layers_at(step_s)])

    def counts(self, view: View, time_s: float) -> Counts:
        switches = view.switches
        times_s = time_s + view.exposure_s * np.arange(view.exposures)
        self._dawn_began_s = min(self._dawn_began_s, time_s) if switches.twilight else math.inf
        light = np.zeros((view.exposures, 4))
        if not switches.mirror:
            light += self._skylight(view, times_s)
            if view.on_star and not switches.star_away:
                shares = view.on_star * ailments.transmission(times_s, self._apertures, switches)
                light += self._starlight(view, time_s) * shares
        stated = replace(self._detectors, exposure_s=view.exposure_s)
        pulses = view.tubes.pulses(light, view.exposure_s)
        counts = count_photons(pulses, ailments.ailing_detectors(stated, switches), self._rng)
        return ailments.as_received(counts, view.exposure_s, switches, self._rng)

    def _step_of(self, time_s: float) -> float:
        """Return the weather's time for this time of the emulator."""
        return self._start_s + _WEATHER_STEP_S * math.floor(time_s / _WEATHER_STEP_S + 1e-6)

    def _skylight(self, view: View, times_s: Array) -> Array:
        switches = view.switches
        target = view.target
        moon = 1.0 if switches.moon else target.moonlight
        sunlight = min(twilight_over_dark_sky(target.sun_altitude_deg), _BRIGHTEST_SKY)
        natural = 1 + sunlight + _FULL_MOON * moon
        dark_skies = np.full(len(times_s), natural)
        if switches.twilight:
            dark_skies += ailments.twilight(times_s[0] - self._dawn_began_s)
        if switches.lamp:
            dark_skies += ailments.lamplight(times_s)
        dark_sky = expected_counts(self._apertures, _DARK_SKY_MAGNITUDE, 0.0, view.exposure_s)
        light = np.outer(dark_skies, dark_sky)
        if switches.too_much_light:
            light += _DOME_LIGHT_PER_S * view.exposure_s
        return light

    def _starlight(self, view: View, time_s: float) -> Array:
        star = view.target
        airmass = max(view.target.airmass, 1.0)
        response = ailments.ailing_response(self._response, view.switches)
        weights = _weights(self._apertures, response, star.subclass, self._pressure_hpa)
        twinkling = self._twinkling(
            weights,
            round(airmass, 3),
            self._step_of(time_s),
            view.exposures,
            view.exposure_s,
            shaded=view.switches.vignetted,
        )
        relative_flux = ailments.scattered(twinkling.draw(self._rng), view.switches)
        typical = expected_counts(self._apertures, star.magnitude, airmass, view.exposure_s)
        steady = typical * _band_factor(response, star.subclass)
        scatter = np.array(self._detectors.scatter)
        light: Array = steady * (relative_flux + scatter / (1 - scatter))
        return light

    def _make_twinkling(
        self,
        weights: Weights,
        airmass: float,
        step_s: float,
        exposures: int,
        exposure_s: float,
        shaded: bool,
    ) -> Twinkling:
        layers = self._weather.layers_at(step_s)
        added_filters = ailments.dome_shade(self._apertures).added_filters if shaded else None
        return Twinkling(
            weights,
            layers,
            airmass,
            exposures,
            exposure_s,
            saturation=True,
            added_filters=added_filters,
        )


@lru_cache(maxsize=2)
def _weights(
    apertures: Apertures, response: Curve, subclass: float, pressure_hpa: float
) -> Weights:
    return Weights(apertures, response, subclass_spectrum(subclass), pressure_hpa)


@lru_cache(maxsize=32)
def _band_factor(response: Curve, subclass: float) -> float:
    """Return a star's flux in this band, over that of an A0 star of the same target magnitude."""
    wavelengths, shares = passband(response, FLAT)

    def flux(spectrum: Curve) -> float:
        return float(shares @ spectrum(wavelengths) / spectrum(np.array(_MAGNITUDE_WAVELENGTH_M)))

    return flux(subclass_spectrum(subclass)) / flux(subclass_spectrum(subclass_number("A0")))


class ReplayedSky:
    """Recorded counts, from the first exposure on the star. When they run out, the star is gone."""

    def __init__(self, counts: Counts, background: Array, seed: int = 0) -> None:
        self._counts = counts
        self._background = background
        self._played = 0
        self._rng = np.random.default_rng(seed)

    def counts(self, view: View, time_s: float) -> Counts:
        counts = self._rng.poisson(self._background, (view.exposures, 4)).astype(np.uint16)
        if view.on_star:
            recorded = self._counts[self._played : self._played + view.exposures]
            counts[: len(recorded)] = recorded
            self._played += view.exposures
        return counts
