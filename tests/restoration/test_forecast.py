import numpy as np
import pytest

from restoration import Recipe, Weights, restore, star_spectrum
from restoration.design.forecast import TYPICAL_LAYERS, forecast, unresolved_pairs
from restoration.layers.grids import GRIDS_M
from restoration.methods import METHODS
from restoration.optics.photometry import expected_counts
from restoration.simulation.atmosphere import Layer
from tests.restoration.support.bench import DETECTORS, observe, preset, preset_response, twinkle


@pytest.fixture(scope="module")
def typical_flux(mass):
    return twinkle(mass, [TYPICAL_LAYERS] * 600, seed=1)


def test_counts_follow_magnitude_extinction_and_exposure():
    apertures = preset("mass-dimm").apertures
    bright = expected_counts(apertures, 1.3, 1.0, 1e-3)
    assert bright[3] == pytest.approx(750, rel=0.05)
    assert expected_counts(apertures, 6.1, 2.0, 2e-3) == pytest.approx(bright / 50)


@pytest.mark.parametrize("magnitude", [1, 4])
def test_errors_match_the_scatter_of_simulated_accumulations(mass, typical_flux, magnitude):
    accumulations = np.split(observe(mass, typical_flux, magnitude, seed=2), 30)
    for method, grid in [("n3", "12"), ("n2", "6"), ("n1", "6")]:
        recipe = Recipe(GRIDS_M[grid], method)
        profiles = [restore(x, mass, DETECTORS, recipe).profile.intensities for x in accumulations]
        expected = forecast(mass, DETECTORS, recipe, magnitude, samples=20).errors
        ratios = expected / np.std(profiles, axis=0, ddof=1)
        # A scatter of 30 values is itself good to about 15%, and the forecast's draws to 10%.
        assert np.abs(np.log(ratios)).max() < np.log(1.8)
        assert np.median(ratios) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("magnitude", [1, 4])
def test_resolution_matches_that_of_a_simulated_lone_layer(mass, magnitude):
    flux = twinkle(mass, [[Layer(8000, 5e-14, 15)]] * 120, seed=3)
    profile = restore(observe(mass, flux, magnitude, seed=4), mass, DETECTORS).profile
    signals = profile.intensities * mass.at(profile.heights_m).sum(axis=0)
    spread = np.average(np.log2(profile.heights_m / 8000) ** 2, weights=signals) ** 0.5
    expected, node = forecast(mass, DETECTORS, Recipe(), magnitude), GRIDS_M["12"].index(8000)
    assert expected.spreads_octaves[node] == pytest.approx(spread, rel=0.2)


def test_four_times_the_time_halves_the_errors(mass):
    minute = forecast(mass, DETECTORS, Recipe(), 2).errors
    assert forecast(mass, DETECTORS, Recipe(), 2, samples=240).errors / minute == pytest.approx(0.5)
    longer = forecast(mass, DETECTORS, Recipe(), 2, base_time_s=4).errors
    assert (
        0.5 < np.median(longer / minute) < 0.9
    )  # less of a gain, since fewer layers are cut off at zero


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("layers", "magnitude"), [(1, -2), (50, -2), (6, 12)])
def test_extremes_give_finite_repeatable_numbers(mass, method, layers, magnitude):
    recipe = Recipe(tuple(np.geomspace(10, 50000, layers)), method)
    first, second = (forecast(mass, DETECTORS, recipe, magnitude) for _ in range(2))
    assert np.isfinite([first.errors, first.spreads_octaves]).all()
    assert np.array_equal(first.errors, second.errors)


def test_too_short_an_accumulation_has_no_forecast(mass):
    with pytest.raises(ValueError, match="lengthen"):
        forecast(mass, DETECTORS, Recipe(), 2, samples=4)


@pytest.mark.parametrize("instrument", ["mass", "mass-dimm"])
@pytest.mark.parametrize("star", ["B0V", "M2III"])
def test_only_crowded_nodes_are_unresolved(instrument, star):
    optics = preset(instrument).apertures, preset_response(instrument)
    weights = Weights(*optics, star_spectrum(star))
    assert not any(unresolved_pairs(weights, grid) for grid in [*GRIDS_M.values(), (4000,)])
    crowded = unresolved_pairs(weights, (250, 260, 2000, 4000, 4200, 4400, 8000))
    assert crowded == [(250, 260), (4000, 4200), (4200, 4400)]
