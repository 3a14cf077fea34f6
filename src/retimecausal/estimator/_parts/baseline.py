"""Baselines: a trend, a random walk and level shifts, which the links do not pass on.

A baseline that is too free takes the place of persistence. So the model is fitted with and without
baselines, and each variable's is as smooth as its marginal likelihood has it.
"""

from dataclasses import replace

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.mean import Mean
from retimecausal.estimator._mstep.mean import MeanStep, Quadratic, first_fit, refit_mean
from retimecausal.estimator._parts.baseline_forms import best_forms
from retimecausal.estimator._parts.linear_links import restarted
from retimecausal.estimator._parts.shared_drift import with_shared_drift
from retimecausal.estimator._parts.spectrum import slow_excess
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._types import Floats


def admit(search: Search) -> None:
    option, problem = search.settings.baseline, search.problem
    if option is False:
        return
    mean = search.model.observation.mean or Mean.zero(problem)
    values = problem.values[:, : problem.n_visible]
    gains, levels = slow_excess(values - mean.season, problem)
    if option == "auto" and not (_is_worth_a_try(gains) or _has_large_shift(values - mean.season)):
        return
    # Seen from slow movements, the rest is white noise with the level of its spectrum there.
    quadratics = [Quadratic.white(*column) for column in zip(values.T, levels, strict=True)]
    forms, _ = best_forms(quadratics, mean.forms, problem)
    trial = restarted(search, first_fit(quadratics, problem, mean.periods, forms))
    trial.explore("baseline", tuning.SHORT_STAGE)
    if option == "auto" and search.is_far_ahead_of(trial, tuning.HOPELESS):
        return
    cost = _fit(trial)
    fitted = trial.model.observation.mean
    if fitted and fitted.has_baseline and (option is True or search.is_beaten_by(trial, cost)):
        search.adopt(trial)
        if (shared := with_shared_drift(search.model, problem)) is not None:
            search.adopt(search.fork(shared))
            search.explore("baseline", tuning.SHORT_STAGE)
            _fit(search)


def reconsider(search: Search) -> None:
    """The baselines were chosen without the drivers and sensor noise that have come since."""
    model = search.model
    mean, later = model.observation.mean, ~model.is_random_walk
    if mean is not None and mean.has_baseline and (later.any() or len(model.observation.noisy)):
        _choose_forms(search)
        search.explore("baseline", tuning.SHORT_STAGE)


def _fit(trial: Search) -> float:
    """Choose baselines and links in turn, and return what the baselines cost."""
    for _ in range(tuning.BASELINE_PASSES):
        cost = _choose_forms(trial)
        trial.explore("baseline", tuning.SHORT_STAGE)
    return cost


def _is_worth_a_try(gains: Floats) -> bool:
    alone = gains.max() > np.log(len(gains) / tuning.RICHER_MODEL_LEVEL)
    return bool(alone or gains.sum() > tuning.BASELINE_HINT * (len(gains) + 3))


def _has_large_shift(values: Floats) -> bool:
    """A large shift has the spectrum of a random walk, but leaves less noise once removed."""
    for column in values.T:
        column = column[np.isfinite(column)]
        if (n := len(column)) < tuning.SHORTEST_FOR_BASELINE:
            continue
        centered, before = column - column.mean(), np.arange(1, n)
        split = 1 + np.argmax(np.cumsum(centered)[:-1] ** 2 / (before * (n - before)))
        level = np.concatenate([part - part.mean() for part in np.split(column, [split])])
        gain = n / 2 * np.log(_innovation_variance(centered) / _innovation_variance(level))
        if gain > np.log(values.size / tuning.RICHER_MODEL_LEVEL):
            return True
    return False


def _innovation_variance(x: Floats) -> float:
    """Of an AR(1) process with mean 0."""
    persistence = x[1:] @ x[:-1] / (x[:-1] @ x[:-1] + 1e-300)
    return float(np.mean((x[1:] - persistence * x[:-1]) ** 2)) + 1e-12


def _choose_forms(search: Search) -> float:
    """Give each variable its best baseline under the present links, and return their cost."""
    problem, model = search.problem, search.model
    mean, posterior = model.observation.mean, search.expectation.exact(model)
    assert mean is not None
    step = MeanStep(posterior, model)
    # Gaps take less from what is known of slow movements than from the rest.
    shares = np.sqrt(1 - problem.missing.mean(axis=0)[: problem.n_visible])
    quadratics = [step.quadratic(j, share) for j, share in enumerate(shares)]
    forms, cost = best_forms(quadratics, mean.forms, problem)
    # Filled cells follow the last baseline, and so understate how far it wanders.
    forms = tuple(replace(f, drift=f.drift / s**2) for f, s in zip(forms, shares, strict=True))
    fitted = refit_mean(posterior, model, replace(mean, forms=forms))
    model.observation = replace(model.observation, mean=fitted)
    return cost
