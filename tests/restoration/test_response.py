import numpy as np
import pytest

from restoration import Recipe
from restoration.counting.indices import scintillation_indices
from restoration.design.response import thin_layer_response
from restoration.layers.grids import GRIDS_M
from tests.restoration.support.bench import DARK, DETECTORS

SIX = Recipe(GRIDS_M["6"])


@pytest.fixture
def indices(minute):
    return scintillation_indices(minute, DETECTORS, DARK)


def test_a_layer_between_nodes_goes_mostly_to_those_two(mass):
    response = thin_layer_response(mass, SIX, [2800, 5600])
    assert response.shares.shape == (2, 6)
    assert (response.shares[[0, 0, 1, 1], [2, 3, 3, 4]] > 0.3).all()
    assert (response.r2 > 0).all()


@pytest.mark.parametrize("name", ["constant", "linear"])
def test_thick_layers_never_fit_a_thin_one_exactly(mass, name):
    recipe = Recipe(GRIDS_M["6"], discretisation=name)
    assert thin_layer_response(mass, recipe, GRIDS_M["6"]).r2.min() > 1e-4


def test_the_method_is_the_recipes_and_only_n3_feels_the_fluctuations(mass, indices):
    def shares(method):
        recipe = Recipe(GRIDS_M["6"], method)
        return thin_layer_response(mass, recipe, [4000], template=[indices]).shares[0]

    assert shares("n1") == pytest.approx([0, 0, 0, 1, 0, 0], abs=1e-9)
    assert 0.6 < shares("n3")[3] < 0.98


def test_only_the_templates_relative_fluctuations_count(mass, indices):
    plain, scaled = (
        thin_layer_response(mass, SIX, [3000], template=[indices * factors])
        for factors in (1, np.arange(1, 11))
    )
    assert scaled.shares == pytest.approx(plain.shares)
    assert scaled.r2 == pytest.approx(plain.r2)


def test_a_long_night_is_sampled_from_end_to_end(mass, indices):
    night = np.split(indices, 5)
    sampled = thin_layer_response(mass, SIX, [3000], template=night, max_accumulations=3)
    each = [thin_layer_response(mass, SIX, [3000], template=[x]).shares for x in night[::2]]
    assert sampled.shares == pytest.approx(np.mean(each, axis=0))


def test_accumulations_that_measure_nothing_are_left_out(mass, indices):
    useless = [indices[:0], indices[:4], indices - indices.mean(axis=0), indices * np.nan]
    mixed = thin_layer_response(mass, SIX, [3000], template=[*useless, indices])
    alone = thin_layer_response(mass, SIX, [3000], template=[indices])
    assert np.array_equal(mixed.shares, alone.shares)
    with pytest.raises(ValueError, match="brighter star"):
        thin_layer_response(mass, SIX, [3000], template=useless)


def test_a_height_without_a_solution_is_nan(mass, indices):
    response = thin_layer_response(mass, Recipe(damping=1), [3000], template=[indices[:8]])
    assert np.isnan([response.total, response.r2]).all()


@pytest.mark.parametrize("heights", [[], [0], [1000, np.nan]])
def test_the_layer_must_be_in_the_air(mass, heights):
    with pytest.raises(ValueError, match="above the ground"):
        thin_layer_response(mass, SIX, heights)
