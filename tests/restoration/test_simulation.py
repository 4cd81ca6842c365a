import numpy as np
import pytest
from scipy.special import j0

from restoration import Detectors, count_moments
from restoration.counting.moments import LAG_0, LAG_1, LAG_2
from restoration.optics.weights import FREQUENCIES, covariance_terms
from restoration.simulation.atmosphere import Layer, Weather
from restoration.simulation.photons import count_photons
from tests.restoration.support.bench import twinkle


def frozen_flow_covariances(weights, layers, airmass, lag):
    """In time rather than in frequency: J0(2π f V τ), averaged over both exposures."""
    offsets = np.linspace(-1, 1, 41)
    total = np.zeros(10)
    for layer in layers:
        phases = 2 * np.pi * layer.wind_m_s * 1e-3 * np.outer(lag + offsets, FREQUENCIES)
        memory = np.average(j0(phases), axis=0, weights=1 - np.abs(offsets))
        total += layer.intensity * memory @ covariance_terms(weights, layer.height_m, airmass)
    return total


@pytest.mark.parametrize(
    ("layers", "airmass"),
    [([Layer(10000, 8e-14, 35)], 1.0), ([Layer(1000, 1e-13, 8), Layer(6000, 5e-14, 20)], 1.5)],
)
def test_light_has_the_covariances_of_theory_between_apertures_and_in_time(mass, layers, airmass):
    flux = twinkle(mass, [layers] * 100, seed=0, airmass=airmass)
    (moments,) = count_moments(flux, len(flux))
    theory = [frozen_flow_covariances(mass, layers, airmass, lag) for lag in range(3)]
    assert flux.mean(axis=0) == pytest.approx(1, abs=0.005)
    assert moments[LAG_0] == pytest.approx(theory[0], rel=0.03, abs=3e-4)
    assert moments[LAG_1] == pytest.approx(theory[1], rel=0.03, abs=6e-4)
    assert moments[LAG_2] == pytest.approx(theory[2][:4], rel=0.03, abs=6e-4)


def test_counters_have_their_dead_time_and_excess_noise():
    detectors = Detectors(dead_time_s=(0, 0, 50e-9, 50e-9), non_poisson=(1, 1.2, 1, 1.2))
    counts = count_photons(np.full((100_000, 4), 500.0), detectors, np.random.default_rng(0))
    live = np.array([1, 1, 1 / 1.025, 1 / 1.025])
    assert counts.mean(axis=0) == pytest.approx(500 * live, rel=1e-3)
    assert counts.var(axis=0) == pytest.approx(
        np.array(detectors.non_poisson) * 500 * live**3, rel=0.02
    )


def test_still_weather_keeps_its_layers():
    layers = [Layer(1000, 1e-14, 5), Layer(9000, 2e-14, 30)]
    assert Weather(layers).layers_at(1234.5) == layers


def test_weather_wanders_as_much_as_it_is_told():
    weather = Weather([Layer(1000, 1.0, 10)], drift=0.15, variability=0.5)
    layers = [weather.layers_at(time)[0] for time in np.arange(0, 1e6, 997)]
    assert np.std(np.log([x.height_m for x in layers])) == pytest.approx(0.15, rel=0.15)
    assert np.std(np.log([x.intensity for x in layers])) == pytest.approx(0.5, rel=0.15)


def test_weather_depends_only_on_seed_and_time():
    first, again, other = (Weather([Layer(1000, 1.0, 10)], 0.1, 0.5, 6, seed) for seed in (1, 1, 2))
    first.layers_at(9000)
    assert first.layers_at(450) == again.layers_at(450) != other.layers_at(450)
