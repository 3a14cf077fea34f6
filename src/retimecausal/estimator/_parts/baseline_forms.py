"""The search for each variable's trend, random walk and level shifts."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.mean import Mean, MeanForm
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._mstep.mean import Quadratic
from retimecausal.estimator._types import Floats


def best_forms(quadratics: list[Quadratic], mean: Mean, problem: Problem) -> tuple[MeanForm, ...]:
    """Each variable's by its marginal likelihood, given its season. Shifts are found together."""
    choices = [
        _Choice(quadratic.about(season), replace(form, frequencies=()), problem)
        for quadratic, season, form in zip(quadratics, mean.season.T, mean.forms, strict=True)
    ]
    price = np.log(len(problem.values))
    for _ in range(round(price)):
        row = int(np.argmax(sum(choice.jumps() ** 4 for choice in choices)))
        options = [choice.with_shift(row) for choice in choices]
        gains = [
            evidence - choice.evidence
            for choice, (evidence, _) in zip(choices, options, strict=True)
        ]
        if not problem.positions[row] or np.maximum(gains, 0.0).sum() < price:
            break
        for choice, option, gain in zip(choices, options, gains, strict=True):
            if gain > 0:
                choice.evidence, choice.form = option
    pairs = zip(choices, mean.forms, strict=True)
    return tuple(replace(choice.final(), frequencies=old.frequencies) for choice, old in pairs)


class _Choice:
    """The search for one variable's baseline."""

    def __init__(self, quadratic: Quadratic, form: MeanForm, problem: Problem) -> None:
        self.quadratic, self.problem = quadratic, problem
        # The spectrum of the rest at frequency 0.
        ones = np.ones((len(problem.values), 1))
        self.level = 1 / max(float(quadratic.times(ones).mean()), 1e-9)
        self.drifts = [0.0, *(self.level * crossover**2 for crossover in tuning.CROSSOVERS)]
        self.evidence, self.form = self._best(
            replace(form, trend=True, drift=q) for q in self.drifts
        )

    def jumps(self) -> Floats:
        """The steps of the random walk, in standard deviations. A level shift is an outlier."""
        form = replace(self.form, drift=max(self.form.drift, self.drifts[1]))
        steps = np.append(0.0, np.diff(self.quadratic.maximize(form, self.problem).baseline))
        steps[[*self.problem.bounds[:-1], *form.shifts]] = np.median(steps)
        return np.asarray((steps - steps.mean()) / (steps.std() + 1e-300))

    def with_shift(self, row: int) -> tuple[float, MeanForm]:
        shifts = tuple(sorted({*self.form.shifts, row}))
        drifts = [q for q in self.drifts if q <= self.form.drift][-3:]
        return self._best(replace(self.form, shifts=shifts, drift=q) for q in {0.0, *drifts})

    def final(self) -> MeanForm:
        forms = [self.form, replace(self.form, trend=False)]
        evidence, form = self._best(forms)
        return form if evidence > self._best([MeanForm()])[0] else MeanForm()

    def _best(self, forms: Iterable[MeanForm]) -> tuple[float, MeanForm]:
        fits = [(self.quadratic.maximize(form, self.problem).evidence, form) for form in forms]
        return max(fits, key=lambda fit: fit[0])
