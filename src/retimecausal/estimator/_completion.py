"""The data with its gaps filled by the fitted model."""

import numpy as np

from retimecausal.estimator._estep import Expectation
from retimecausal.estimator._gaussian import GaussianPosterior
from retimecausal.estimator._model import CURVED, Model, Posterior
from retimecausal.estimator._problem import Problem
from retimecausal.estimator._sampled import SampledPosterior
from retimecausal.estimator._types import Floats

_BURN_IN = 30


def summarize(posterior: Posterior, model: Model) -> tuple[Floats, Floats]:
    """The mean and the standard deviation of every cell."""
    problem = posterior.problem
    if not problem.missing.any():
        return problem.values, np.zeros_like(problem.values)
    if isinstance(posterior, SampledPosterior):
        draws = _without_shifts(problem, posterior.draws)
        return draws.mean(axis=0), draws.std(axis=0) * problem.missing
    assert isinstance(posterior, GaussianPosterior)
    # The mean-field posterior has the noise's scale, where Student-t's deviation is larger.
    return posterior.mean, np.sqrt(posterior.variance / (1 - 2 / model.freedom))


def draw(problem: Problem, model: Model, count: int, rng: np.random.Generator) -> Floats:
    """(count, rows, d) independent completions: exact, or each the end of a chain of its own."""
    draws = Expectation(problem, rng).linear_draws(model, count, antithetic=False)
    if problem.levels or (model.forms == CURVED).any() or np.isfinite(model.freedom).any():
        draws = SampledPosterior(problem, model, draws, rng, burn_in=_BURN_IN, sweeps=1).draws
    return _without_shifts(problem, draws)


def _without_shifts(problem: Problem, draws: Floats) -> Floats:
    """Undo the sampler's moves of each series' level, which the observed cells give away."""
    if not problem.levels:
        return draws
    starts, observed = problem.bounds[:-1], ~problem.missing
    moved = np.add.reduceat(np.where(observed, draws - problem.values, 0.0), starts, axis=1)
    shifts = moved / np.maximum(np.add.reduceat(observed, starts), 1)
    return draws - np.repeat(shifts, np.diff(problem.bounds), axis=1)
