"""The pieces of the score that have no closed form, against integrals and dense algebra."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, signal, stats

from retimecausal.estimator._estep.expectation import Expectation
from retimecausal.estimator._model.columns import CURVED, LINEAR, LOG_VARIANCE, Columns, Product
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.mean import Mean, MeanForm
from retimecausal.estimator._model.noise import Noise
from retimecausal.estimator._model.observation import Observation
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._model.spectrum import Spectrum
from retimecausal.estimator._model.splines import evaluate
from retimecausal.estimator._parts import levels


def exact(problem, model):
    return Expectation(problem, np.random.default_rng(0)).exact(model)


@pytest.mark.parametrize("dof", [4.0, 10.0])
@pytest.mark.parametrize(("reading", "error"), [(0.3, 1e-9), (6.0, 1e-9), (2.5, 1.0), (1.0, 1e6)])
def test_one_student_t_residual_seen_through_gaussian_error(dof, reading, error):
    weight = 1.0
    for _ in range(200):
        share = 1 / (1 + weight * error)
        weight = (dof + 1) / (dof + (share * reading) ** 2 + (1 - share) / weight)
    cell = np.array([weight, weight * (share * reading) ** 2, share])[:, None, None]
    found = stats.norm(0, np.sqrt(error + 1 / weight)).logpdf(reading)
    found += Noise(np.array([dof])).gain_of_tails(*cell)
    density = stats.t(dof).pdf(reading)
    if error > 1e-6:
        seen = stats.norm(reading, np.sqrt(error))
        density = integrate.quad(lambda r: stats.t(dof).pdf(r) * seen.pdf(r), -np.inf, np.inf)[0]
    assert found == pytest.approx(np.log(density), abs=2e-3)


def bent_case():
    """x2 has a line and a curve of x0, and the product of x0 and x1."""
    rng = np.random.default_rng(0)
    values = rng.standard_normal((4000, 3))
    values[rng.random(values.shape) < 0.4] = np.nan
    model = Model.empty(Columns(3, 1, curved=True, products=(Product(1, 1, 1, 0),)))
    model.forms[2, [3, 6]], model.weights[2, [3, 6]] = (CURVED, LINEAR), (0.5, 0.4)
    model.curves[2, 3] = [0.5, -0.3, 0.2]
    return Problem(values, np.arange(4000), 1), model


def test_a_bent_equation_has_the_mean_and_variance_that_simulation_gives():
    problem, model = bent_case()
    forecasts = Expectation(problem, None).unknowns(model).forecasts(model)
    offsets, variances = forecasts.offsets(model)[:, 2], forecasts.variances(model)[:, 2]
    draws = np.random.default_rng(1).standard_normal((100_000, 3))
    # Where both causes are unread the two terms are uncorrelated, so their variances add up.
    for unread in ([False, False], [True, True], [False, True]):
        t = np.flatnonzero((problem.missing[:, :2] == unread).all(axis=1))[0]
        x = np.where(problem.missing[t], draws, problem.values[t])
        added = evaluate(problem.basis, x)[:, 0] @ model.curves[2, 3] + 0.4 * x[:, 0] * x[:, 1]
        assert offsets[t] == pytest.approx(added.mean(), abs=0.03)
        assert variances[t] == pytest.approx(added.var(), rel=0.25, abs=1e-9)


def test_the_scores_of_curves_and_products_are_the_likelihood_s_gradient():
    problem, model = bent_case()
    posterior, active = exact(problem, model), model.columns.active(model.forms[2])
    sketch = np.zeros((1, 1000, model.columns.width), np.float32)
    gradient = posterior.scores(np.array([2]), model.columns, sketch)[0]
    np.testing.assert_allclose(posterior.block_scores(50)[0][2].sum(axis=0), gradient[active])
    for column in active[2:]:
        moved = model.copy()
        moved.parameters[2, column] += 1e-6
        after = type(posterior)(posterior.unknowns, moved, posterior.precision)
        slope = (after.gaussian_log_likelihood - posterior.gaussian_log_likelihood) / 1e-6
        assert gradient[column] == pytest.approx(slope, abs=0.01)


def drifting_case(rows=600):
    problem, model = Problem(np.zeros((rows, 2)), np.arange(rows), 1), Model.empty(Columns(2, 1))
    model.weights[:, 2:] = [[0.6, 0.0], [0.4, 0.3]]
    model.forms[model.weights != 0], model.parameters[:, LOG_VARIANCE] = LINEAR, [-0.5, 0.2]
    mean = replace(Mean.zero(problem), forms=(MeanForm(drift=0.02), MeanForm(drift=0.005)))
    model.observation = Observation(mean, np.array([0.3, 0.1]))
    return problem, model


def spectrum(problem, model):
    return Spectrum(problem, model, 1 / model.variance[None])


def test_the_cost_of_the_walks_is_that_of_dense_algebra():
    problem, model = drifting_case()
    t, back = np.arange(600), np.eye(600, k=-1)
    response = np.linalg.inv(np.eye(1200) - np.kron(back, model.weights[:, 2:]))
    rest = response * np.tile(model.variance, 600) @ response.T + np.diag(np.tile([0.3, 0.1], 600))
    walks = np.kron(np.minimum.outer(t, t), np.diag([0.02, 0.005]))
    expected = (np.linalg.slogdet(rest + walks)[1] - np.linalg.slogdet(rest)[1]) / 2
    assert spectrum(problem, model).cost() == pytest.approx(expected, rel=0.1)


def test_the_slopes_of_that_cost():
    problem, model = drifting_case()
    here = spectrum(problem, model)
    slopes, of_sensors = here.slopes(model.columns)
    for place in np.ndindex(slopes.shape):
        moved = model.copy()
        moved.parameters[place] += 1e-6
        change = spectrum(problem, moved).cost() - here.cost()
        assert slopes[place] == pytest.approx(change / 1e-6, abs=1e-3)
    sensors = model.observation.sensor_variance * [np.exp(1e-6), 1]
    moved = replace(model, observation=replace(model.observation, sensor_variance=sensors))
    change = spectrum(problem, moved).cost() - here.cost()
    assert of_sensors[0] == pytest.approx(change / 1e-6, abs=1e-3)


def test_the_gain_of_random_levels_is_that_of_a_dense_gaussian(monkeypatch):
    rng = np.random.default_rng(0)
    x = signal.lfilter([1], [1, -0.5], rng.standard_normal((8, 5))) + rng.normal(0, 2, (8, 1))
    x[rng.random(x.shape) < 0.3] = np.nan
    seen, series, steps = np.isfinite(x).ravel(), *np.divmod(np.arange(40), 5)

    def profile(ratio):
        shape = (0.5 ** np.abs(steps - steps[:, None]) + ratio) * (series == series[:, None])
        shape, values = shape[np.ix_(seen, seen)], x.ravel()[seen]
        scale = values @ np.linalg.solve(shape, values) / seen.sum()
        return stats.multivariate_normal(cov=scale * shape).logpdf(values)

    monkeypatch.setattr(levels, "_CORRELATIONS", np.array([0.5]))
    plain, best = levels._random_levels(Problem(x.reshape(-1, 1), steps, 1), np.array([0, 3.0]))[0]
    assert best - plain == pytest.approx(profile(3.0) - profile(0.0))
