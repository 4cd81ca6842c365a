import numpy as np
import pytest
from scipy.optimize import lsq_linear

from restoration import Recipe, restore
from restoration.layers.grids import GRIDS_M
from restoration.methods import METHODS, paper
from restoration.methods.least_squares import with_errors
from tests.restoration.support.bench import DETECTORS

# A well-conditioned toy problem, in which no layer comes near zero.
MATRIX = np.random.default_rng(0).uniform(0, 1, (10, 3))
TRUTH = np.array([3.0, 2.0, 1.0])


def solve(method, matrix, indices, damping):
    return METHODS[method].solve(matrix[None], indices[None], damping)[0]


def toy_indices(rng, rows=60, common=0.0):
    noise = rng.normal(size=(rows, 10)) + common * rng.normal(size=(rows, 1))
    return MATRIX @ TRUTH + 0.01 * np.arange(1, 11) * noise


@pytest.mark.parametrize(("method", "common"), [("n1", 0), ("n2", 2), ("n3", 2)])
def test_stated_errors_match_the_scatter_of_repeated_trials(method, common):
    rng = np.random.default_rng(1)
    trials = [solve(method, MATRIX, toy_indices(rng, 100, common), 1.0) for _ in range(300)]
    scatter = np.cov([trial.intensities for trial in trials], rowvar=False)
    stated = np.mean([trial.covariance for trial in trials], axis=0)
    assert np.sqrt(np.diag(stated)) == pytest.approx(np.sqrt(np.diag(scatter)), rel=0.15)
    assert np.mean([trial.r2 for trial in trials]) == pytest.approx(10 - 3, rel=0.15)


@pytest.mark.parametrize(("method", "damping"), [("n1", 0.0), ("n2", 0.8), ("p", 0.0)])
def test_solution_and_covariance_follow_the_papers_formulas(method, damping):
    # The last layer would have to be negative, so it comes out empty.
    matrix = np.column_stack([MATRIX, np.eye(10)[0]])
    indices = toy_indices(np.random.default_rng(2), common=1) - 0.01 * np.eye(10)[0]
    sigma = np.cov(indices.T) / 60 * np.where(np.eye(10), 1, damping)
    root = np.linalg.cholesky(np.linalg.inv(sigma)).T
    best = lsq_linear(root @ matrix, root @ indices.mean(axis=0), (0, np.inf), method="bvls")
    unscaled = np.linalg.inv(MATRIX.T @ np.linalg.inv(sigma) @ MATRIX)

    solution = solve(method, matrix, indices, 0.8)
    assert solution.intensities == pytest.approx(best.x, rel=1e-3)
    assert (solution.rank, solution.r2) == pytest.approx((3, 2 * best.cost), rel=1e-2)
    assert solution.covariance == pytest.approx(np.pad(solution.r2 / 7 * unscaled, (0, 1)))


def test_an_exact_fit_of_rank_10_keeps_the_errors_of_the_indices():
    indices = np.random.default_rng(3).normal(5, 1, (60, 10))
    solution = solve("n1", np.eye(10), indices, 0.8)
    assert solution.rank == 10
    assert np.diag(solution.covariance) == pytest.approx(indices.var(axis=0, ddof=1) / 60)


def test_more_filled_layers_than_indices_have_no_errors():
    solution = with_errors(np.random.default_rng(4).random((10, 11)), np.ones(10), np.ones(11))
    assert solution.rank == 10
    assert np.isnan(solution.covariance).all()


@pytest.mark.parametrize("method", METHODS)
def test_negative_indices_leave_every_layer_empty(method):
    solution = solve(method, MATRIX, -toy_indices(np.random.default_rng(5)), 0.8)
    assert solution.rank == 0
    assert not solution.intensities.any()
    assert not solution.covariance.any()


def test_each_empty_layer_gives_a_degree_of_freedom(mass, minute):
    result = restore(minute, mass, DETECTORS, Recipe(GRIDS_M["6"], "n1"))
    empty = result.profile.intensities == 0
    assert empty.any()
    assert result.degrees_of_freedom == 4 + empty.sum()
    assert np.array_equal(np.isnan(result.profile.correlations.diagonal()), empty)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("layers", [1, 10, 50])
def test_five_samples_on_any_grid_give_the_seeing_or_a_flag(mass, minute, method, layers):
    recipe = Recipe(tuple(np.geomspace(500, 22000, layers)), method)
    result = restore(minute[:5], mass, DETECTORS, recipe)
    if layers == 1 or (result.flags and method == "p"):
        assert result.flags in {("high_r2",), ("no_solution",)}
    else:
        assert result.flags == ()
        assert result.profile.seeing_free_arcsec.value == pytest.approx(0.316, rel=0.15)
        assert 0 <= result.degrees_of_freedom < 10


@pytest.mark.parametrize("method", ["n2", "n3"])
@pytest.mark.parametrize("samples", range(5, 11))
def test_undamped_correlations_need_more_samples_than_indices(mass, minute, method, samples):
    result = restore(minute[:samples], mass, DETECTORS, Recipe(method=method, damping=1))
    assert (result.flags, result.profile) == (("no_solution",), None)


def test_a_search_that_does_not_settle_is_flagged(mass, minute, monkeypatch):
    monkeypatch.setattr(paper, "_MAX_EVALUATIONS", 50)
    assert restore(minute, mass, DETECTORS, Recipe(method="p")).flags == ("no_solution",)
