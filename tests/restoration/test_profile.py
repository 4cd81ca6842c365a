import numpy as np
import pytest

from restoration import Profile
from restoration.layers.grids import GRIDS_M, regridding_matrix
from tests.restoration.support.reference import read_truth


def profile(heights_m, intensities, covariance=None):
    covariance = np.zeros((len(heights_m),) * 2) if covariance is None else covariance
    return Profile(*(np.array(x, dtype=float) for x in (heights_m, intensities, covariance)))


@pytest.mark.parametrize("name", ["P10", "P25", "P50", "P75", "P90"])
def test_integrals_match_those_published_for_scidar(shared, name):
    folder, options = shared / "real/paranal", {"delimiter": ",", "names": True, "dtype": None}
    table = np.genfromtxt(folder / "scidar-profiles.csv", **options)
    published = {row[0]: row for row in np.genfromtxt(folder / "scidar-published.csv", **options)}
    heights, intensities = table["height_km"] * 1e3, table[f"J_{name}"]
    lifted = profile(heights + 500, intensities)  # the published seeing includes the ground
    ours = lifted.seeing_free_arcsec.value, profile(heights, intensities).theta0_arcsec.value
    assert ours == pytest.approx(tuple(published[name])[1:], rel=0.01)


@pytest.mark.parametrize("sky", ["single", "layered", "paranal", "strong"])
def test_integrals_match_the_reference_skies(sky):
    truth = read_truth(sky)
    ours = profile(*np.transpose([(x["height_km"] * 1e3, x["J"]) for x in truth["layers"]]))
    assert ours.seeing_free_arcsec.value == pytest.approx(truth["seeing_free_arcsec"], rel=0.002)
    assert ours.theta0_arcsec.value == pytest.approx(truth["theta0_arcsec"], rel=0.002)


def test_one_layer_has_the_textbook_integrals():
    layer = profile([8000], [1e-13])
    r0 = (1e-13 / 1.5e-14) ** -0.6
    assert layer.seeing_free_arcsec.value == pytest.approx(2e7 * 1e-13**0.6, rel=0.01)
    assert layer.theta0_arcsec.value == pytest.approx(0.314 * r0 / 8000 * 206265, rel=0.01)
    assert layer.mean_height_m == pytest.approx(8000)


def test_nodes_under_half_a_kilometre_are_not_free_atmosphere():
    both, upper = profile([350, 500], [9e-13, 1e-13]), profile([500], [1e-13])
    assert both.seeing_free_arcsec == upper.seeing_free_arcsec


def test_an_empty_profile_has_no_integrals():
    empty = profile([1000, 8000], [0, 0])
    assert np.isnan([*empty.seeing_free_arcsec, *empty.theta0_arcsec, empty.mean_height_m]).all()


def test_errors_of_integrals_match_random_draws():
    mean, covariance = [6e-14, 4e-14], 1e-30 * np.array([[9, -5.4], [-5.4, 4]])
    draws = np.random.default_rng(0).multivariate_normal(mean, covariance, 2000, method="cholesky")
    stated = profile([4000, 8000], mean, covariance)
    assert stated.correlations == pytest.approx(np.array([[1, -0.9], [-0.9, 1]]))
    for name in ("seeing_free_arcsec", "theta0_arcsec"):
        values = [getattr(profile([4000, 8000], draw), name).value for draw in draws]
        assert getattr(stated, name).error == pytest.approx(np.std(values), rel=0.05)


@pytest.mark.parametrize("grid", [*GRIDS_M.values(), (3000,), (40000, 50000)])
def test_regridding_keeps_the_total_and_its_error(grid):
    rng = np.random.default_rng(0)
    root = rng.normal(size=(15, 15))
    old = profile(GRIDS_M["15"], rng.random(15), root @ root.T)
    new = old.regridded(grid)
    assert tuple(new.heights_m) == grid
    assert (new.intensities >= 0).all()
    assert new.intensities.sum() == pytest.approx(old.intensities.sum())
    assert new.covariance.sum() == pytest.approx(old.covariance.sum())


def test_regridding_keeps_theta0_and_uses_only_the_nodes_around_a_layer():
    old = profile([5600], [1e-13])
    new = old.regridded(GRIDS_M["6"])
    assert new.theta0_arcsec.value == pytest.approx(old.theta0_arcsec.value)
    assert tuple(new.heights_m[new.intensities > 0]) == (4000, 8000)


def test_regridding_to_the_same_grid_changes_nothing():
    assert np.array_equal(regridding_matrix(GRIDS_M["12"], GRIDS_M["12"]), np.eye(12))


def test_regridding_refuses_a_bad_grid():
    with pytest.raises(ValueError, match="out of order"):
        profile([5600], [1e-13]).regridded([8000, 4000])
