"""The banded E-step against dense Gaussian conditioning."""

import copy

import numpy as np
import pytest
from scipy import stats

from retimecausal.estimator._estep.exact import banded
from retimecausal.estimator._estep.expectation import Expectation
from retimecausal.estimator._estep.likelihood import log_likelihood as estimated_log_likelihood
from retimecausal.estimator._model.columns import INTERCEPT, LINEAR, LOG_VARIANCE, Columns
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._model.splines import evaluate


def random_case(seed):
    """Series of unequal length with gaps, and a sparse model with lag-0 links."""
    rng = np.random.default_rng(seed)
    d, max_lag = int(rng.integers(2, 5)), int(rng.integers(1, 4))
    lengths = [int(rng.integers(8, 16)), 1, 2, int(rng.integers(5, 12))]
    values = rng.standard_normal((sum(lengths), d)).cumsum(axis=0) / 3
    values[rng.random(values.shape) < rng.uniform(0.2, 0.7)] = np.nan
    problem = Problem(values, np.concatenate([np.arange(n) for n in lengths]), max_lag)
    model = Model.empty(Columns(d, max_lag))
    chosen = rng.random(model.forms.shape) < 0.4
    chosen[:, :d] &= np.tri(d, k=-1, dtype=bool)
    model.forms[chosen], model.weights[chosen] = LINEAR, rng.normal(0, 0.4, chosen.sum())
    model.parameters[:, [INTERCEPT, LOG_VARIANCE]] = rng.normal(0, 0.5, (d, 2))
    return problem, model


def joint(problem, model):
    """The mean and covariance of all the cells, from A x = c + noise."""
    rows, d = problem.values.shape
    system, constant, variance = np.eye(rows * d), np.zeros((rows, d)), np.ones((rows, d))
    for t, position in enumerate(problem.positions):
        here = slice(t * d, (t + 1) * d)
        if position >= problem.max_lag:
            constant[t], variance[t] = model.parameters[:, INTERCEPT], model.variance
            for lag, weights in enumerate(np.hsplit(model.weights, problem.max_lag + 1)):
                system[here, (t - lag) * d : (t - lag + 1) * d] -= weights
        elif position:
            variance[t] = 1 - problem.persistence**2
            system[here, (t - 1) * d : t * d] -= np.diag(problem.persistence)
    inverse = np.linalg.inv(system)
    return inverse @ constant.ravel(), inverse * variance.ravel() @ inverse.T


def conditioned(problem, model):
    mean, covariance = joint(problem, model)
    seen = ~problem.missing.ravel()
    gain = np.linalg.solve(covariance[np.ix_(seen, seen)], covariance[seen]).T
    mean = mean + gain @ (problem.values.ravel() - mean)[seen]
    return mean, covariance - gain @ covariance[seen]


def log_likelihood(problem, model):
    mean, covariance = joint(problem, model)
    seen = ~problem.missing.ravel()
    law = stats.multivariate_normal(mean[seen], covariance[np.ix_(seen, seen)])
    return law.logpdf(problem.values.ravel()[seen])


def exact(problem, model):
    return Expectation(problem, np.random.default_rng(0)).exact(model)


@pytest.mark.parametrize("seed", range(8))
def test_means_and_variances(seed):
    problem, model = random_case(seed)
    mean, covariance = conditioned(problem, model)
    posterior = exact(problem, model)
    np.testing.assert_allclose(posterior.mean.ravel(), mean, atol=1e-7)
    np.testing.assert_allclose(posterior.variance.ravel(), covariance.diagonal(), atol=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_the_log_likelihood(seed):
    problem, model = random_case(seed)
    expected = pytest.approx(log_likelihood(problem, model), abs=1e-6)
    assert exact(problem, model).log_likelihood == expected
    assert estimated_log_likelihood(problem, model) == expected


@pytest.mark.parametrize("seed", range(3))
def test_draws_have_the_posterior_law(seed):
    problem, model = random_case(seed)
    mean, covariance = conditioned(problem, model)
    expectation = Expectation(problem, np.random.default_rng(seed))
    draws = np.array([x.ravel() for x in expectation.linear_draws(model, 6000, antithetic=False)])
    gaps = problem.missing.ravel()
    root = np.linalg.cholesky(covariance[np.ix_(gaps, gaps)])
    white = np.linalg.solve(root, (draws - mean)[:, gaps].T)
    assert np.abs(white.mean(axis=1)).max() < 0.06
    assert np.abs(np.cov(white) - np.eye(gaps.sum())).max() < 0.08


@pytest.mark.parametrize("seed", range(4))
def test_scores_are_the_gradient_of_the_observed_likelihood(seed):
    problem, model = random_case(seed)
    d, width = problem.n_variables, model.columns.width
    # The last variable causes nothing at lag 0, so any term but its own keeps the graph acyclic.
    gradient = exact(problem, model).scores(
        np.array([d - 1]), model.columns, np.zeros((1, 50, width), np.float32)
    )[0]
    for column in set(range(width)) - {2 + d - 1}:
        up, down = copy.deepcopy(model), copy.deepcopy(model)
        up.parameters[d - 1, column] += 1e-5
        down.parameters[d - 1, column] -= 1e-5
        slope = (log_likelihood(problem, up) - log_likelihood(problem, down)) / 2e-5
        assert gradient[column] == pytest.approx(slope, abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_expected_gram_matrix(seed):
    problem, model = random_case(seed)
    d = problem.n_variables
    mean, covariance = conditioned(problem, model)
    moments = covariance + np.outer(mean, mean)
    lags, causes = np.divmod(np.arange(model.forms.shape[1]), d)
    expected = sum(moments[np.ix_(*[(t - lags) * d + causes] * 2)] for t in problem.rows)
    gram = exact(problem, model).gram(0, model.columns.active(np.ones_like(model.forms[0])))
    np.testing.assert_allclose(gram[2:, 2:], expected / model.variance[0], atol=1e-6)


def test_the_sketch_gives_the_curvature_of_the_likelihood(simulate):
    values, _ = simulate({(0, 0, 1): 0.6, (0, 1, 1): 0.5, (1, 1, 1): 0.6}, 2, 20_000, missing=0.6)
    problem, model = Problem(values, np.arange(len(values)), 1), Model.empty(Columns(2, 1))
    model.weights[:, 2:] = [[0.6, 0.0], [0.5, 0.6]]
    model.forms[model.weights != 0] = LINEAR
    effect, sketch = np.array([1]), np.zeros((1, 1000, 6), np.float32)
    gradient = exact(problem, model).scores(effect, model.columns, sketch)[0]
    for column in model.columns.active(model.forms[1]):
        moved = copy.deepcopy(model)
        moved.parameters[1, column] += 1e-5
        change = (
            exact(problem, moved).scores(effect, model.columns, np.zeros_like(sketch))[0] - gradient
        )
        information = sketch[0, :, column] @ sketch[0, :, column]
        assert information == pytest.approx(-change[column] / 1e-5, rel=0.2)


def test_a_wide_band_against_dense_algebra():
    rng, n = np.random.default_rng(0), 120
    ends = np.minimum(np.maximum.accumulate(np.arange(n) + rng.integers(1, 45, n)), n)
    inside = (np.arange(n) >= np.arange(n)[:, None]) & (np.arange(n) < ends[:, None])
    upper = rng.standard_normal((n, n)) * inside * (rng.random((n, n)) < 0.5)
    matrix = upper + upper.T + 20 * np.eye(n)
    band, starts = matrix[inside], np.append(0, np.cumsum(inside.sum(axis=1)))
    banded.factorize(band, starts, banded.workspace(starts))
    np.testing.assert_allclose(band, np.linalg.cholesky(matrix).T[inside], atol=1e-12)
    banded.invert(band, starts, banded.workspace(starts))
    np.testing.assert_allclose(band, np.linalg.inv(matrix)[inside], atol=1e-12)


def test_the_basis_is_orthonormal_and_has_no_linear_part():
    rng = np.random.default_rng(0)
    values = np.column_stack([rng.exponential(size=500), rng.integers(0, 2, 500)])
    curves = evaluate(Problem(values, np.arange(500), 1).basis, values)
    np.testing.assert_allclose(curves[:, 0].T @ curves[:, 0] / 500, np.eye(3), atol=1e-7)
    np.testing.assert_allclose(np.vander(values[:, 0], 2).T @ curves[:, 0], 0, atol=1e-6)
    assert not curves[:, 1].any()  # Two values leave nothing to bend.
