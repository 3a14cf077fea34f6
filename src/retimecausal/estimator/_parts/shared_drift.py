"""A random walk that the baselines share, as an unknown of the E-step.

What a smoother misses of a walk stays in the residuals. If variables share the walk, that passes
for links, unless the E-step carries the uncertainty. So it becomes a driver with a unit root.
"""

from dataclasses import replace

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.mean import Mean, MeanForm
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._types import Floats, Ints


def with_shared_drift(model: Model, problem: Problem) -> Model | None:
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
