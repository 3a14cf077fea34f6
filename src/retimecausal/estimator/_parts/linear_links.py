"""The linear lagged links that every fit starts with, and those that the user requires."""

from dataclasses import replace

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.columns import ABSENT, LINEAR, LOG_VARIANCE, Columns
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.knowledge import Knowledge, reachable
from retimecausal.estimator._model.mean import Mean
from retimecausal.estimator._model.observation import Observation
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
    persistent = np.abs(problem.persistence) > tuning.FIRST_PERSISTENCE
    for i in np.flatnonzero(knowledge.allowed[:, 1].diagonal() & persistent).tolist():
        own = i, model.columns.term(1, i)
        model.forms[own], model.weights[own] = LINEAR, problem.persistence[i]
        model.parameters[i, LOG_VARIANCE] = np.log(1 - problem.persistence[i] ** 2)
    return model


def without_cross_links(search: Search, below: float) -> Model:
    """The model less its links between variables whose −log p is ``below``, unless required."""
    model, columns = search.model.copy(), search.model.columns
    cross = (columns.cause != np.arange(model.n_variables)[:, None]) & ~columns.is_loading
    cross &= ~columns.only_lags(search.knowledge.required) & (search.neg_log_p < below)
    model.forms[cross], model.weights[cross] = ABSENT, 0.0
    model.curves[cross[:, : columns.n_lagged]] = 0.0
    return model


def restarted(search: Search, mean: Mean) -> Search:
    """A fork on the readings less ``mean``. Unless it has drivers to keep, it begins again."""
    offset, model = mean.season + mean.baseline, search.model.copy()
    problem = replace(search.problem, offset=offset)
    if not problem.n_hidden:
        model = first_model(problem, search.knowledge).with_columns(model.columns)
        left = np.nanvar(problem.values - offset, axis=0)
        scales = model.parameters[:, LOG_VARIANCE]
        scales[:] = np.maximum(scales + np.log(left + 1e-12), problem.log_floor)
    model.observation, model.noise = Observation(mean), search.model.noise
    return search.fork(model, problem)


def admit(search: Search) -> None:
    _start_on_first_rows(search)
    search.explore("linear")


def place_wanted(search: Search) -> None:
    """Turn each pair that must be linked into a required link, at its strongest lag."""
    knowledge, model = search.knowledge, search.model
    for effect, cause in np.argwhere(knowledge.wanted):
        possible = knowledge.allowed[effect, :, cause].copy()
        if possible[0] and not possible[1:].any():
            # The links that an earlier stage placed must not close its only way.
            free = model.within_step[:, effect] & ~knowledge.required[:, 0, effect]
            model.forms[free, effect], model.weights[free, effect] = ABSENT, 0.0
        possible[0] &= not reachable(model.within_step)[cause, effect]
        terms = [model.columns.term(lag, cause) for lag in range(len(possible))]
        lag = int(np.argmax(np.where(possible, search.neg_log_p[effect, terms], -1.0)))
        if possible[lag]:
            knowledge.required[effect, lag, cause] = True
            knowledge.allowed[cause, 0, effect] &= lag > 0
            model.forms[effect, terms[lag]] = max(model.forms[effect, terms[lag]], LINEAR)


def _start_on_first_rows(search: Search) -> None:
    """Take the first, long strides on a part of a long series, where rounds cost little."""
    problem, first = search.problem, slice(tuning.PILOT_ROWS)
    if len(problem.values) < 4 * tuning.PILOT_ROWS or problem.levels:
        return
    counts = None if problem.counts is None else problem.counts[first]
    part = Problem(
        search.model.observation.readings(problem)[first],
        problem.positions[first],
        problem.max_lag,
        counts=counts,
    )
    if (~part.missing[part.rows]).sum(axis=0).min() >= tuning.PILOT_ROWS / 20:
        trace = Trace(search.trace.status)
        # It shares the parameters, and has no means of its own to fit.
        model = replace(search.model, observation=Observation())
        pilot = Rounds(part, model, search.knowledge, search.expectation.rng, trace)
        pilot.run("first rows", search.loose, tuning.PILOT_STAGE, slack=tuning.SLACK)
        search.trace.extend(trace)
