"""The E-step with each part of the model, and with all of them, against one dense Gaussian."""

from dataclasses import replace

import numpy as np
import pytest

from retimecausal.estimator._estep import completion
from retimecausal.estimator._estep.expectation import Expectation
from retimecausal.estimator._estep.likelihood import log_likelihood
from retimecausal.estimator._estep.sampled.posterior import SampledPosterior
from retimecausal.estimator._model.columns import INTERCEPT, LINEAR, LOG_VARIANCE, Columns
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.mean import Mean, MeanForm
from retimecausal.estimator._model.noise import Volatility
from retimecausal.estimator._model.observation import Observation
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._mstep.mean import refit_baselines, refit_seasons
from retimecausal.estimator._mstep.quasi_newton import Objective, maximize

PARTS = ["mean", "hidden", "sensor", "volatility", "window"]
CASES = [*([part] for part in PARTS), PARTS]
D, MAX_LAG = 3, 3


def random_case(parts, seed=0):
    rng, positions = np.random.default_rng(seed), np.r_[0:22, 0:2, 0:12]
    values = rng.standard_normal((len(positions), D)).cumsum(axis=0) / 3
    values[rng.random(values.shape) < 0.35] = np.nan
    problem = Problem(values, positions, MAX_LAG)
    model = Model.empty(Columns(D, MAX_LAG, windows=((2, 3),) * ("window" in parts)))
    chosen = rng.random(model.forms.shape) < 0.35
    chosen[:, :D] &= np.tri(D, k=-1, dtype=bool)
    model.forms[chosen], model.weights[chosen] = LINEAR, rng.normal(0, 0.3, chosen.sum())
    model.parameters[:, [INTERCEPT, LOG_VARIANCE]] = rng.normal(0, 0.4, (D, 2))
    if "hidden" in parts:
        model = model.with_drivers(rng.normal(0, 1, (D, 1)), np.array([0.7]), np.array([0.5]))
        lagged = 0, model.columns.term(1, D)
        model.forms[lagged], model.weights[lagged], problem = LINEAR, -0.4, problem.with_hidden(1)
    if "volatility" in parts:
        volatility = Volatility(None, (), {}, rng.lognormal(size=values.shape))
        model.noise = replace(model.noise, volatility=volatility)
    mean = Mean((), (MeanForm(),) * D, *rng.normal(0, 0.5, (2, *values.shape)))
    sensors = np.array([0.3, 0.0, 0.8]) * ("sensor" in parts)
    model.observation = Observation(mean if "mean" in parts else None, sensors)
    return problem, model


def dense(problem, model):
    """The laws of the states, and of the readings, with their covariance; from the definitions."""
    rows, d = problem.values.shape
    system, constant, variance = np.eye(rows * d), np.zeros((rows, d)), np.ones((rows, d))
    weights = model.weights.reshape(d, -1, d)
    by_lag = weights[:, : MAX_LAG + 1].copy()
    if model.columns.windows:
        by_lag[:, 2:] += weights[:, -1:] / 2
    for t, position in enumerate(problem.positions):
        here = slice(t * d, (t + 1) * d)
        if position >= MAX_LAG:
            constant[t], variance[t] = model.parameters[:, INTERCEPT], model.variance
            if model.noise.volatility:
                variance[t, :D] *= model.noise.volatility.factor[t]
            for lag in range(MAX_LAG + 1):
                system[here, (t - lag) * d : (t - lag + 1) * d] -= by_lag[:, lag]
        elif position:
            variance[t] = 1 - problem.persistence**2
            system[here, (t - 1) * d : t * d] -= np.diag(problem.persistence)
    inverse = np.linalg.inv(system)
    mean, covariance = inverse @ constant.ravel(), inverse * variance.ravel() @ inverse.T
    offset, errors = np.zeros((2, rows, d))
    errors[:, :D] = model.observation.sensor_variance
    if model.observation.mean:
        offset[:, :D] = model.observation.mean.season + model.observation.mean.baseline
    return (mean, covariance), (mean + offset.ravel(), covariance + np.diag(errors.ravel()))


def given_readings(problem, law, readings):
    seen = ~problem.missing.ravel()
    gain = np.linalg.solve(readings[1][np.ix_(seen, seen)], law[1][seen]).T
    mean = law[0] + gain @ (problem.values.ravel() - readings[0])[seen]
    variance = (law[1] - gain @ law[1][seen]).diagonal()
    return mean.reshape(problem.values.shape), variance.reshape(problem.values.shape)


def dense_log_likelihood(problem, model):
    (mean, covariance), seen = dense(problem, model)[1], ~problem.missing.ravel()
    covariance, error = covariance[np.ix_(seen, seen)], (problem.values.ravel() - mean)[seen]
    distance = error @ np.linalg.solve(covariance, error)
    return -(np.linalg.slogdet(2 * np.pi * covariance)[1] + distance) / 2


def expectation(problem):
    return Expectation(problem, np.random.default_rng(0))


@pytest.mark.parametrize("parts", CASES, ids="+".join)
@pytest.mark.parametrize("seed", range(2))
def test_states_readings_and_likelihood(parts, seed):
    problem, model = random_case(parts, seed)
    (states, readings), posterior = dense(problem, model), expectation(problem).exact(model)
    mean, variance = given_readings(problem, states, readings)
    np.testing.assert_allclose(posterior.mean, mean, atol=1e-7)
    np.testing.assert_allclose(posterior.variance, variance, atol=1e-7)

    mean, variance = (array[:, :D] for array in given_readings(problem, readings, readings))
    filled, deviation = completion.as_readings(problem, model, posterior.mean, posterior.variance)
    gaps = problem.missing[:, :D]
    np.testing.assert_allclose(filled[gaps], mean[gaps], atol=1e-7)
    np.testing.assert_allclose(deviation**2, variance, atol=1e-7)

    expected = pytest.approx(dense_log_likelihood(problem, model), abs=1e-6)
    assert posterior.log_likelihood == expected
    assert posterior.gaussian_log_likelihood == expected
    assert log_likelihood(problem, model) == expected


@pytest.mark.parametrize("parts", [["hidden"], ["sensor"], PARTS], ids="+".join)
def test_both_kinds_of_score_are_the_gradient(parts):
    problem, model = random_case(parts)
    objective = Objective(expectation(problem), model)
    here = objective.vector()
    posterior, steps = objective.posterior(here), 1e-5 * np.eye(len(here))
    up, down = (
        np.array([dense_log_likelihood(problem, objective.model_at(here + s)) for s in moves])
        for moves in (steps, -steps)
    )
    slopes = (up - down) / 2e-5
    np.testing.assert_allclose(objective.scores(posterior).sum(axis=0), slopes, atol=1e-3)
    scores = posterior.scores(
        np.arange(D), model.columns, np.zeros((D, 40, model.columns.width), np.float32)
    )
    for row, free, start in zip(scores, objective.free, objective.starts, strict=False):
        np.testing.assert_allclose(row[free], slopes[start : start + len(free)], atol=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_the_quasi_newton_steps_never_lower_the_likelihood(seed):
    problem, model = random_case(PARTS, seed)
    fits = [maximize(expectation(problem), model, steps).model for steps in range(6)]
    path = [dense_log_likelihood(problem, fit) for fit in fits]
    assert np.diff(path).min() >= 0
    assert path[-1] > path[0] + 10


def test_the_sampler_agrees_with_all_the_parts_at_once():
    problem, model = random_case(PARTS)
    step = expectation(problem)
    exact, chains = step.exact(model), np.array([*step.linear_draws(model, 2)])
    sampled = SampledPosterior(exact.unknowns, model, chains, step.rng, burn_in=50, sweeps=100_000)
    np.testing.assert_allclose(sampled.mean, exact.mean, atol=0.06)
    np.testing.assert_allclose(sampled.draws.var(axis=0), exact.variance, rtol=0.1, atol=1e-9)
    shape, active = (D, 40, model.columns.width), model.columns.active(model.forms[0])
    scores = [
        p.scores(np.arange(D), model.columns, np.zeros(shape, np.float32)) for p in (sampled, exact)
    ]
    np.testing.assert_allclose(*scores, atol=1.0, rtol=0.03)
    # One Gram matrix is from only a few draws.
    grams = [
        SampledPosterior(exact.unknowns, model, chains, step.rng, burn_in=20, sweeps=16).gram(
            0, active
        )
        for _ in range(300)
    ]
    np.testing.assert_allclose(np.mean(grams, axis=0), exact.gram(0, active), rtol=0.05, atol=1)


def test_the_means_reach_generalised_least_squares():
    problem, model = random_case(["hidden", "sensor", "volatility", "window"])
    forms = MeanForm((0.2,), trend=True), MeanForm(shifts=(9,), drift=0.05), MeanForm()
    mean, (rows, d) = replace(Mean.zero(problem), forms=forms), problem.values.shape
    center, covariance = dense(problem, model)[1]
    for _ in range(400):
        model.observation = replace(model.observation, mean=mean)
        mean = refit_seasons(expectation(problem).exact(model), model, mean)
        model.observation = replace(model.observation, mean=mean)
        mean = refit_baselines(expectation(problem).exact(model), model, mean, keep_levels=False)

    # The mean's own law: almost flat in the coefficients, and a random walk in each series.
    t, series = np.arange(rows), np.cumsum(problem.positions == 0)
    angle = 2 * np.pi * 0.2 * problem.positions
    first = np.column_stack([np.cos(angle), np.sin(angle), t**0, problem.positions])
    second = np.column_stack([t**0, (t >= 9) & (series == 1)])
    walk = 1 + 0.05 * np.minimum.outer(problem.positions, problem.positions)
    prior = np.zeros((rows, d, rows, d))
    prior[:, 0, :, 0] = 1e6 * first @ first.T
    prior[:, 1, :, 1] = 1e6 * second @ second.T + walk * np.equal.outer(series, series)
    prior = prior.reshape(rows * d, -1)
    expected = given_readings(problem, (0.0, prior), (center, covariance + prior))[0]
    np.testing.assert_allclose(mean.season + mean.baseline, expected[:, :D], atol=2e-3)
