"""The preset instruments, and counts simulated for them."""

import tomllib
from functools import cache

import numpy as np

import resources
from restoration import Apertures, Curve, Detectors, Weights, count_moments, star_spectrum
from restoration.optics.photometry import expected_counts
from restoration.simulation.photons import count_photons
from restoration.simulation.scintillation import relative_flux

DETECTORS = Detectors((16e-9, 18e-9, 15e-9, 17e-9), (1.03, 1.02, 1.04, 1.01))
DARK = np.zeros(4)


def read_curve(path):
    nm, values = np.loadtxt(path).T
    return Curve(tuple(nm * 1e-9), tuple(values))


def read_apertures(path):
    optics = tomllib.loads(path.read_text(encoding="utf-8"))["optics"]
    return Apertures.from_segmentator(
        optics["inner_mm"], optics["outer_mm"], optics["magnification"]
    )


def preset_response(name):
    return read_curve(resources.FOLDER / "responses" / f"{name}.crv")


@cache
def preset(name):
    """The weights of a preset instrument for an A0 star."""
    apertures = read_apertures(resources.FOLDER / "instruments" / f"{name}.toml")
    return Weights(apertures, preset_response(name), star_spectrum("A0V"))


def twinkle(weights, seconds, seed, airmass=1.0):
    """Relative flux per millisecond, from the layers of each second."""
    rng = np.random.default_rng(seed)
    return np.vstack([relative_flux(weights, x, airmass, 1000, 1e-3, rng) for x in seconds])


def observe(weights, flux, magnitude, seed, detectors=DETECTORS, background=DARK):
    """Each second's moments for a star that twinkles like `flux`."""
    scatter = np.array(detectors.scatter)
    star = expected_counts(weights.apertures, magnitude, 1.0, 1e-3)
    pulses = star * (flux + scatter / (1 - scatter)) + background
    return count_moments(count_photons(pulses, detectors, np.random.default_rng(seed)))
