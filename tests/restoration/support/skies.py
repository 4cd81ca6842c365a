"""Random skies by our own wave optics, and the errors of what is restored from them."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.stats import wasserstein_distance

from restoration import Apertures, Recipe, Weights, count_moments, restore, star_spectrum
from restoration.simulation.atmosphere import Layer, true_profile
from restoration.simulation.frozen_flow import wave_optics_flux
from restoration.simulation.photons import count_photons
from tests.restoration.support.bench import DETECTORS, preset, preset_response

GRID_M = (500, 750, 1000, 1500, 2000, 3000, 4000, 6000, 8000, 12000, 16000, 24000)
SKY_IN_D = 1.5  # counts per ms


@cache
def widened(instrument, factor, pressure_hpa=0.0):
    rings = preset(instrument).apertures
    wider = (tuple(factor * d for d in x) for x in (rings.inner_m, rings.outer_m))
    return Weights(
        Apertures(*wider), preset_response(instrument), star_spectrum("A0V"), pressure_hpa
    )


@dataclass(frozen=True, eq=False)
class Sky:
    layers: list[Layer]
    airmass: float = 1.0
    counts_in_d: float = 500.0  # per ms
    instrument: str = "mass-dimm"
    widening: float = 1.0
    exposure_s: float = 1e-3
    pressure_hpa: float = 0.0

    @property
    def weights(self):
        return widened(self.instrument, self.widening, self.pressure_hpa)

    @property
    def detectors(self):
        return replace(DETECTORS, exposure_s=self.exposure_s)

    @property
    def exposures(self):
        return round(1 / self.exposure_s)

    @property
    def shares(self):
        """Each channel's counts per exposure for one count per ms in D."""
        areas = preset(self.instrument).apertures.areas_m2
        return areas / areas[3] * self.exposure_s * 1e3

    @property
    def truth(self):
        return truth_of(self.layers)

    def flux(self, seconds, seed):
        return wave_optics_flux(
            self.weights.apertures,
            preset_response(self.instrument),
            self.layers,
            seconds,
            np.random.default_rng([seed, 1]),
            spectrum=star_spectrum("A0V"),
            airmass=self.airmass,
            exposures=self.exposures,
            exposure_s=self.exposure_s,
            pressure_hpa=self.pressure_hpa,
        )

    def moments(self, flux, seed):
        pulses = self.shares * (self.counts_in_d * flux + SKY_IN_D)
        counts = count_photons(pulses, self.detectors, np.random.default_rng([seed, 2]))
        return count_moments(counts, self.exposures)

    def observe(self, seconds=60, seed=0):
        return self.moments(self.flux(seconds, seed), seed)

    def restore(self, moments, method, **recipe):
        return restore(
            moments,
            self.weights,
            self.detectors,
            Recipe(GRID_M, method, **recipe),
            background=SKY_IN_D * self.shares,
            airmass=self.airmass,
            exposures=self.exposures,
        )


def random_sky(seed, **settings):
    """One to nine layers, with an index in A from 0.015 to 0.6 and 120 to 2500 counts/ms in D.

    Strong skies have one wind, since only then is the simulator exact.
    """
    rng = np.random.default_rng([seed, 0])
    count = rng.choice([1, 2, 2, 2, 3, 3, 4, 5, 9])
    heights = np.sort(600 * 30 ** rng.random(count))
    heights[-1] = max(heights[-1], rng.uniform(3000, 16000))
    index, airmass = 0.015 * 40 ** rng.random(), rng.uniform(1, 1.35)
    winds = np.full(count, 6 * 4.5 ** rng.random())
    if index < 0.15 and rng.random() < 0.7:
        winds[heights < 3000] = 4 * 4 ** rng.random()
        winds[(heights > 7000) & (heights < 13000)] = rng.uniform(15, 45)
    shares = rng.dirichlet(np.full(count, 2.0))
    intensities = shares * index / (preset("mass-dimm").at(heights, airmass)[0] @ shares)
    layers = [Layer(*map(float, x)) for x in zip(heights, intensities, winds, strict=True)]
    return Sky(layers, airmass, 120 * 21 ** rng.random(), **settings)


def truth_of(layers):
    profile = true_profile(layers)
    wind_moment = sum(x.intensity * x.wind_m_s ** (5 / 3) for x in layers)
    return {
        "heights_m": profile.heights_m,
        "intensities": profile.intensities,
        "seeing": profile.seeing_free_arcsec.value,
        "theta0": profile.theta0_arcsec.value,
        "tau0": 1e3 * (2.914 * (2 * np.pi / 500e-9) ** 2 * wind_moment) ** -0.6,
    }


def errors(intensities, theta0, tau0, truth):
    """J, θ0 and τ0 in per cent, and the octaves that the turbulence must move to be right.

    The arguments have a row for each accumulation on GRID_M, and their mean is judged.
    """
    mean = np.mean(intensities, axis=0)
    octaves = np.log2(GRID_M), np.log2(truth["heights_m"])
    theta0, tau0 = (np.mean(np.power(x, -5 / 3)) ** -0.6 for x in (theta0, tau0))
    return np.array(
        [
            100 * (mean.sum() / truth["intensities"].sum() - 1),
            wasserstein_distance(*octaves, mean, truth["intensities"]),
            100 * (theta0 / truth["theta0"] - 1),
            100 * (tau0 / truth["tau0"] - 1),
        ]
    )


def result_errors(results, truth):
    return errors(
        [x.profile.intensities for x in results],
        [x.profile.theta0_arcsec.value for x in results],
        [x.wind.tau0_ms.value for x in results],
        truth,
    )
