"""Saturation and wind, against wave optics and closed forms."""

from functools import cache

import numpy as np
import pytest

from restoration import Recipe
from restoration.accumulation import Observation, ProfileSolver
from restoration.corrections.lags import lagged_weights
from restoration.corrections.saturation import TABLE
from restoration.methods import METHODS
from restoration.simulation.atmosphere import Layer
from restoration.simulation.saturation_table import make_table
from restoration.simulation.scintillation import relative_flux
from tests.restoration.support.bench import DARK, DETECTORS, observe, preset
from tests.restoration.support.skies import GRID_M, Sky, result_errors

STRONG = [Layer(1800, 2e-13, 17), Layer(9500, 5e-13, 17)]
JET = [Layer(1200, 5e-14, 6), Layer(12000, 4e-14, 45)]
SKIES = {
    "strong": Sky(STRONG, 1.1, 900),
    "strong, wide": Sky(STRONG, 1.1, 900, widening=1.45),
    "strong, original MASS": Sky(STRONG, 1.1, 900, "mass"),
    "jet": Sky(JET, 1.0, 1500),
    "jet, 2 ms": Sky([JET[0], Layer(12000, 4e-14, 30)], 1.0, 1500, exposure_s=2e-3),
}


@cache
def minute(name):
    return SKIES[name].observe(40)


@pytest.mark.parametrize("name", SKIES)
def test_refined_finds_the_truth_of_wave_optics(name):
    sky = SKIES[name]
    result = sky.restore(minute(name), "refined")
    assert result.flags == ()
    assert (np.abs(result_errors([result], sky.truth)) < [8, 0.45, 4, 9]).all()


def test_weak_theory_overstates_strong_turbulence_and_lowers_it():
    sky = SKIES["strong"]
    weak, corrected = (sky.restore(minute("strong"), "n3", saturation=x) for x in (False, True))
    assert result_errors([weak], sky.truth)[0] > 15 > 2 * result_errors([corrected], sky.truth)[0]
    assert weak.profile.mean_height_m < 0.85 * corrected.profile.mean_height_m


@pytest.mark.parametrize(("height_m", "intensity"), [(9500, 2e-12), (9500, 4e-12), (18000, 4e-12)])
def test_scintillation_past_the_calibrated_range_is_flagged(height_m, intensity):
    sky = Sky([Layer(height_m, intensity, 7)], counts_in_d=900)
    assert "strong_scintillation" in sky.restore(sky.observe(12), "n3").flags


def test_an_exposure_that_blurs_most_of_the_signal_away_is_flagged():
    sky = Sky([Layer(8000, 1e-13, 35)], counts_in_d=900, exposure_s=8e-3)
    assert "blurred" in sky.restore(sky.observe(20), "n3").flags


@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_the_time_constant_and_each_strong_layers_wind(method):
    wind = SKIES["jet"].restore(minute("jet"), method).wind
    assert wind.tau0_ms.value == pytest.approx(SKIES["jet"].truth["tau0"], rel=0.05)
    whole, speeds = wind.speeds_m_s(GRID_M)
    assert whole.value == pytest.approx((5 / 9 * 6 ** (5 / 3) + 4 / 9 * 45 ** (5 / 3)) ** 0.6, 0.08)
    assert speeds[GRID_M.index(12000)] == pytest.approx(45, rel=0.1)
    assert np.isnan(speeds[GRID_M.index(4000)])  # nothing is there


def test_a_slow_layer_loses_to_each_lag_as_its_square():
    """c0 - c2 is then four times c0 - c1, and c0 itself is the weighting function."""
    mass = preset("mass")
    lagged = lagged_weights(mass, np.array([7000.0]), 1.0, (2e-4,), 10**7)[:, 0]
    assert lagged[:10] == pytest.approx(mass.at(7000)[:, 0], rel=1e-3)
    assert lagged[20:] == pytest.approx(4 * lagged[10:14], rel=0.01)


def test_the_quick_simulator_saturates_as_wave_optics_does():
    sky, rng = SKIES["strong"], np.random.default_rng(0)

    def indices(saturation):
        series = (
            relative_flux(sky.weights, STRONG, 1.1, 1000, 1e-3, rng, saturation) for _ in range(60)
        )
        return sky.restore(sky.moments(np.vstack(list(series)), 0), "n3").indices

    known = sky.restore(minute("strong"), "n3").indices
    assert indices(True) == pytest.approx(known, rel=0.1)
    assert indices(False) != pytest.approx(known, rel=0.15)


def test_the_shipped_table_is_what_its_command_makes():
    with np.load(TABLE) as shipped:
        made = make_table(skies=720, first=1)
        assert np.sqrt(made["strong"][:, 0]) == pytest.approx(shipped["strong_rms"][:, 0], rel=0.01)


@pytest.mark.parametrize("method", ["n3", "n2", "refined"])
def test_accumulations_restored_together_give_exactly_what_each_gives_alone(method):
    mass, recipe = preset("mass"), Recipe(method=method)
    rng = np.random.default_rng(1)
    flux = np.vstack([relative_flux(mass, JET, 1, 1000, 1e-3, rng) for _ in range(100)])
    parts = np.split(observe(mass, flux, 2.0, seed=0), 5)
    parts[1][5] = 0
    parts[2][:] = parts[2][0]  # its covariance is singular
    night = [Observation(x, DARK, 1 + n / 10) for n, x in enumerate(parts)]
    solver = ProfileSolver(mass, DETECTORS, recipe, 20, 1000)
    together = solver.restore(night)
    assert [bool(x.profile) for x in together] == [True, True, False, True, True]
    for one, observation in zip(together, night, strict=True):
        (alone,) = solver.restore([observation])
        assert (one.flags, one.samples) == (alone.flags, alone.samples)
        if one.profile:
            assert np.array_equal(one.profile.intensities, alone.profile.intensities)
            assert one.wind.tau0_ms == alone.wind.tau0_ms


def test_refined_gives_an_empty_layer_an_upper_limit():
    sky = Sky([Layer(4000, 1e-13, 12)], counts_in_d=2000)
    profile = sky.restore(sky.observe(30), "refined").profile
    empty = profile.intensities < 1e-17
    assert empty.any()
    assert (profile.errors[empty] > 1e-16).all()
    assert ((profile.errors > 0) & (profile.errors < 2e-14)).all()


def test_dispersion_is_what_wave_optics_makes_of_a_low_star():
    sky = Sky([Layer(12000, 4e-15, 10)], 1.9, 8000, "mass", pressure_hpa=740)
    measured = sky.restore(sky.observe(20), "n3").indices
    dispersed, plain = (4e-15 * x.at(12000, 1.9)[:, 0] for x in (sky.weights, preset("mass")))
    noise = 1e-4  # of the photons in A and B
    assert measured == pytest.approx(dispersed, rel=0.08, abs=noise)
    assert measured != pytest.approx(plain, rel=0.25, abs=noise)
