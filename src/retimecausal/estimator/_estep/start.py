"""The prior on the first rows of each series, which the equations do not explain."""

import numpy as np

from retimecausal.estimator._estep.gaussian import Factors
from retimecausal.estimator._model.columns import Columns
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._types import Floats


def start_prior(problem: Problem) -> list[Factors]:
    """An AR(1) process of unit variance for each variable."""
    d, positions = problem.n_variables, problem.positions
    parts = []
    for rows, carried in (
        (positions == 0, None),
        ((positions > 0) & (positions < problem.max_lag), problem.persistence),
    ):
        prior, variance = Model.empty(Columns(d, 1)), np.ones(d)
        if carried is not None:
            prior.forms[:, d:] = np.eye(d)
            prior.weights[:, d:] = np.diag(carried)
            variance -= carried**2
        chosen = np.flatnonzero(rows)
        parts.append(Factors(prior.equations(), chosen, np.tile(1 / variance, (len(chosen), 1))))
    return parts


def log_joint(problem: Problem, model: Model, states: Floats, residual: Floats) -> float:
    """The log-density of all the states and readings, given the explained rows' residuals."""
    equations = model.noise.log_density(model.cell_variance(problem.rows), residual)
    return equations + log_other_factors(problem, model, states)


def log_other_factors(problem: Problem, model: Model, states: Floats) -> float:
    """What that density has besides the equations: this prior, and the sensor noise."""
    first = states[problem.positions == 0]
    rows = np.flatnonzero((problem.positions > 0) & (problem.positions < problem.max_lag))
    variance = 1 - problem.persistence**2
    surplus = (states[rows] - problem.persistence * states[rows - 1]) ** 2 / variance
    start = (first**2 + np.log(2 * np.pi)).sum() + (surplus + np.log(2 * np.pi * variance)).sum()
    return model.observation.log_density(problem, states) - float(start) / 2
