"""Baselines: a trend, a random walk and level shifts, which the links do not pass on.

A baseline that is too free takes the place of persistence. So the model is fitted with and without
baselines, and each variable's is as smooth as its marginal likelihood has it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.mean import Mean, MeanForm
from retimecausal.estimator._model.spectrum import Spectrum
from retimecausal.estimator._mstep.mean import MeanStep, Quadratic, first_fit, refit_baselines
from retimecausal.estimator._parts.baseline_forms import best_forms
from retimecausal.estimator._parts.part import Move, Part
from retimecausal.estimator._parts.periodogram import slow_excess
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._search.start import with_mean
from retimecausal.estimator._types import Floats


class Baseline(Part):
    option, name = "baseline", "baseline"
    is_in_the_mean = True

    def held(self, search: Search) -> list[str]:
        mean = search.model.observation.mean
        return [self.name] * (mean is not None and mean.has_baseline)

    def additions(self, search: Search) -> Iterator[Move]:
        if self.held(search):
            return
        problem = search.problem
        mean = search.model.observation.mean or Mean.zero(problem)
        values = problem.values[:, : problem.n_visible] - mean.season
        if np.diff(problem.bounds).max() < tuning.SHORTEST_FOR_BASELINE and not self.is_required(
            search
        ):
            yield Move(self.name, obstacle="the series are too short")
            return
        gains, levels = slow_excess(values, problem)
        promise = max(_promise(gains), _gain_of_a_large_shift(values))
        # A clear baseline has drawn the links to itself, and is better seen without them.
        if promise > tuning.CLEAR_LINK or self.is_required(search):
            move = Move(self.name, lambda: _with_baselines(search, mean, levels), promise)
        else:
            move = Move(self.name, lambda: search.fork(_with_best_forms(search, mean)), promise)
        yield move if promise > 0 or self.is_required(search) else Move(self.name)

    def removals(self, search: Search) -> Iterator[Move]:
        mean = search.model.observation.mean
        assert mean is not None
        forms = tuple(MeanForm(form.frequencies) for form in mean.forms)
        level = mean.baseline.mean(axis=0) + np.zeros(mean.baseline.shape)
        rest = replace(mean, forms=forms, baseline=level) if mean.periods else None
        yield Move(self.name, lambda: with_mean(search, rest), adds=False)

    def revise(self, search: Search) -> bool:
        mean = search.model.observation.mean
        assert mean is not None
        search.model = _with_best_forms(search, mean)
        return True

    def price(self, search: Search) -> float:
        """Of their parameters, the walks, and the places of the shifts."""
        model, mean = search.model, search.model.observation.mean
        assert mean is not None
        walks = Spectrum(search.problem, model, search.posterior.precision).cost()
        shifts = {row for form in mean.forms for row in form.shifts}
        return mean.baseline_cost + walks + 2 * search.penalty * len(shifts)


def _with_best_forms(search: Search, mean: Mean) -> Model:
    """Give each variable its best baseline under the present links."""
    step, model = MeanStep(search.posterior, search.tested), search.model.copy()
    quadratics = [step.quadratic(j) for j in range(search.problem.n_visible)]
    mean = replace(mean, forms=best_forms(quadratics, mean, search.problem))
    mean = refit_baselines(search.posterior, search.tested, mean)
    model.observation = replace(model.observation, mean=mean)
    return model


def _with_baselines(search: Search, mean: Mean, levels: Floats) -> Search:
    """Seen from slow movements, the rest is white noise with these ``levels`` of its spectrum."""
    problem, values = search.problem, search.problem.values[:, : search.problem.n_visible]
    columns = zip((values - mean.season).T, levels, strict=True)
    quadratics = [Quadratic.white(*column) for column in columns]
    forms = best_forms(quadratics, Mean.zero(problem), problem)
    baseline = first_fit(quadratics, problem, forms)
    pairs = zip(forms, mean.forms, strict=True)
    forms = tuple(replace(form, frequencies=old.frequencies) for form, old in pairs)
    return with_mean(search, replace(mean, forms=forms, baseline=baseline))


def _promise(gains: Floats) -> float:
    """Positive if one variable's gain stands out, or if all of them together do."""
    alone = gains.max() - np.log(len(gains) / tuning.SCREEN_LEVEL)
    return float(max(alone, gains.sum() - tuning.BASELINE_HINT * (len(gains) + 3)))


def _gain_of_a_large_shift(values: Floats) -> float:
    """A large shift has the spectrum of a random walk, but leaves less noise once removed."""
    total = 0.0
    for column in values.T:
        column = column[np.isfinite(column)]
        if (n := len(column)) < tuning.SHORTEST_FOR_BASELINE:
            continue
        centered, before = column - column.mean(), np.arange(1, n)
        split = 1 + np.argmax(np.cumsum(centered)[:-1] ** 2 / (before * (n - before)))
        level = np.concatenate([part - part.mean() for part in np.split(column, [split])])
        gain = n / 2 * np.log(_innovation_variance(centered) / _innovation_variance(level))
        total += max(gain - np.log(values.size / tuning.SCREEN_LEVEL), 0.0)
    return total


def _innovation_variance(x: Floats) -> float:
    """Of an AR(1) process with mean 0."""
    persistence = x[1:] @ x[:-1] / (x[:-1] @ x[:-1] + 1e-300)
    return float(np.mean((x[1:] - persistence * x[:-1]) ** 2)) + 1e-12
