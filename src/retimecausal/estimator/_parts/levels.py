"""A level of its own for each variable in each series, as in a panel of people or sites."""

from collections.abc import Iterator
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from retimecausal.estimator._model.columns import INTERCEPT, LOG_VARIANCE
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.observation import Observation
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._parts.part import Move, Part
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._types import Floats

_CORRELATIONS = np.tanh(np.arange(-8, 32) / 8)
_RATIOS = np.append(0.0, np.geomspace(1e-3, 1e4, 24))
_FITS: WeakKeyDictionary[Problem, Floats] = WeakKeyDictionary()


class Levels(Part):
    option, name = "levels", "levels"
    is_in_the_mean = True

    def held(self, search: Search) -> list[str]:
        return [self.name] * search.problem.levels

    def additions(self, search: Search) -> Iterator[Move]:
        if search.problem.levels:
            return
        if not search.variants:
            yield Move(self.name, obstacle="there is only one series")
            return
        gains = _fits(*search.variants)[0]
        if (promise := (gains - search.penalty).clip(0.0).sum() - search.penalty) > 0:
            yield Move(self.name, lambda: _moved(search, search.variants[1]), float(promise))
        else:
            yield Move(self.name)

    def removals(self, search: Search) -> Iterator[Move]:
        yield Move(self.name, lambda: _moved(search, search.variants[0]), adds=False)

    def price(self, search: Search) -> float:
        return 0.0 if not search.variants else (_fits(*search.variants)[1] + search.penalty).sum()


def _fits(pooled: Problem, centered: Problem) -> Floats:
    """For each variable as an AR(1) process: what random levels gain, and what centring overstates.

    The search sees each series less its mean. That fits better than unknown levels would, by about
    as much with links as without.
    """
    if pooled not in _FITS:
        plain, best = _random_levels(pooled, _RATIOS).T
        overstated = _random_levels(centered, _RATIOS[:1])[:, 0] - best
        _FITS[pooled] = np.array([best - plain, overstated]) * (pooled.unit != centered.unit)
    return _FITS[pooled]


def _random_levels(problem: Problem, ratios: Floats) -> Floats:
    """(variable, 2): the log-likelihood at the first of the ``ratios``, and at the best.

    Those are the levels' variance over the states'. The result is in the data's units.
    """
    fits = []
    for column, unit in zip(problem.values.T, np.ravel(problem.unit), strict=True):
        seen = np.flatnonzero(~np.isnan(column))
        first = np.diff(seen, prepend=-len(column)) > problem.positions[seen]
        gaps, starts = np.diff(seen, prepend=seen[0]), np.flatnonzero(first)
        carried = (_CORRELATIONS[:, None] ** np.arange(gaps.max() + 1))[:, gaps] * ~first
        spread = np.sqrt(1 - carried**2)
        values, ones = (
            (column[seen] - carried * np.roll(column[seen], 1)) / spread,
            (1 - carried) / spread,
        )
        cross, own = (np.add.reduceat(v * ones, starts, axis=1)[..., None] for v in (values, ones))
        left = (values**2).sum(axis=1)[:, None] - (ratios * cross**2 / (1 + ratios * own)).sum(
            axis=1
        )
        fit = -len(seen) / 2 * np.log(np.maximum(left, 1e-12) * unit**2)
        fit -= np.log(spread).sum(axis=1)[:, None] + np.log1p(ratios * own).sum(axis=1) / 2
        fits.append((fit[:, 0].max(), fit.max()))
    return np.array(fits)


def _moved(search: Search, problem: Problem) -> Search:
    """A fork on the other variant of the readings."""
    old, d = search.problem, problem.n_visible
    ratio = np.pad(old.unit / problem.unit, (0, old.n_hidden), constant_values=1.0)
    model = _rescaled(search.model, ratio)
    mean, sensors = model.observation.mean, model.observation.sensor_variance
    if mean is not None:
        shift = np.ma.masked_invalid(problem.values - old.values[:, :d] * ratio[:d])
        parts = np.split(shift, problem.bounds[1:-1])
        levels = np.repeat([p.mean(axis=0).filled(0.0) for p in parts], np.diff(old.bounds), axis=0)
        baseline = mean.baseline * ratio[:d] + levels * [form.drift > 0 for form in mean.forms]
        mean = replace(mean, season=mean.season * ratio[:d], baseline=baseline)
        problem = replace(problem, offset=mean.season + mean.baseline)
    model.observation = Observation(mean, sensors * ratio[: len(sensors)] ** 2)
    trial = search.fork(model, problem)
    trial.expectation.squares = None
    return trial


def _rescaled(model: Model, ratio: Floats) -> Model:
    """The linear part, for states that are so many times as large."""
    model, columns = model.copy(), model.columns
    model.straighten()
    model.weights[:] *= ratio[:, None] / ratio[columns.cause]
    model.weights[:, columns.n_linear :] = model.parameters[:, INTERCEPT] = 0.0
    model.parameters[:, LOG_VARIANCE] += 2 * np.log(ratio)
    return model
