from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from restoration import Recipe
from restoration.accumulation import Observation, ProfileSolver
from restoration.calibration import calibrate
from restoration.corrections.lags import lagged_weights
from restoration.simulation.atmosphere import Layer
from tests.restoration.support.bench import DARK, DETECTORS, observe, preset
from tests.restoration.support.skies import Sky, widened

MASS = preset("mass")


@cache
def flux():
    layers = [Layer(900, 6e-14, 9), Layer(5000, 3e-14, 9), Layer(13000, 4e-14, 9)]
    return Sky(layers, instrument="mass").flux(240, seed=0)


def calibrated(true, magnitude, minutes=4):
    moments = np.split(observe(MASS, flux(), magnitude, 1, true), 4)[:minutes]
    solver = ProfileSolver(MASS, DETECTORS, Recipe(), 60, 1000)
    return calibrate([(solver, Observation(x, DARK, 1.0)) for x in moments])


@pytest.mark.parametrize("magnitude", [1.5, 4])
def test_right_constants_are_left_alone(magnitude):
    calibration = calibrated(DETECTORS, magnitude)
    assert calibration.advised.tolist() == [*DETECTORS.non_poisson, 0, 0, 0, 0]


def test_the_papers_scattered_light_in_b_is_found():
    calibration = calibrated(replace(DETECTORS, scatter=(0, 0.12, 0, 0)), 2)
    assert calibration.advised[5] == pytest.approx(0.12, abs=0.02)
    assert np.flatnonzero(calibration.advised != calibration.in_use).tolist() == [5]


def test_a_wrong_non_poisson_factor_is_found_on_a_faint_star():
    calibration = calibrated(replace(DETECTORS, non_poisson=(1.09, 1.02, 1.04, 1.01)), 4)
    assert calibration.advised[0] == pytest.approx(1.09, abs=0.02)
    assert np.flatnonzero(calibration.advised != calibration.in_use).tolist() == [0]


def test_too_few_accumulations_are_refused():
    with pytest.raises(ValueError, match="it takes 3"):
        calibrated(DETECTORS, 2, minutes=2)


def test_the_magnification_cannot_be_told():
    """Apertures k times wider see a layer k² times higher and k times faster in the same ratios."""
    usual = lagged_weights(MASS, np.array([5000.0]), 1.0, (0.01,), 1000)
    wider = lagged_weights(widened("mass", 1.2), np.array([7200.0]), 1.0, (0.012,), 1000)
    assert wider / usual == pytest.approx(1.2 ** (5 / 3), rel=1e-3)
