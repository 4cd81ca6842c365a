"""Each ailment is laid on simulated light, and must be found in the right place and size."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.stats import norm

from restoration import Recipe, count_moments, restore, star_spectrum
from restoration.diagnosis.history import History
from restoration.layers.profile import Estimate
from restoration.simulation.atmosphere import Layer
from restoration.simulation.frozen_flow import wave_optics_flux
from restoration.simulation.scintillation import Twinkling
from tests.restoration.support import ailments
from tests.restoration.support.bench import DETECTORS, preset_response
from tests.restoration.support.field import FieldSky
from tests.restoration.support.skies import truth_of

LAYERS = [Layer(1200, 5e-14, 7), Layer(5000, 3e-14, 13), Layer(10500, 4e-14, 22)]
SKY = FieldSky("mass-dimm", 1.05, {}, magnitude=1.8)


@cache
def light(seed=0):
    twinkling = Twinkling(SKY.weights, LAYERS, SKY.airmass, 1000, 1e-3, saturation=True)
    rng = np.random.default_rng(seed)
    return np.vstack([twinkling.draw(rng) for _ in range(60)])


def minute(ailment=ailments.sound, seed=0, sky=SKY, **settings):
    return count_moments(ailment(sky, light(seed % 3), np.random.default_rng(seed), **settings))


@cache
def sound():
    return SKY.restore([minute()])[0]


def test_a_sound_minute_has_no_finding():
    assert (sound().flags, sound().notes, sound().findings) == ((), (), ())


def test_a_strong_ground_layer_on_a_bright_star_is_no_fault_of_the_unit():
    sky = replace(SKY, magnitude=0.0, airmass=1.4)
    layers = [Layer(100, 2e-13, 5), Layer(10500, 2e-14, 22)]
    twinkling = Twinkling(sky.weights, layers, sky.airmass, 1000, 1e-3, saturation=True)
    rng = np.random.default_rng(0)
    lights = (np.vstack([twinkling.draw(rng) for _ in range(60)]) for _ in range(10))
    results = sky.restore([sky.moments(x, rng) for x in lights])
    assert [result.findings for result in results] == [()] * 10


@pytest.mark.parametrize("method", ["n3", "refined"])
@pytest.mark.parametrize(
    ("ailment", "settings", "cause", "channels", "better"),
    [
        (ailments.afterpulses, {"size": 0.1}, "detector_constants", "A", ("non_poisson", 1.13)),
        (ailments.scatter, {"size": 0.07, "channel": 2}, "scattered_light", "C", ("scatter", 0.07)),
        (ailments.crosstalk, {"size": 0.04, "receiver": 1, "sender": 2}, "crosstalk", "BC", None),
        (ailments.swapped, {"order": (0, 1, 3, 2)}, "swapped_channels", "CD", None),
        (ailments.swapped, {"order": (3, 1, 2, 0)}, "swapped_channels", "AD", None),
        (ailments.lamp, {"size": 0.12, "frequency_hz": 120}, "interference", "", None),
        (ailments.twilight, {"size": 0.15}, "stale_background", "", None),
    ],
)
def test_what_spoils_a_minute_is_flagged_by_name(
    method, ailment, settings, cause, channels, better
):
    (result,) = SKY.restore([minute(ailment, **settings)], method)
    (finding,) = result.findings
    assert (result.flags[0], finding.cause, finding.spoils) == (cause, cause, True)
    assert finding.channels == tuple(channels)
    assert all(f"hannel {name}" in finding.words for name in channels)
    if better:
        assert finding.better[:3] == (better[0], channels, pytest.approx(better[1], abs=0.02))


def test_a_longer_dead_time_is_found_on_a_bright_star_and_its_better_value_clears_it():
    sky = replace(SKY, magnitude=0.0)
    moments = minute(ailments.dead_time, sky=sky, size=25)
    (finding,) = sky.restore([moments])[0].findings
    assert finding.better[:3] == ("dead_time_ns", "D", pytest.approx(17 + 25, abs=8))
    mended = replace(DETECTORS, dead_time_s=(16e-9, 18e-9, 15e-9, 1e-9 * finding.better.value))
    assert sky.restore([moments], detectors=mended)[0].findings == ()


def test_a_shade_is_named_on_light_by_wave_optics():
    sky, rng = replace(SKY, edge_m=0.02), np.random.default_rng(0)
    optics = sky.weights.apertures, preset_response("mass-dimm")
    shaded = wave_optics_flux(
        *optics, [Layer(5000, 1e-13, 9)], 30, rng, spectrum=star_spectrum("A0V"), edge_m=sky.edge_m
    )
    (result,) = sky.restore([count_moments(ailments.shade(sky, shaded, rng))])
    assert [(x.cause, x.spoils) for x in result.findings] == [("shaded_aperture", True)]


def test_a_harmless_fault_is_only_noted():
    sky = replace(SKY, magnitude=1.0)
    minutes = [minute(ailments.afterpulses, x, sky, size=0.1, channel=3) for x in range(3)]
    result = sky.restore(minutes)[-1]
    assert (result.flags, result.notes) == ((), ("detector_constants",))


def test_a_small_fault_is_found_by_pooling_and_forgotten_as_soon_as_a_large_one_ends():
    small = [minute(ailments.afterpulses, seed, size=0.025) for seed in range(8)]
    assert not SKY.restore(small[-1:])[0].findings
    results = SKY.restore([*small, minute(ailments.scatter, size=0.1), minute(seed=9)])
    assert [[x.cause for x in result.findings][:1] for result in results[-3:]] == [
        ["detector_constants"],
        ["scattered_light"],
        [],
    ]


def test_one_wild_minute_of_a_lasting_fault_does_not_clear_its_flag():
    sizes = [0.035] * 8 + [0.12] + [0.035] * 3
    minutes = [minute(ailments.afterpulses, seed, size=size) for seed, size in enumerate(sizes)]
    assert {result.flags for result in SKY.restore(minutes)[7:]} == {("detector_constants",)}


def test_crosstalk_that_passes_for_a_dead_time_is_flagged_by_its_own_harm():
    sky = replace(SKY, magnitude=-1.0)
    results = sky.restore([minute(ailments.crosstalk, seed, sky, size=0.03) for seed in range(3)])
    assert [[x.spoils for x in result.findings] for result in results] == [[True]] * 3


def test_half_a_per_cent_of_crosstalk_on_a_faint_star_is_found_in_the_mean_of_thirty_minutes():
    sky = FieldSky("mass", 1.05, {}, magnitude=3.0)
    twinkling = Twinkling(sky.weights, [Layer(700, 6e-14, 7), *LAYERS[1:]], 1.05, 1000, 1e-3, True)
    rng = np.random.default_rng(0)
    lights = (np.vstack([twinkling.draw(rng) for _ in range(60)]) for _ in range(30))
    minutes = [count_moments(ailments.crosstalk(sky, x, rng, size=0.005)) for x in lights]
    results = sky.restore(minutes)
    (finding,) = results[-1].findings
    assert (results[0].findings, results[-1].flags) == ((), ("crosstalk",))
    assert (finding.channels, finding.size) == (("A", "B"), pytest.approx(0.005, abs=0.002))

    solver, history = sky.solver(), History()
    one_by_one = [solver.restore([sky.observation(x)], history)[0] for x in minutes]
    assert [x.flags for x in one_by_one] == [x.flags for x in results]


def test_a_replayed_minute_is_no_new_evidence():
    moments = minute(ailments.afterpulses, 7, size=0.025)
    assert not any(result.findings for result in SKY.restore([moments] * 30))


@pytest.mark.parametrize(
    ("ailment", "size", "cause"),
    [
        (ailments.cirrus, 0.08, "unsteady_flux"),
        (ailments.shake, 0.06, "unsteady_flux"),
        (ailments.sparks, 3, "interference"),
    ],
)
def test_weather_is_corrected_and_noted(ailment, size, cause):
    moments = minute(ailment, size=size)
    (result,) = SKY.restore([moments])
    assert (result.flags, result.notes) == ((), (cause,))
    assert result.theta0_arcsec.value == pytest.approx(sound().theta0_arcsec.value, rel=0.04)
    assert result.profile.intensities.sum() == pytest.approx(12e-14, rel=0.15)


def test_cloud_is_not_held_against_the_clear_minutes_after_it():
    cloudy = [minute(ailments.cirrus, seed, size=0.15) for seed in range(4)]
    results = SKY.restore([*cloudy, *(minute(seed=seed) for seed in range(4, 7))])
    assert [bool(result.findings) for result in results] == [True] * 4 + [False] * 3


def test_a_damaged_block_is_left_out():
    counts = ailments.sound(SKY, light(), np.random.default_rng(0))
    counts[20_000:20_016] = np.random.default_rng(1).integers(0, 4096, (16, 4))
    (result,) = SKY.restore([count_moments(counts)])
    assert (result.samples, result.flags, result.notes) == (59, (), ("interference",))


def test_without_the_corrections_nothing_is_taken_out_or_added():
    moments, recipe = minute(ailments.shake, size=0.06), Recipe(saturation=False)
    result = restore(moments, SKY.weights, DETECTORS, recipe, background=SKY.background)
    assert result.findings == ()
    assert result.theta0_arcsec.value < 0.92 * sound().theta0_arcsec.value
    assert result.seeing_free_arcsec == result.profile.seeing_free_arcsec
    assert np.isnan(result.seeing_free_unbiased_arcsec).all()


def test_n3_on_a_faint_star_has_an_unbiased_seeing_and_an_error_that_reaches_the_truth():
    sky, truth = replace(SKY, magnitude=3.0), truth_of(LAYERS)["seeing"]
    n3, refined = (sky.restore([minute(sky=sky)], method)[0] for method in ("n3", "refined"))
    assert n3.seeing_free_unbiased_arcsec == refined.seeing_free_unbiased_arcsec
    assert n3.seeing_free_unbiased_arcsec.value == pytest.approx(truth, rel=0.07)
    bias = n3.seeing_free_arcsec.value - truth
    assert bias > 3 * n3.profile.seeing_free_arcsec.error
    assert n3.seeing_free_arcsec.error == pytest.approx(bias, rel=0.5)


@pytest.mark.parametrize("bias", [0, 0.3, 1, 3, 30])
def test_an_error_with_a_bias_holds_68_per_cent_of_a_gaussian(bias):
    error = Estimate(5 + bias, 0.01).with_bias(Estimate(5, 1)).error
    assert norm.cdf(bias + error) - norm.cdf(bias - error) == pytest.approx(0.683, abs=0.02)


def test_refined_gives_no_weak_layer_a_vanishing_error():
    profile = sound().profile
    weak = profile.intensities < 0.01 * profile.intensities.sum()
    assert weak.any()
    assert (profile.errors[weak] > 0.003 * profile.intensities.sum()).all()
