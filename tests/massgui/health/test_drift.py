import numpy as np
import pytest

from massgui.pipeline.health.drift import find_drifts

NIGHTS = np.arange(30.0)


def drifts(truth, seed=0, noise=0.003, stated=0.003):
    values = truth + np.random.default_rng(seed).normal(0, noise, len(NIGHTS))
    return find_drifts(values, np.full(len(NIGHTS), stated), least_change=0.01)


@pytest.mark.parametrize("noise", [0.003, 0.01])
def test_a_steady_unit_seldom_seems_to_drift_even_if_its_errors_are_understated(noise):
    assert sum(bool(drifts(1.03, seed, noise=noise)) for seed in range(100)) <= 3


def test_a_step_is_dated_to_the_night():
    (drift,) = drifts(np.where(NIGHTS < 12, 1.03, 1.06))
    assert (drift.first, drift.last) == (12, 12)
    assert (drift.before, drift.after) == pytest.approx((1.03, 1.06), abs=0.003)


def test_a_creep_is_dated_to_its_start_and_not_to_its_middle():
    (drift,) = drifts(1.03 + 0.005 * (NIGHTS - 19).clip(min=0))
    assert drift.first == pytest.approx(20, abs=1)
    assert drift.after == pytest.approx(1.08, abs=0.005)


def test_a_step_during_a_gap_is_dated_to_the_first_night_after_it():
    (drift,) = drifts(np.select([NIGHTS < 4, NIGHTS < 27], [1.03, np.nan], 1.08))
    assert drift.first == 27


def test_a_tube_that_went_bad_and_was_replaced_shows_both_changes():
    worse, better = drifts(np.where((NIGHTS >= 10) & (NIGHTS < 18), 1.10, 1.03))
    assert (worse.first, better.first) == (10, 18)
    assert (worse.after, better.before, better.after) == pytest.approx((1.1, 1.1, 1.03), abs=0.004)


def test_one_odd_night_is_no_drift():
    assert drifts(np.where(NIGHTS == 28, 1.2, 1.03)) == []


def test_a_change_too_small_to_matter_is_not_reported():
    assert drifts(np.where(NIGHTS < 15, 1.03, 1.035), noise=1e-4, stated=1e-4) == []
