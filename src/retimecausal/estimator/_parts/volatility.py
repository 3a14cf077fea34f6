"""A noise scale that moves: one that variables share, and each variable's own."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.columns import LOG_VARIANCE
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.noise import Smoother, Volatility
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._mstep.volatility import (
    moving_scale,
    moving_sums,
    pooled,
    refit_volatility,
    residual_sizes,
)
from retimecausal.estimator._parts.part import Move, Part
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._types import Floats


class MovingScale(Part):
    option, name = "volatility", "volatility"

    def held(self, search: Search) -> list[str]:
        return [self.name] * (search.model.noise.volatility is not None)

    def additions(self, search: Search) -> Iterator[Move]:
        if self.held(search):
            return
        new, promise, sizes = None, 0.0, residual_sizes(search.posterior)
        if self.is_required(search) or _sizes_cluster(*sizes, search.problem):
            new, promise = _best_smoothers(*sizes, search.problem, self._margin(search))
        move = Move(self.name, lambda: search.fork(_with_scale(search, new)), promise)
        yield move if new else Move(self.name)

    def removals(self, search: Search) -> Iterator[Move]:
        yield Move(self.name, lambda: search.fork(_with_scale(search, None)), adds=False)

    def revise(self, search: Search) -> bool:
        sizes = residual_sizes(search.posterior)
        new = _best_smoothers(*sizes, search.problem, self._margin(search))[0]
        search.model = _with_scale(search, new)
        return True

    def price(self, search: Search) -> float:
        volatility = search.model.noise.volatility
        assert volatility is not None
        smoothers = len(volatility.own) + (volatility.shared is not None)
        return smoothers * tuning.SMOOTHER_PRICE * search.penalty + len(volatility.sharing)

    def _margin(self, search: Search) -> float:
        return -np.inf if self.is_required(search) else tuning.SMOOTHER_PRICE * search.penalty


def _with_scale(search: Search, smoothers: Volatility | None) -> Model:
    """The residuals are as large in the new scale as they were in the old one."""
    problem, posterior, model = search.problem, search.posterior, search.model.copy()
    old, new = (
        model.cell_variance(problem.rows),
        smoothers and refit_volatility(posterior, smoothers),
    )
    model.noise = replace(model.noise, volatility=new)
    # Outliers count as little here as in the fit.
    d, size = problem.n_visible, np.abs(posterior.influence * posterior.scale) + 1e-300
    before, after = (
        (size / np.sqrt(v)).sum(axis=0) for v in (old, model.cell_variance(problem.rows))
    )
    scales = model.parameters[:d, LOG_VARIANCE]
    scales[:] = np.maximum(scales + 2 * np.log(after / before)[:d], problem.log_floor[:d])
    return model


def _sizes_cluster(sizes: Floats, weights: Floats, problem: Problem) -> bool:
    """A quick score test of whether the sizes go with those around them, in any variable or all."""
    sizes, weights = (
        np.hstack(pair) for pair in zip((sizes, weights), pooled(sizes, weights), strict=True)
    )
    for half_life in tuning.VOLATILITY_HALF_LIVES[::2]:
        sums = moving_sums(sizes - 1, weights, half_life, problem)[0]
        products = weights * (sizes - 1) * sums
        # Each pair of rows is counted twice.
        z = products.sum(axis=0) / np.sqrt(2 * (products**2).sum(axis=0) + 1e-300)
        if z.max() > -special.ndtri(tuning.SCREEN_LEVEL / len(z)):
            return True
    return False


def _best_smoothers(
    sizes: Floats, weights: Floats, problem: Problem, margin: float
) -> tuple[Volatility | None, float]:
    """Those that beat a constant scale by ``margin``, and what they gain."""
    d, shared, sharing, gain = sizes.shape[1], None, np.zeros(0, dtype=int), 0.0
    if d > 1:
        half_lives = tuning.SHARED_HALF_LIVES + tuning.VOLATILITY_HALF_LIVES
        gains = _gains(sizes, weights, pooled(sizes, weights), half_lives, problem)
        best = max(gains, key=lambda smoother: np.maximum(gains[smoother], 0.0).sum())
        helped = np.flatnonzero(gains[best] > 0)
        # The variable that gains most may be the only one whose scale moves.
        others = np.sort(gains[best][helped])[:-1]
        if len(others) and others.sum() > margin + len(others):
            shared, sharing, gain = best, helped, gains[best][helped].sum()
            sums = moving_sums(
                *pooled(sizes[:, helped], weights[:, helped]), best.half_life, problem
            )
            sizes = sizes.copy()
            sizes[:, helped] /= moving_scale(sums, best.prior_weight)
    gains = _gains(sizes, weights, (sizes, weights), tuning.VOLATILITY_HALF_LIVES, problem)
    table, smoothers = np.array(list(gains.values())), list(gains)
    own = {j: smoothers[k] for j, k in enumerate(table.argmax(axis=0)) if table[k, j] > margin}
    if shared is None and not own:
        return None, 0.0
    gain += table.max(axis=0)[[*own]].sum()
    return Volatility(shared, tuple(sharing.tolist()), own, np.ones(sizes.shape)), float(gain)


def _gains(
    sizes: Floats,
    weights: Floats,
    source: tuple[Floats, Floats],
    half_lives: tuple[float, ...],
    problem: Problem,
) -> dict[Smoother, Floats]:
    """Each variable's gain in log-likelihood under each smoothing of ``source``."""
    stride = 1 + len(sizes) // tuning.SCREEN_ROWS
    sizes, weights, gains = sizes[::stride], weights[::stride], {}
    constant = _log_likelihood(sizes, weights, np.ones((1, 1)))
    for half_life in half_lives:
        sums = moving_sums(*source, half_life, problem)[:, ::stride]
        for prior_weight in tuning.VOLATILITY_PRIOR_WEIGHTS:
            fit = _log_likelihood(sizes, weights, moving_scale(sums, prior_weight))
            gains[Smoother(half_life, prior_weight)] = stride * (fit - constant)
    return gains


def _log_likelihood(sizes: Floats, weights: Floats, scale: Floats) -> Floats:
    """Under Student-t noise, so that lone outliers decide nothing."""
    nu, squares = tuning.STUDENT_DOF[1], (sizes / scale) ** 2
    total = weights.sum(axis=0) + 1e-300
    spread = ((weights * np.sqrt(squares)).sum(axis=0) / total) ** 2 + 1e-300
    for _ in range(2):
        share = weights / (nu * spread + squares)
        spread = (share * squares).sum(axis=0) / (share.sum(axis=0) + 1e-300) + 1e-300
    misfit = (nu + 1) / 2 * np.log1p(squares / (nu * spread)) + np.log(scale)
    return np.asarray(-(weights * misfit).sum(axis=0) - total * np.log(spread) / 2)
