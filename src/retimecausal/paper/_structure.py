"""The paper's structure step: regress, project back, smooth, threshold and prune."""

import numpy as np
from numpy.typing import NDArray

from retimecausal.data import TimeSeries
from retimecausal.graph import Graph
from retimecausal.paper._kernel import KernelRegression
from retimecausal.paper._lasso import lasso
from retimecausal.paper._pruning import additive_p_values
from retimecausal.paper._settings import Settings

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


class LinearStructure:
    """The lasso on the lags, pruned by coefficient. Each call is one iteration's step.

    Within this module arrays are [lag - 1, cause, effect].
    """

    _linear = True

    def __init__(self, d: int, settings: Settings) -> None:
        self._settings = settings
        self._smoothed = np.zeros((settings.max_lag, d, d))

    def __call__(self, completed: TimeSeries) -> Graph:
        windows = completed.windows(self._settings.max_lag)
        past, present = windows[:, 1:], windows[:, 0]
        alpha = self._settings.smoothing
        self._smoothed = alpha * self._smoothed + (1 - alpha) * self._regress(past, present)
        links = self._prune(past, present, np.abs(self._smoothed) > self._settings.threshold)
        weights = _by_pair(self._smoothed * links) if self._linear else None
        return Graph(_by_pair(links), _by_pair(np.abs(self._smoothed)), weights=weights)

    def _regress(self, past: Floats, present: Floats) -> Floats:
        design = (past - past.mean(axis=0)).reshape(len(past), -1)
        gram, cross = design.T @ design / len(design), design.T @ present / len(design)
        start = self._smoothed.reshape(cross.shape)
        fitted = lasso(gram, cross, self._settings.penalty, start, self._settings.lasso_steps)
        return fitted.astype(float).reshape(self._smoothed.shape)

    def _prune(self, past: Floats, present: Floats, candidates: Flags) -> Flags:
        return candidates & (np.abs(self._smoothed) > self._settings.pruning)


class KernelStructure(LinearStructure):
    """The lasso on random Fourier features, pruned by additive models."""

    _linear = False

    def __init__(self, d: int, settings: Settings, seed: int) -> None:
        super().__init__(d, settings)
        self._regression = KernelRegression(
            n_features=settings.n_features,
            bandwidth=settings.bandwidth,
            penalty=settings.penalty,
            back_projection=settings.back_projection,
            n_steps=settings.lasso_steps,
            random_state=seed,
        )
        self._tested = np.zeros(self._smoothed.shape, dtype=bool)
        self._p_values = np.ones(self._smoothed.shape)
        self._calls = 0

    def _regress(self, past: Floats, present: Floats) -> Floats:
        return self._regression.fit(past, present).influence_

    def _prune(self, past: Floats, present: Floats, candidates: Flags) -> Flags:
        settings = self._settings
        self._calls += 1
        stale = (candidates != self._tested).any(axis=(0, 1))
        # The graph that first restricts the networks, and the one returned, get tests of their own.
        if not settings.reuse_tests or self._calls in (settings.warm_up, settings.n_iter):
            stale[:] = True
        for effect in np.flatnonzero(stale):
            parents = candidates[:, :, effect]
            self._p_values[parents, effect] = additive_p_values(
                past[:, parents], present[:, effect], settings.n_splines
            )
        self._tested = candidates
        return candidates & (self._p_values <= settings.pruning)


def _by_pair(lagged: np.ndarray) -> np.ndarray:
    """From [lag - 1, cause, effect] to a graph's [cause, effect, lag]."""
    return np.pad(lagged.transpose(1, 2, 0), ((0, 0), (0, 0), (1, 0)))
