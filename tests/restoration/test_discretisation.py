import numpy as np
import pytest

from restoration import Profile, Recipe, restore
from restoration.layers.grids import DISCRETISATIONS, GRIDS_M, thicknesses_m
from restoration.recipe import grid_weights
from tests.restoration.support.bench import DETECTORS

NODES = np.array(GRIDS_M["6"], dtype=float)
CN2 = 1e-17 * np.array([9.0, 4.0, 1.0, 0.5, 2.0, 0.3])
METRES = np.arange(0.5, 40000)


def cn2_by_metre(discretisation):
    if discretisation == "linear":
        return np.interp(METRES, [250, *NODES, 32000], [0, *CN2, 0])
    edges = 500 * 2.0 ** np.arange(-0.5, 6)
    return np.array([0, *CN2, 0])[np.digitize(METRES, edges)]


@pytest.mark.parametrize("name", ["constant", "linear"])
def test_thick_layers_act_as_the_same_air_cut_into_metres(mass, name):
    fine = cn2_by_metre(name)
    intensities = CN2 * thicknesses_m(NODES, name)
    matrix = grid_weights(mass, Recipe(GRIDS_M["6"], discretisation=name), 1.4)[0]
    profile = Profile(NODES, intensities, np.diag(intensities**2 / 100), name)
    assert intensities.sum() / fine.sum() == pytest.approx(1, rel=1e-3)
    assert matrix @ intensities == pytest.approx(mass.at(METRES, 1.4) @ fine, rel=1e-3)
    assert profile.cn2 / CN2 == pytest.approx(1)
    assert profile.cn2_errors / CN2 == pytest.approx(0.1)
    assert profile.mean_height_m == pytest.approx(
        np.average(METRES ** (5 / 3), weights=fine) ** 0.6, rel=1e-3
    )


def test_thin_layers_share_out_the_heights_between_them():
    assert thicknesses_m(NODES, "thin") == pytest.approx(NODES * (2**0.5 - 2**-0.5))


@pytest.mark.parametrize("name", DISCRETISATIONS)
@pytest.mark.parametrize("grid", [(4000,), (10, 50000)])
def test_a_sparse_grid_stays_within_an_octave_of_its_ends(name, grid):
    thicknesses = thicknesses_m(grid, name)
    assert (thicknesses > 0).all()
    assert thicknesses.sum() < 2 * grid[-1] - grid[0] / 2


@pytest.mark.parametrize("name", ["constant", "linear"])
def test_the_choice_moves_the_layers_but_hardly_the_integrals(mass, minute, name):
    thin = restore(minute, mass, DETECTORS).profile
    thick = restore(minute, mass, DETECTORS, Recipe(discretisation=name)).profile
    assert thick.discretisation == name
    assert not np.allclose(thick.intensities, thin.intensities, rtol=0.02, atol=0)
    assert thick.seeing_free_arcsec.value == pytest.approx(thin.seeing_free_arcsec.value, rel=0.03)
    assert thick.theta0_arcsec.value == pytest.approx(thin.theta0_arcsec.value, rel=0.02)
