from dataclasses import replace

import numpy as np
import pytest

from restoration import Apertures, Curve, Recipe, Weights, count_moments, restore
from restoration.counting.moments import LAG_0, MEANS
from restoration.layers.grids import GRIDS_M
from restoration.methods import METHODS
from restoration.simulation.atmosphere import Layer
from tests.restoration.support.bench import DETECTORS, observe, twinkle
from tests.restoration.support.reference import read_moments, read_truth


@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_the_layers(mass, minute, method):
    result = restore(minute, mass, DETECTORS, Recipe(GRIDS_M["6"], method))
    assert (result.flags, result.samples) == ((), 60)
    layers = result.profile.intensities / 1e-14
    assert set(np.argsort(layers)[-2:]) == {2, 4}
    assert [layers[1:4].sum(), layers[4]] == pytest.approx([6, 4], rel=0.25)
    # N3 fits the small AB index too high: that is its false low layers.
    assert result.fitted_indices == pytest.approx(result.indices, rel=0.05, abs=0.001)


@pytest.mark.parametrize("sky", ["single", "pair", "bright", "layered", "paranal"])
def test_weak_wave_optics_skies_give_their_integrals(reference, sky):
    truth = read_truth(sky)
    result = restore(
        read_moments(sky),
        reference,
        DETECTORS,
        background=truth["background"],
        airmass=1 / np.cos(np.radians(truth["zenith_angle_deg"])),
    )
    assert result.flags == ()
    # N3 turns noise into low layers, which adds 12% to the seeing of the weakest sky.
    assert result.profile.seeing_free_arcsec.value == pytest.approx(
        truth["seeing_free_arcsec"], rel=0.15
    )
    assert result.profile.theta0_arcsec.value == pytest.approx(truth["theta0_arcsec"], rel=0.1)


@pytest.mark.parametrize(("seconds", "flags"), [(14, ("few_samples",)), (15, ())])
def test_a_quarter_of_the_seconds_is_needed(mass, minute, seconds, flags):
    result = restore(minute[:seconds], mass, DETECTORS, expected_samples=60)
    assert result.flags == flags
    assert (result.profile is None) == bool(flags)
    assert result.indices is not None


def test_nothing_at_all_is_flagged(mass):
    result = restore([], mass, DETECTORS)
    assert (result.samples, result.flags, result.flux) == (0, ("few_samples",), None)
    assert np.isnan(result.degrees_of_freedom)


def test_the_sky_alone_is_no_star(mass):
    sky = np.array([0.2, 0.3, 1.0, 1.5])
    moments = count_moments(np.random.default_rng(0).poisson(sky, (20_000, 4)))
    result = restore(moments, mass, DETECTORS, background=sky)
    assert (result.flags, result.profile) == (("no_star",), None)
    assert result.flux == pytest.approx(np.zeros(4), abs=0.05)


def test_a_lamp_does_not_scintillate(mass):
    moments = observe(mass, np.ones((30_000, 4)), magnitude=2, seed=0)
    assert restore(moments, mass, DETECTORS).flags == ("no_scintillation",)


@pytest.mark.parametrize(
    ("column", "factor", "flag"),
    [
        (MEANS.start + 1, 0.0, "dead_channel_B"),
        (MEANS.start + 2, 0.1, "dead_channel_C"),
        (LAG_0.start + 3, 0.0, "dead_channel_D"),  # stuck at one count
        (MEANS, 20.0, "too_bright"),
    ],
)
def test_a_faulty_channel_is_named(mass, minute, column, factor, flag):
    minute[:, column] *= factor
    result = restore(minute, mass, DETECTORS)
    assert (result.flags, result.profile) == ((flag,), None)


@pytest.mark.parametrize("factor", [0.0, 0.6, np.nan])
def test_a_few_bad_seconds_and_their_neighbours_are_left_out(mass, minute, factor):
    expected = restore(np.delete(minute, range(19, 26), axis=0), mass, DETECTORS)
    minute[20:25, MEANS] *= factor
    result = restore(minute, mass, DETECTORS)
    assert (result.flags, result.samples) == ((), 53)
    assert np.array_equal(result.profile.intensities, expected.profile.intensities)


@pytest.mark.parametrize("method", METHODS)
def test_a_bad_fit_is_flagged_and_keeps_its_numbers(mass, minute, method):
    wrong_grid = (500, 1000)
    result = restore(minute, mass, DETECTORS, Recipe(wrong_grid, method))
    assert result.flags == ("high_r2",)
    assert result.profile.intensities.any()
    lenient = Recipe(wrong_grid, method, max_r2=1.01 * result.r2)
    assert restore(minute, mass, DETECTORS, lenient).flags == ()


@pytest.mark.parametrize("airmass", [0.9, 7, np.nan])
def test_an_impossible_airmass_is_flagged(mass, minute, airmass):
    assert restore(minute, mass, DETECTORS, airmass=airmass).flags == ("bad_airmass",)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"method": "n4"}, "n3, n2, n1, p"),
        ({"discretisation": "cubic"}, "thin, constant, linear"),
        ({"damping": 1.1}, "from 0 to 1"),
        ({"heights_m": ()}, "1 to 50"),
        ({"heights_m": (0, 1000)}, "out of reach"),
        ({"heights_m": (2000, 1000)}, "out of order"),
        ({"heights_m": (500, 2000, 2000)}, "2 km is repeated"),
    ],
)
def test_a_bad_recipe_says_what_is_wrong(settings, words):
    with pytest.raises(ValueError, match=words):
        Recipe(**settings)


def test_the_winds_are_given_at_a_profiles_own_heights(mass, minute):
    result = restore(minute, mass, DETECTORS, Recipe(GRIDS_M["6"]))
    whole, speeds = result.wind.speeds_m_s(result.profile.heights_m)
    assert [whole.value, speeds[4]] == pytest.approx([10, 10], rel=0.15)


@pytest.mark.parametrize("sequence", [list, np.array])
def test_lists_and_arrays_serve_as_tuples_do(mass, minute, sequence):
    def layers(kind):
        rings = Apertures(kind(mass.apertures.inner_m), kind(mass.apertures.outer_m))
        response = Curve(kind([400e-9, 470e-9, 560e-9]), kind([0, 1, 0]))
        detectors = replace(DETECTORS, non_poisson=kind(DETECTORS.non_poisson))
        recipe = Recipe(kind(GRIDS_M["6"]))
        return restore(minute, Weights(rings, response), detectors, recipe).profile.intensities

    assert layers(sequence) == pytest.approx(layers(tuple), rel=1e-9, abs=0)


def test_a_tracking_jump_that_hardly_moves_the_mean_is_left_out(mass):
    flux = twinkle(mass, [[Layer(9000, 5e-14, 12)]] * 30, seed=0)
    flux[10_400:10_480] *= 0.05
    result = restore(observe(mass, flux, 2.0, seed=1), mass, DETECTORS)
    assert (result.samples, result.flags) == (27, ())
