import numpy as np
import pytest
from scipy import optimize

from restoration.methods import nnls as module
from restoration.methods.nnls import nnls


def problems(rows, columns, smooth):
    rng = np.random.default_rng([rows, columns])
    matrices = rng.normal(size=(6, rows, columns))
    if smooth:  # like weighting functions: neighbouring columns are nearly the same
        places = rng.random((6, rows, 1)) - np.linspace(0, 1, columns)
        matrices = np.exp(-8 * places**2)
    return matrices, rng.random((6, 40, columns)) @ matrices.mT + rng.normal(size=(6, 40, rows))


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("shape", [(10, 1), (10, 6), (10, 12), (10, 50), (24, 120)])
def test_it_finds_the_minimum_that_scipy_finds(shape, smooth):
    matrices, targets = problems(*shape, smooth)
    found = nnls(matrices, targets)
    known = [[optimize.nnls(a, b, maxiter=9999)[1] for b in x] for a, x in zip(matrices, targets)]  # noqa: B905
    assert (found >= 0).all()
    misfit = np.linalg.norm(found @ matrices.mT - targets, axis=2)
    assert misfit == pytest.approx(np.array(known), rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("shape", [(10, 1), (10, 12), (10, 50), (24, 120)])
def test_the_slow_way_finds_the_minimum_that_scipy_finds(shape):
    matrices, targets = problems(*shape, smooth=True)
    for matrix, target in zip(matrices, targets[:, 0], strict=True):
        found = module._one(matrix, target, np.zeros(shape[1]))
        assert (found >= 0).all()
        known = optimize.nnls(matrix, target, maxiter=9999)[1]
        assert np.linalg.norm(matrix @ found - target) == pytest.approx(known, rel=1e-7)


def test_usual_problems_do_not_fall_back_on_the_slow_way(monkeypatch):
    monkeypatch.setattr(module, "_one", None)
    assert nnls(*problems(10, 12, smooth=True)).any()


@pytest.mark.parametrize("fall_back", [False, True])
def test_costs_shrink_orthogonal_unknowns_by_their_own_amount(monkeypatch, fall_back):
    monkeypatch.setattr(module, "_TOLERANCE", -1.0 if fall_back else module._TOLERANCE)
    found = nnls(2 * np.eye(3)[None], np.array([[[6.0, 1.0, -1.0]]]), np.array([4.0, 3.0, 0.0]))
    assert found.ravel() == pytest.approx([2, 0, 0], abs=1e-4)


def test_an_answer_does_not_depend_on_its_neighbours():
    matrices, targets = problems(10, 12, smooth=True)
    assert np.array_equal(nnls(matrices, targets)[3], nnls(matrices[3:4], targets[3:4])[0])
