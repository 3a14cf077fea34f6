"""The data with its gaps filled by the fitted model."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._estep.exact.posterior import ExactPosterior
from retimecausal.estimator._estep.expectation import Expectation
from retimecausal.estimator._estep.posterior import Posterior
from retimecausal.estimator._estep.sampled.layout import lay_out
from retimecausal.estimator._estep.sampled.sampler import run_chain
from retimecausal.estimator._estep.sampled.variates import streams_of
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._threads import each, shares
from retimecausal.estimator._types import Floats


def summarize(
    posterior: Posterior, model: Model, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The mean and the variance of every state."""
    problem = posterior.problem
    if isinstance(posterior, ExactPosterior):
        return posterior.mean, posterior.variance
    if not posterior.unknowns.mask.any():
        return model.observation.readings(problem), np.zeros_like(problem.values)
    total, squares = np.zeros((2, *problem.values.shape))
    count, sweeps = tuning.COMPLETION_CHAINS, 2 * tuning.FEWEST_SWEEPS
    chains = _chains(problem, model, rng, count, tuning.FEWEST_SWEEPS, sweeps, antithetic=True)
    for draws in chains:
        total += draws.mean(axis=0) / count
        squares += np.square(draws).mean(axis=0) / count
    return total, np.maximum(squares - total**2, 0.0) * posterior.unknowns.mask


def as_readings(
    problem: Problem, model: Model, mean: Floats, variance: Floats
) -> tuple[Floats, Floats]:
    """The mean and the standard deviation of the visible variables' readings; 0 where observed."""
    observation, visible = model.observation, slice(problem.n_visible)
    variance = variance.copy()
    variance[:, observation.noisy] += observation.sensor_variance[observation.noisy]
    mean, deviation = mean + observation.offset(problem), np.sqrt(variance) * problem.missing
    return mean[:, visible], deviation[:, visible]


def draw(problem: Problem, model: Model, count: int, rng: np.random.Generator) -> Iterator[Floats]:
    """Independent draws of the visible variables' readings: exact, or each the end of a chain."""
    expectation, observation = Expectation(problem, rng), model.observation
    if expectation.is_sampled(model):
        chains = _chains(problem, model, rng, count, tuning.SWEEPS, 1, antithetic=False)
        states: Iterator[Floats] = (draws[0] for draws in chains)
    else:
        states = expectation.linear_draws(model, count, antithetic=False)
    noisy, offset = observation.noisy, observation.offset(problem)
    for state in states:
        errors = rng.standard_normal((len(state), len(noisy)))
        state[:, noisy] += errors * np.sqrt(observation.sensor_variance[noisy])
        yield (state + offset)[:, : problem.n_visible]


def _chains(
    problem: Problem,
    model: Model,
    rng: np.random.Generator,
    count: int,
    burn_in: int,
    sweeps: int,
    *,
    antithetic: bool,
) -> Iterator[Floats]:
    """The (sweep, rows, d) draws of one chain after another."""
    expectation = Expectation(problem, rng)
    sampler = lay_out(expectation.unknowns(model), model)
    states = expectation.linear_draws(model, count, antithetic=antithetic)
    starts = zip(states, streams_of(rng, count), strict=True)

    def run(start: tuple[Floats, np.random.Generator]) -> Floats:
        values, residuals = np.empty((2, sweeps, *problem.values.shape))
        run_chain(start[0], sampler, burn_in, (values, residuals), start[1])
        return _without_shifts(problem, model, values) if problem.levels else values

    while few := list(islice(starts, len(shares(count)))):
        yield from each(run, few)


def _without_shifts(problem: Problem, model: Model, draws: Floats) -> Floats:
    """Undo the sampler's moves of each series' level, which the observed cells give away."""
    starts, observed = problem.bounds[:-1], ~problem.missing
    moved = np.add.reduceat(
        np.where(observed, draws - model.observation.readings(problem), 0.0), starts, axis=1
    )
    shifts = moved / np.maximum(np.add.reduceat(observed, starts), 1)
    return draws - np.repeat(shifts, np.diff(problem.bounds), axis=1)
