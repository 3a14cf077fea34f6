"""The compiled sampler against posteriors that are integrated on a grid."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from scipy import stats

from retimecausal.estimator._estep.expectation import Expectation
from retimecausal.estimator._estep.likelihood import log_likelihood as estimated_log_likelihood
from retimecausal.estimator._estep.sampled.posterior import SampledPosterior
from retimecausal.estimator._estep.sampled.variates import EXPONENTIAL, NORMAL, chi_square, pick
from retimecausal.estimator._estep.unknowns import Unknowns
from retimecausal.estimator._model.columns import CURVED, LINEAR, LOG_VARIANCE, Columns, Product
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.noise import Noise
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._model.splines import evaluate
from retimecausal.estimator._simd import at

GRID = np.linspace(-9, 9, 241)


def curved_model(dof):
    """x0 → x0 at lags 1 and 2, x0 → x1 at lag 0, and x1 → x0 at lag 2; all but one of them bend."""
    model = Model.empty(Columns(2, 2, curved=True))
    terms = {(0, 2): (0.5, 0.3, 0, 0.1), (1, 0): (0.3, 0.6, 0.2, 0), (0, 5): (-0.4, 0, 0.3, 0.2)}
    for place, (weight, *curve) in terms.items():
        model.forms[place], model.weights[place], model.curves[place] = CURVED, weight, curve
    model.forms[0, 4], model.weights[0, 4] = LINEAR, 0.2
    model.parameters[:, LOG_VARIANCE], model.noise = np.log([0.6, 0.4]), Noise(np.full(2, dof))
    return model


def make_problem(gaps, levels=False):
    values = np.random.default_rng(1).standard_normal((14, 2))
    values[tuple(np.transpose(gaps))] = np.nan
    return Problem(values, np.arange(14), 2, levels)


def log_density(problem, model, x, also=0.0):
    """Of (..., rows, d) complete series, written out from the model's definition."""
    curves = evaluate(problem.basis, x.reshape(-1, 2)).reshape(*x.shape, -1)
    predicted = np.zeros_like(x[..., 2:, :])
    predicted[..., 0] += also
    for effect, term in np.argwhere(model.forms):
        rows, cause = slice(2 - term // 2, 14 - term // 2), term % 2
        predicted[..., effect] += model.weights[effect, term] * x[..., rows, cause]
        predicted[..., effect] += curves[..., rows, cause, :] @ model.curves[effect, term]
    law = stats.norm if np.isinf(model.noise.dof[0]) else stats.t(model.noise.dof[0])
    rho = problem.persistence
    start = x[..., 0, :] ** 2 + (x[..., 1, :] - rho * x[..., 0, :]) ** 2 / (1 - rho**2)
    standardized = (x[..., 2:, :] - predicted) / np.sqrt(model.variance)
    return law.logpdf(standardized).sum(axis=(-1, -2)) - start.sum(axis=-1) / 2


def run(problem, model, sweeps=120_000):
    rng = np.random.default_rng(0)
    chains = np.array([*Expectation(problem, rng).linear_draws(model, 2)])
    return SampledPosterior(
        Unknowns(problem, problem.missing), model, chains, rng, burn_in=100, sweeps=sweeps
    )


def assert_marginals(samples, log_mass):
    mass = np.exp(log_mass - log_mass.max())
    for axis, sample in enumerate(samples):
        exact = np.cumsum(mass.sum(axis=1 - axis)) / mass.sum()
        drawn = np.searchsorted(np.sort(sample), GRID + np.diff(GRID)[0] / 2) / len(sample)
        assert np.abs(drawn - exact).max() < 0.015


@pytest.mark.parametrize("dof", [np.inf, 4.0])
@pytest.mark.parametrize("gaps", [[(6, 0), (7, 0)], [(6, 0), (6, 1)], [(0, 0), (1, 0)]])
def test_two_coupled_cells(gaps, dof):
    problem, model = make_problem(gaps), curved_model(dof)
    x = np.tile(problem.values, (len(GRID), len(GRID), 1, 1))
    x[:, :, *gaps[0]], x[:, :, *gaps[1]] = np.meshgrid(GRID, GRID, indexing="ij")
    draws = run(problem, model).draws
    assert_marginals([draws[:, *cell] for cell in gaps], log_density(problem, model, x))
    assert (draws[:, ~problem.missing] == problem.values[~problem.missing]).all()


@pytest.mark.parametrize("dof", [np.inf, 4.0])
def test_the_log_likelihood_is_exact_without_gaps_and_a_lower_bound_with_them(dof):
    problem, model = make_problem([(6, 0), (7, 0)]), curved_model(dof)
    # What `log_density` leaves out: the normalisation of the two first rows and of the scales.
    constant = -2 * np.log(2 * np.pi) - np.log(1 - problem.persistence**2).sum() / 2
    constant -= 6 * np.log(model.variance).sum()
    x = np.tile(problem.values, (len(GRID), len(GRID), 1, 1))
    x[:, :, 6, 0], x[:, :, 7, 0] = np.meshgrid(GRID, GRID, indexing="ij")
    density = log_density(problem, model, x) + constant
    complete = replace(problem, values=x[120, 125]).like(problem)
    assert estimated_log_likelihood(complete, model) == pytest.approx(density[120, 125])
    integral = np.log(np.exp(density).sum() * np.diff(GRID)[0] ** 2)
    assert integral - 2 < estimated_log_likelihood(problem, model) < integral + 0.1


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
    effects, shape = np.arange(2), (2, 200, model.columns.width)
    exact = (
        Expectation(problem, rng)
        .exact(model)
        .scores(effects, model.columns, np.zeros(shape, np.float32))
    )
    difference = np.abs(
        run(problem, model, 5000).scores(effects, model.columns, np.zeros(shape, np.float32))
        - exact
    )
    assert np.median(np.abs(exact)) > 10
    assert difference[:, : model.columns.first_curve].max() < 0.5


def test_draws_have_the_exact_moments_across_seams_and_first_rows():
    rng, model = np.random.default_rng(0), curved_model(np.inf)
    walk = np.cumsum(rng.standard_normal((1500, 2)), axis=0)
    values = np.where(rng.random(walk.shape) < 0.6, np.nan, np.sin(walk / 2) * 1.4)
    positions = np.concatenate([np.arange(length) for length in [1, 2, 3, 9] * 100])
    problem, model.curves[:] = Problem(values, positions, 2), 0.0
    assert problem.persistence.min() > 0.5
    exact, draws = Expectation(problem, rng).exact(model), run(problem, model, 2000).draws
    np.testing.assert_allclose(draws.mean(axis=0), exact.mean, atol=0.2)
    np.testing.assert_allclose(draws.std(axis=0), np.sqrt(exact.variance), rtol=0.12, atol=1e-9)


def test_the_gram_matrix_is_that_of_the_lagged_features():
    values, model = np.random.default_rng(1).standard_normal((60, 2)), curved_model(np.inf)
    problem = Problem(values, np.arange(60) % 20, 2)
    curves, rows = evaluate(problem.basis, values), problem.rows
    lines = [values[rows - 1, 0], values[rows - 2, 0], values[rows - 2, 1]]
    design = np.column_stack([np.ones((54, 2)), *lines, curves[rows - 1, 0], curves[rows - 2, 1]])
    gram = run(problem, model, 1).gram(0, model.columns.active(model.forms[0]))
    np.testing.assert_allclose(gram, design.T @ design / model.variance[0])


@numba.njit
def fill(table, row, seed):
    pick(at(table, 0), at(row, 0), len(row), at(seed, 0))


@pytest.mark.parametrize(
    ("table", "law"),
    [(NORMAL, stats.norm), (EXPONENTIAL, stats.expon), (chi_square(5.0), stats.chi2(5))],
)
def test_picked_variates_are_independent_and_follow_their_law(table, law):
    seed, drawn = np.zeros(1, np.uint64), np.empty((1000, 200))
    for row in drawn:
        fill(table, row, seed)
    assert stats.kstest(drawn.ravel(), law.cdf).statistic < 0.004
    for first, second in ((drawn[1:], drawn[:-1]), (drawn[:, 1:], drawn[:, :-1])):
        assert abs(np.corrcoef(first.ravel(), second.ravel())[0, 1]) < 0.008


@pytest.mark.parametrize("gaps", [[(6, 0), (5, 1)], [(6, 0), (7, 0)], [(6, 1), (7, 1)]])
def test_cells_that_enter_a_product(gaps):
    problem, plain = make_problem(gaps), curved_model(np.inf)
    model = plain.with_columns(replace(plain.columns, products=(Product(2, 1, 1, 0),)))
    model.forms[0, -1], model.weights[0, -1] = LINEAR, 0.6
    x = np.tile(problem.values, (len(GRID), len(GRID), 1, 1))
    x[:, :, *gaps[0]], x[:, :, *gaps[1]] = np.meshgrid(GRID, GRID, indexing="ij")
    log_mass = log_density(problem, plain, x, also=0.6 * x[..., :-2, 1] * x[..., 1:-1, 0])
    assert_marginals([run(problem, model).draws[:, *cell] for cell in gaps], log_mass)
