"""The models from which a search and its trials start."""

from dataclasses import replace

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.columns import LINEAR, LOG_VARIANCE, Columns
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.knowledge import Knowledge, reachable
from retimecausal.estimator._model.mean import Mean
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._search.rounds import Rounds
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._search.trace import Trace


def first_model(problem: Problem, knowledge: Knowledge) -> Model:
    """The required links at weight 0, and each variable's persistence."""
    model = Model.empty(Columns(problem.n_variables, problem.max_lag))
    required = knowledge.required.copy()
    either_way = required[:, 0] & required[:, 0].T
    required[:, 0] &= ~either_way
    for effect, cause in np.argwhere(np.tril(either_way)):
        way = (cause, effect) if reachable(required[:, 0])[cause, effect] else (effect, cause)
        required[way[0], 0, way[1]] = True
    model.forms[model.columns.only_lags(required)] = LINEAR
    persistent = problem.persistence != 0
    for i in np.flatnonzero(knowledge.allowed[:, 1].diagonal() & persistent).tolist():
        own = i, model.columns.term(1, i)
        model.forms[own], model.weights[own] = LINEAR, problem.persistence[i]
        model.parameters[i, LOG_VARIANCE] = np.log(1 - problem.persistence[i] ** 2)
    return model


def without_links(
    search: Search, below: float = tuning.CLEAR_LINK, lag_zero: bool = False
) -> Model:
    """The model less the links between variables that may be standing in for a part that it lacks.

    Those have a −log p ``below`` the given one or, if asked, act within a step.
    """
    model, columns = search.model.copy(), search.model.columns
    cross = (columns.cause != np.arange(model.n_variables)[:, None]) & ~columns.is_loading
    doubtful = (search.neg_log_p < below) | ((columns.lag == 0) & lag_zero)
    model.drop(cross & doubtful & ~columns.only_lags(search.knowledge.required))
    return model


def with_mean(search: Search, mean: Mean | None) -> Search:
    """A fork on the readings less ``mean``. Its splines are new, so its curves begin again."""
    model, offset = search.model.copy(), mean.season + mean.baseline if mean else None
    model.observation = replace(model.observation, mean=mean)
    model.straighten()
    return search.fork(model, replace(search.problem, offset=offset))


def start_on_first_rows(search: Search) -> None:
    """Take the first, long strides on a part of a long series, where rounds cost little."""
    problem, first = search.problem, slice(tuning.PILOT_ROWS)
    if len(problem.values) < 4 * tuning.PILOT_ROWS or problem.levels:
        return
    counts = None if problem.counts is None else problem.counts[first]
    part = Problem(
        problem.values[first],
        problem.positions[first],
        problem.max_lag,
        counts=counts,
    )
    if (~part.missing[part.rows]).sum(axis=0).min() >= tuning.PILOT_ROWS / 20:
        trace = Trace(search.trace.status)
        pilot = Rounds(part, search.model, search.knowledge, search.expectation.rng, trace)
        pilot.run("first rows", search.loose, tuning.MOST_TRIAL_ROUNDS)
        search.trace.extend(trace)
