"""A random walk that the baselines share, as an unknown of the E-step.

What a smoother misses of a walk stays in the residuals. If variables share the walk, that passes
for links, unless the E-step carries the uncertainty. So it becomes a driver with a unit root.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.mean import Mean, MeanForm
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._model.spectrum import Spectrum
from retimecausal.estimator._parts.part import Move, Part
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._types import Floats, Ints


class SharedDrift(Part):
    option, name = "baseline", "shared drift"
    is_in_the_mean = True

    def held(self, search: Search) -> list[str]:
        return [self.name] * bool(search.model.is_random_walk.any())

    def additions(self, search: Search) -> Iterator[Move]:
        if self.held(search):
            return
        model, mean = search.model.copy(), search.model.observation.mean
        drivers = np.arange(search.problem.n_visible, model.n_variables)
        carried = model.weights[drivers, model.columns.term(1, 0) + drivers]
        # A driver that is slower than the fastest baseline may be the walk already.
        if (
            search.settings.hidden == "auto"
            and carried.max(initial=0) > 1 - max(tuning.CROSSOVERS) / 4
        ):
            k = drivers[carried.argmax()]
            model.weights[k, model.columns.term(1, k)] = 1.0
            yield Move(
                self.name,
                lambda: search.fork(model),
                tuning.DRIVER_PRICE * search.problem.n_readings,
            )
        elif mean is None or (shared := _with_shared_drift(model, search.problem)) is None:
            yield Move(self.name)
        else:
            # A walk that is paid for once, and not in each variable, saves most of its cost.
            saved = Spectrum(search.problem, search.model, search.posterior.precision).cost()
            yield Move(self.name, lambda: search.fork(shared), saved * (1 - tuning.OWN_DRIFT_SHARE))

    def removals(self, search: Search) -> Iterator[Move]:
        walk = search.problem.n_visible + int(search.model.is_random_walk.argmax())
        yield Move(self.name, lambda: search.fork(search.model.without_driver(walk)), adds=False)

    def is_required(self, search: Search) -> bool:
        return False


def _with_shared_drift(model: Model, problem: Problem) -> Model | None:
    """Move the walks' main component from the baselines to a driver, if it stands out."""
    mean, longest = model.observation.mean, np.diff(problem.bounds).max()
    assert mean is not None
    drifting = np.array([form.drift > 0 for form in mean.forms])
    if drifting.sum() < 2:
        return None
    # Over shorter spans, a smoother's steps are mostly the noise that it let through.
    span = max(1, longest // tuning.DRIFT_SPANS)
    ends = np.flatnonzero(problem.positions >= span)
    walks, forms = _without_large_shifts(mean, ends, span)
    steps = (walks[ends] - walks[ends - span]) * drifting
    scale = steps.std(axis=0) + 1e-300
    steps = (steps - steps.mean(axis=0)) / scale
    values, vectors = np.linalg.eigh(steps.T @ steps / len(steps))
    # Marchenko and Pastur's edge for independent walks.
    if values[-1] < (1 + np.sqrt(drifting.sum() * span / len(steps))) ** 2:
        return None
    main = vectors[:, -1] * np.sign(vectors[:, -1].sum())
    shared = np.outer(walks @ (main * drifting / scale), main * scale)
    rest = replace(mean, forms=forms, baseline=mean.baseline - shared + shared.mean(axis=0))
    model = replace(model, observation=replace(model.observation, mean=rest))

    # A slow addition to the readings enters each equation less what its parents pass on.
    d, sizes = problem.n_visible, main * scale * np.sqrt(values[-1] / span)
    by_lag = model.columns.spread(model.weights)[:d].reshape(d, -1, model.n_variables)
    variance = np.array([1 / longest])
    loadings = (sizes - by_lag.sum(axis=1)[:, :d] @ sizes)[:, None] / np.sqrt(variance)
    return model.with_drivers(loadings, np.ones(1), variance)


def _without_large_shifts(mean: Mean, ends: Ints, span: int) -> tuple[Floats, tuple[MeanForm, ...]]:
    """The walks, and forms that keep only those shifts. A small one may be a step of the walk."""
    usual = np.median(np.abs(mean.baseline[ends] - mean.baseline[ends - span]), axis=0)
    walks, forms = mean.baseline.copy(), []
    for walk, form, least in zip(walks.T, mean.forms, tuning.LARGE_SHIFT * usual, strict=True):
        large = tuple(row for row in form.shifts if abs(walk[row] - walk[row - 1]) > least)
        for row in large:
            walk[row:] -= walk[row] - walk[row - 1]
        forms.append(replace(form, drift=form.drift * tuning.OWN_DRIFT_SHARE, shifts=large))
    return walks, tuple(forms)
