import numpy as np
import pytest

from restoration import Detectors, count_moments
from restoration.counting.indices import scintillation_indices, star_counts, true_counts
from restoration.simulation.photons import count_photons

DEPTHS = np.array([0.4, 0.3, 0.2, 0.1])
INDICES = np.array([0.4, 0.3, 0.2, 0.1, 0.1, 0.2, 0.3, 0.1, 0.2, 0.1]) ** 2 / 2
STAR = np.array([100, 200, 400, 800])


def test_dead_time_is_undone():
    detectors = Detectors(dead_time_s=(100e-9,) * 4)
    counts = true_counts(np.array([0, 1000 / 1.1, 5000, 10001]), detectors)
    assert counts == pytest.approx([0, 1000, 10000, np.nan], nan_ok=True)


def test_sky_and_scattered_light_are_not_the_star():
    detectors = Detectors(scatter=(0, 0.12, 0, 0))
    star = star_counts(np.full(4, 100.0), detectors, np.array([0, 3.0, 3.0, 0]))
    assert star == pytest.approx([100, 85, 97, 100])


@pytest.mark.parametrize(
    ("fault", "sky"),
    [
        ({"dead_time_s": (60e-9,) * 4}, 0),
        ({"non_poisson": (1.3,) * 4}, 0),
        ({"scatter": (0, 0.12, 0, 0)}, 0),
        ({}, 30),
    ],
)
def test_each_correction_is_needed_and_brings_back_the_lights_own_indices(fault, sky):
    detectors, background = Detectors(**fault), np.full(4, float(sky))
    scatter = np.array(detectors.scatter)
    flux = 1 + np.outer(np.sin(2 * np.pi * np.arange(100_000) / 200), DEPTHS)
    pulses = STAR * (flux + scatter / (1 - scatter)) + background
    moments = count_moments(count_photons(pulses, detectors, np.random.default_rng(0)))
    # The correction to zero exposure is for the light, and must not touch the photon noise.
    corrected = scintillation_indices(moments, detectors, background).mean(axis=0)
    uncorrected = scintillation_indices(moments, Detectors(), np.zeros(4)).mean(axis=0)
    assert corrected == pytest.approx(INDICES, rel=0.01, abs=3e-4)
    assert uncorrected != pytest.approx(INDICES, rel=0.05, abs=3e-4)


def test_the_exposures_blur_is_undone_for_slow_changes():
    instants = (np.arange(20_000) + 0.5) / 20
    wave = np.sin(2 * np.pi * instants / 10).reshape(1000, 20).mean(axis=1)
    moments = count_moments(1e9 * (1 + np.outer(wave, DEPTHS)))
    assert wave.var() < 0.97 / 2
    assert scintillation_indices(moments, Detectors(), np.zeros(4))[0] == pytest.approx(
        INDICES, rel=0.004
    )
