"""The results of Kornilov & Kornilov (arXiv:1005.4658), on a simulated night."""

import numpy as np
import pytest

from restoration.layers.grids import GRIDS_M
from tests.restoration.support import experiments as paper
from tests.restoration.support.experiments import night, r2, seeing


def test_a_layer_on_a_node_is_restored_exactly():
    response = paper.noiseless(GRIDS_M["6"])
    assert response.shares == pytest.approx(np.eye(6), abs=1e-9)
    assert response.r2.max() < 1e-12


def test_between_nodes_the_total_is_about_5_percent_high():
    assert paper.excess_between_nodes() == pytest.approx(0.05, abs=0.025)


def test_a_layer_at_25_km_lands_on_the_top_node_too_strong():
    (shares,) = paper.noiseless([25000]).shares
    assert shares[-1] == pytest.approx(1.5, abs=0.15)
    assert not shares[:-1].any()


def test_with_noise_the_inner_layers_of_12_peak_near_three_quarters():
    assert paper.inner_peaks() == pytest.approx(np.full(10, 0.75), abs=0.10)


def test_p_never_fits_better_than_n1_and_sometimes_worse():
    ratios = r2(night("p")) / r2(night("n1"))
    assert ratios.min() >= 1 - 1e-9
    assert ratios.max() > 1.06


def test_p_and_n1_agree_on_the_seeing():
    assert paper.rms(seeing(night("p")) - seeing(night("n1"))) < 0.02


def test_n3_leaves_far_fewer_empty_layers_than_n1():
    assert paper.empty_share(night("n3")) < paper.empty_share(night("n1")) / 10


def test_n3_has_smaller_errors_than_n2():
    assert (paper.median_errors(night("n3")) < paper.median_errors(night("n2"))).all()


def test_the_top_layer_hardly_depends_on_the_accumulation():
    assert paper.top_layer_range(averaged_to_s=240) < 0.01
    # Here the medians are of 12 to 144 values of a changing sky, and differ by chance too.
    assert paper.top_layer_range() < 0.10


def test_6_and_12_layers_agree_on_the_free_seeing_in_every_minute():
    assert seeing(night(grid="12")) == pytest.approx(seeing(night(grid="6")), rel=0.03)


@pytest.mark.parametrize("grid", ["14", "15"])
def test_lower_nodes_take_a_faint_stars_noise_from_the_half_kilometre(grid):
    without = paper.faint_star_excess("12")[0]
    at_250, at_350, at_500 = paper.faint_star_excess(grid)[:3]
    assert without > 3e-14
    assert abs(at_500) < without / 4
    assert at_250 + at_350 > without


def test_scattered_light_spoils_the_fit_until_it_is_entered():
    clean, ignored, entered = paper.scattered_light()
    assert np.median(r2(ignored)) > 5 * np.median(r2(clean))
    assert paper.misplaced_share(ignored, clean) > 0.3
    assert np.median(r2(entered)) == pytest.approx(np.median(r2(clean)), rel=0.1)
    assert paper.misplaced_share(entered, clean) < paper.misplaced_share(ignored, clean) / 5
