"""The compiled sampler against posteriors that are integrated on a grid."""

import numpy as np
import pytest
from scipy import stats

from retimecausal.estimator._basis import evaluate
from retimecausal.estimator._estep import Expectation
from retimecausal.estimator._model import CURVED, LINEAR, LOG_VARIANCE, Model, n_columns
from retimecausal.estimator._problem import Problem
from retimecausal.estimator._sampled import SampledPosterior

GRID = np.linspace(-9, 9, 241)


def curved_model(freedom):
    """x0 → x0 at lags 1 and 2, x0 → x1 at lag 0, and x1 → x0 at lag 2; all but one of them bend."""
    model = Model.empty(2, 2)
    terms = {(0, 2): (0.5, 0.3, 0, 0.1), (1, 0): (0.3, 0.6, 0.2, 0), (0, 5): (-0.4, 0, 0.3, 0.2)}
    for place, (weight, *curve) in terms.items():
        model.forms[place], model.weights[place], model.curves[place] = CURVED, weight, curve
    model.forms[0, 4], model.weights[0, 4] = LINEAR, 0.2
    model.parameters[:, LOG_VARIANCE], model.freedom[:] = np.log([0.6, 0.4]), freedom
    return model


def make_problem(gaps, levels=False):
    values = np.random.default_rng(1).standard_normal((14, 2))
    values[tuple(np.transpose(gaps))] = np.nan
    return Problem(values, np.arange(14), 2, levels)


def log_density(problem, model, x):
    """Of (..., rows, d) complete series, written out from the model's definition."""
    curves = evaluate(problem.basis, x.reshape(-1, 2)).reshape(*x.shape, -1)
    predicted = np.zeros_like(x[..., 2:, :])
    for effect, term in np.argwhere(model.forms):
        rows, cause = slice(2 - term // 2, 14 - term // 2), term % 2
        predicted[..., effect] += model.weights[effect, term] * x[..., rows, cause]
        predicted[..., effect] += curves[..., rows, cause, :] @ model.curves[effect, term]
    law = stats.norm if np.isinf(model.freedom[0]) else stats.t(model.freedom[0])
    rho = problem.persistence
    start = x[..., 0, :] ** 2 + (x[..., 1, :] - rho * x[..., 0, :]) ** 2 / (1 - rho**2)
    standardized = (x[..., 2:, :] - predicted) / np.sqrt(model.variance)
    return law.logpdf(standardized).sum(axis=(-1, -2)) - start.sum(axis=-1) / 2


def run(problem, model, sweeps=40_000):
    rng = np.random.default_rng(0)
    chains = np.array([*Expectation(problem, rng).linear_draws(model, 2)])
    return SampledPosterior(problem, model, chains, rng, burn_in=100, sweeps=sweeps)


def assert_marginals(samples, log_mass):
    mass = np.exp(log_mass - log_mass.max())
    for axis, sample in enumerate(samples):
        exact = np.cumsum(mass.sum(axis=1 - axis)) / mass.sum()
        drawn = np.searchsorted(np.sort(sample), GRID + np.diff(GRID)[0] / 2) / len(sample)
        assert np.abs(drawn - exact).max() < 0.015


@pytest.mark.parametrize("freedom", [np.inf, 4.0])
@pytest.mark.parametrize("gaps", [[(6, 0), (7, 0)], [(6, 0), (6, 1)], [(0, 0), (1, 0)]])
def test_two_coupled_cells(gaps, freedom):
    problem, model = make_problem(gaps), curved_model(freedom)
    x = np.tile(problem.values, (len(GRID), len(GRID), 1, 1))
    x[:, :, *gaps[0]], x[:, :, *gaps[1]] = np.meshgrid(GRID, GRID, indexing="ij")
    draws = run(problem, model).draws
    assert_marginals([draws[:, *cell] for cell in gaps], log_density(problem, model, x))
    assert (draws[:, ~problem.missing] == problem.values[~problem.missing]).all()


def test_unknown_levels():
    values = np.random.default_rng(1).standard_normal((14, 2))
    problem, model = Problem(values, np.arange(14), 2, levels=True), curved_model(4.0)
    shifts = np.stack(np.meshgrid(GRID, GRID, indexing="ij"), axis=-1)
    # The two levels are strongly correlated, so their chains mix slowly.
    moved = run(problem, model, 400_000).draws[:, 0] - values[0]
    assert_marginals(moved.T, log_density(problem, model, values + shifts[:, :, None, :]))


def test_sampled_scores_agree_with_exact_ones_for_a_linear_model():
    rng, model = np.random.default_rng(0), curved_model(np.inf)
    values = np.where(rng.random((200, 2)) < 0.3, np.nan, rng.standard_normal((200, 2)))
    problem, model.curves[:] = Problem(values, np.arange(200), 2), 0.0
    effects, shape = np.arange(2), (2, 200, n_columns(problem, curved=True))
    exact = Expectation(problem, rng).exact(model).scores(effects, np.zeros(shape))
    difference = np.abs(run(problem, model, 5000).scores(effects, np.zeros(shape)) - exact)
    assert np.median(np.abs(exact)) > 10
    assert difference[:, : model.linear_width].max() < 0.5
    assert difference.max() < 3  # The exact side integrates the curves by quadrature.
