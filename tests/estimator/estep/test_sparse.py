"""Sparse storage against the band, which other tests hold to dense algebra."""

import numpy as np
import pytest

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._estep.exact.factor import Factor
from retimecausal.estimator._estep.expectation import Expectation
from retimecausal.estimator._estep.sparse import gaussian as sparse_gaussian
from retimecausal.estimator._model.columns import FIRST_WEIGHT, LINEAR, Columns
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.problem import Problem

D, ROWS = 30, 400


@pytest.fixture(params=range(2))
def case(request):
    """Two series with 60% missing from a sparse system, and that system as the model."""
    rng, model = np.random.default_rng(request.param), Model.empty(Columns(D, 2, curved=True))
    for i in range(D):
        for term in (D + i, rng.integers(D, 3 * D)):
            model.forms[i, term], model.weights[i, term] = LINEAR, rng.choice([-0.45, 0.45])
    values = rng.standard_normal((ROWS, D))
    for t in range(2, ROWS):
        values[t] += model.weights[:, D:] @ values[[t - 1, t - 2]].ravel()
    values[rng.random(values.shape) < 0.6] = np.nan
    return Problem(values, np.arange(ROWS) % 250, 2), model


@pytest.fixture
def use_sparse_storage(monkeypatch):
    def use(**changes):
        for name, value in {
            "SPARSE_VARIABLES": 0,
            "SMALL_BAND": 0,
            "LARGEST_BAND": 0,
            **changes,
        }.items():
            monkeypatch.setattr(tuning, name, value)
        monkeypatch.setattr(sparse_gaussian, "_FIRST_ENTRIES_PER_COLUMN", 1)

    return use


def summary(problem, model):
    expectation = Expectation(problem, np.random.default_rng(0))
    posterior, sketch = expectation.exact(model), np.empty((D, ROWS, model.columns.width), "f4")
    factor = Factor(posterior.unknowns, model, posterior.precision)
    return type(factor.cholesky).__name__, {
        "mean": posterior.mean,
        "variance": posterior.variance,
        "log_likelihood": posterior.log_likelihood,
        "gradient": posterior.scores(np.arange(D), model.columns, sketch),
        "error": np.linalg.norm(sketch, axis=1),
        "gram": posterior.gram(3, FIRST_WEIGHT + np.array([-2, -1, 4, D + 3, 2 * D])),
        "blocks": np.hstack(posterior.block_scores(50)[0]),
        "draw": next(factor.draw(1, expectation.rng, antithetic=False)),
    }


def test_with_nothing_dropped_it_is_exact(case, use_sparse_storage):
    first, banded = summary(*case)
    use_sparse_storage(FACTOR_DROP=0.0, COVARIANCE_DROP=0.0)
    second, sparse = summary(*case)
    assert (first, second) == ("BandedCholesky", "SparseCholesky")
    for name, expected in banded.items():
        np.testing.assert_allclose(sparse[name], expected, rtol=1e-5, atol=1e-5, err_msg=name)


def test_what_is_dropped_changes_no_test(case, use_sparse_storage):
    banded = summary(*case)[1]
    use_sparse_storage()
    sparse = summary(*case)[1]
    shifts = np.abs(sparse["gradient"] - banded["gradient"]) / banded["error"]
    assert 0 < shifts.max() < 0.1
    np.testing.assert_allclose(sparse["mean"], banded["mean"], atol=1e-6)
    np.testing.assert_allclose(sparse["variance"], banded["variance"], rtol=0.002)
    assert sparse["log_likelihood"] == pytest.approx(banded["log_likelihood"], abs=0.5)


@pytest.mark.parametrize("factor_drop", [tuning.FACTOR_DROP, 1e4])
def test_long_gaps_in_smooth_series(use_sparse_storage, factor_drop):
    """Dropping too much leaves no positive pivot there, and the factor must be made again."""
    rng, model = np.random.default_rng(0), Model.empty(Columns(D, 2))
    for i in range(D):
        terms = [D + i, 2 * D + i, D + (i + 1) % D]
        model.forms[i, terms], model.weights[i, terms] = LINEAR, (1.8, -0.81, 0.005)
    values = rng.standard_normal((ROWS, D))
    for t in range(2, ROWS):
        values[t] += model.weights[:, D:] @ values[[t - 1, t - 2]].ravel()
    values /= values.std()
    values[(rng.random((ROWS // 50, D)) < 0.3).repeat(50, axis=0)] = np.nan
    problem = Problem(values, np.arange(ROWS), 2)
    banded = summary(problem, model)[1]
    use_sparse_storage(FACTOR_DROP=factor_drop)
    sparse = summary(problem, model)[1]
    np.testing.assert_allclose(sparse["mean"], banded["mean"], atol=1e-3)
    assert sparse["log_likelihood"] == pytest.approx(banded["log_likelihood"], abs=1.0)
