"""Baselines: a trend, a random walk and level shifts, which the links do not pass on.

A baseline that is too free takes the place of persistence. So the model is fitted with and without
baselines, and each variable's is as smooth as its marginal likelihood has it.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import fft

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.mean import Mean, MeanForm
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._mstep.mean import MeanStep, Quadratic, least_squares, refit_mean
from retimecausal.estimator._parts.linear_links import restarted
from retimecausal.estimator._parts.spectrum import on_grid
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._types import Floats

_BINS = 32


def admit(search: Search) -> None:
    option, problem = search.settings.baseline, search.problem
    if option is False:
        return
    mean = search.model.observation.mean or Mean.zero(problem)
    gains, crossovers, levels = _slow_excess(problem.values - mean.season, problem)
    if option == "auto" and not _is_worth_a_try(gains):
        return
    likely = (gains > tuning.BASELINE_HINT) | (option is True)
    forms = [
        replace(form, trend=True, drift=crossover**2) if chosen else form
        for form, crossover, chosen in zip(mean.forms, crossovers, likely, strict=True)
    ]
    first = least_squares(problem, mean.periods, forms)
    forms = [replace(f, drift=f.drift * level) for f, level in zip(forms, levels, strict=True)]
    trial = restarted(search, replace(first, forms=tuple(forms)))
    cost = _fit(trial)
    fitted = trial.model.observation.mean
    if fitted and fitted.has_baseline and (option is True or search.is_beaten_by(trial, cost)):
        search.adopt(trial)
        _share_drift(search)


def reconsider(search: Search) -> None:
    """The baselines were chosen without the drivers and sensor noise that have come since."""
    model = search.model
    mean, later = model.observation.mean, ~model.is_random_walk
    if mean is not None and mean.has_baseline and (later.any() or len(model.observation.noisy)):
        _choose_forms(search)
        search.explore("baseline", tuning.SHORT_STAGE)


def _share_drift(search: Search) -> None:
    """Make the random walks' main component, if they have one, an unknown of the E-step.

    What a smoother misses of a walk stays in the residuals. If variables share the walk, that
    passes for links, unless the E-step carries the uncertainty.
    """
    problem, model = search.problem, search.model.copy()
    mean = model.observation.mean
    assert mean is not None
    drifting = np.array([form.drift > 0 for form in mean.forms])
    if drifting.sum() < tuning.FEWEST_SHARING:
        return
    # Over shorter spans, a smoother's steps are mostly the noise that it let through.
    span = max(1, np.diff(problem.bounds).max() // tuning.DRIFT_SPANS)
    ends = np.flatnonzero(problem.positions >= span)
    steps = (mean.baseline[ends] - mean.baseline[ends - span]) * drifting
    scale = steps.std(axis=0) + 1e-300
    steps = (steps - steps.mean(axis=0)) / scale
    values, vectors = np.linalg.eigh(steps.T @ steps / len(steps))
    # Marchenko and Pastur's edge for independent walks.
    if values[-1] < (1 + np.sqrt(drifting.sum() * span / len(steps))) ** 2:
        return
    main = vectors[:, -1] * np.sign(vectors[:, -1].sum())
    shared = np.outer(mean.baseline @ (main * drifting / scale), main * scale)
    sizes = main * scale * np.sqrt(values[-1] / span)
    forms = tuple(replace(form, drift=form.drift / 4, shifts=()) for form in mean.forms)
    rest = replace(mean, forms=forms, baseline=mean.baseline - shared + shared.mean(axis=0))
    model.observation = replace(model.observation, mean=rest)
    # A slow addition to the readings enters each equation less what its parents pass on.
    total = model.columns.spread(model.weights).reshape(len(sizes), -1, len(sizes)).sum(axis=1)
    variance = np.array([1 / np.diff(problem.bounds).max()])
    loadings = (sizes - total @ sizes)[:, None] / np.sqrt(variance)
    trial = search.fork(model.with_drivers(loadings, np.ones(1), variance))
    _fit(trial)
    search.adopt(trial)


def _fit(trial: Search) -> float:
    """Choose links and baselines in turn, and return what the baselines cost."""
    for _ in range(tuning.BASELINE_PASSES):
        trial.explore("baseline", tuning.SHORT_STAGE)
        cost = _choose_forms(trial)
    trial.explore("baseline", tuning.SHORT_STAGE)
    return cost


def _is_worth_a_try(gains: Floats) -> bool:
    alone = gains.max() > np.log(len(gains) / tuning.RICHER_MODEL_LEVEL)
    return bool(alone or gains.sum() > tuning.BASELINE_HINT * (len(gains) + 3))


def _slow_excess(values: Floats, problem: Problem) -> tuple[Floats, Floats, Floats]:
    """Whittle's likelihood of each variable's spectrum, with a random walk and without.

    Returns the gain, the angular frequency below which the walk outweighs the rest, and the level
    of the rest's spectrum there.
    """
    d, slowest = values.shape[1], 2 * np.pi / np.diff(problem.bounds).max()
    # Beyond this, a periodogram mostly shows how the gaps were bridged.
    fastest = np.pi * (1 - problem.missing_share) / 2
    edges = np.geomspace(slowest * 0.99, max(fastest, 16 * slowest), _BINS + 1)
    counts, omega, power = np.zeros(_BINS), np.zeros(_BINS), np.zeros((_BINS, d))
    for series in np.split(values, problem.bounds[1:-1]):
        if len(series) >= tuning.SHORTEST_FOR_BASELINE:
            periodogram = np.abs(fft.rfft(on_grid(series, np.arange(len(series))), axis=0)) ** 2
            angles = 2 * np.pi * fft.rfftfreq(len(series))
            member = np.digitize(angles, edges) == np.arange(1, _BINS + 1)[:, None]
            counts, omega = counts + member.sum(axis=1), omega + member @ angles
            power += member @ periodogram / len(series)
    if not counts.any():
        return np.zeros(d), np.full(d, min(tuning.CROSSOVERS)), np.ones(d)
    used = counts > 0
    counts, omega, power = counts[used], omega[used] / counts[used], power[used]
    corner, white, crossover = (
        axis.reshape(-1, 1)
        for axis in np.meshgrid(
            tuning.SPECTRUM_CORNERS, tuning.SPECTRUM_FLOORS, (0, *tuning.CROSSOVERS)
        )
    )
    plateau = 1 / (corner**2 + crossover**2) + white
    shapes = 1 / (corner**2 + omega**2) + white + plateau * crossover**2 / omega**2
    scales = (1 / shapes) @ power / counts.sum() + 1e-300
    fits = -counts.sum() * np.log(scales) - (np.log(shapes) @ counts)[:, None]
    without = fits[crossover[:, 0] == 0].max(axis=0)
    best = np.argmax(np.where(crossover > 0, fits, -np.inf), axis=0)
    levels = scales[best, np.arange(d)] * plateau[best, 0]
    return fits[best, np.arange(d)] - without, crossover[best, 0], np.maximum(levels, 1e-9)


def _choose_forms(search: Search) -> float:
    """Give each variable its best baseline under the present links, and return their cost."""
    problem, model = search.problem, search.model
    mean, posterior = model.observation.mean, search.expectation.exact(model)
    assert mean is not None
    step = MeanStep(posterior, model)
    # Gaps take less from what is known of slow movements than from the rest.
    shares = np.sqrt(1 - problem.missing.mean(axis=0)[: problem.n_visible])
    choices = [
        _Choice(step.quadratic(j, shares[j]), form, problem) for j, form in enumerate(mean.forms)
    ]
    price = np.log(len(problem.values))
    for _ in range(tuning.MOST_SHIFTS):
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
    forms = tuple(choice.final() for choice in choices)
    cost = sum(choice.cost(form) for choice, form in zip(choices, forms, strict=True))
    # Filled cells follow the last baseline, and so understate how far it wanders.
    forms = tuple(replace(f, drift=f.drift / s**2) for f, s in zip(forms, shares, strict=True))
    fitted = refit_mean(posterior, model, replace(mean, forms=forms))
    model.observation = replace(model.observation, mean=fitted)
    shifts = {row for form in forms for row in form.shifts}
    return float(cost + price * len(shifts))


class _Choice:
    """The search for one variable's baseline."""

    def __init__(self, quadratic: Quadratic, form: MeanForm, problem: Problem) -> None:
        self.quadratic, self.problem, self.bare = quadratic, problem, MeanForm(form.frequencies)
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
        return form if evidence > self._best([self.bare])[0] else self.bare

    def cost(self, form: MeanForm) -> float:
        fit, bare = (self.quadratic.maximize(f, self.problem) for f in (form, self.bare))
        return fit.cost - bare.cost

    def _best(self, forms: Iterable[MeanForm]) -> tuple[float, MeanForm]:
        fits = [(self.quadratic.maximize(form, self.problem).evidence, form) for form in forms]
        return max(fits, key=lambda fit: fit[0])
