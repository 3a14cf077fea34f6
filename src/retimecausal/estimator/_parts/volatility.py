"""A noise scale that moves: one that variables share, and each variable's own."""

from dataclasses import replace

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.columns import LOG_VARIANCE
from retimecausal.estimator._model.noise import Smoother, Volatility
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._mstep.volatility import (
    moving_scale,
    moving_sums,
    pooled,
    refit_volatility,
    residual_sizes,
)
from retimecausal.estimator._parts import heavy_tails
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._types import Floats


def admit(search: Search) -> None:
    """Fit the scale and the equations in turn. Between these stages the scale is held."""
    if not (search.settings.volatility and choose(search)):
        return
    for k in range(tuning.VOLATILITY_PASSES):
        heavy_tails.choose(search)
        settled = search.run("volatility", search.loose, 2, slack=tuning.SLACK)
        if (k and settled) or not choose(search):
            break
    search.explore("volatility")


def reconsider(search: Search) -> None:
    """A curve or a product that was left out can look like a scale that moves."""
    if search.model.noise.volatility is not None and search.model.columns.nonlinear:
        choose(search)


def expected_gain(search: Search) -> float:
    """Roughly, the log-likelihood that a moving scale would add; 0 if there is no sign of one."""
    problem, (sizes, weights) = search.problem, residual_sizes(search.posterior)
    if not (search.settings.volatility and _sizes_cluster(sizes, weights, problem)):
        return 0.0
    gains = _gains(sizes, weights, (sizes, weights), tuning.VOLATILITY_HALF_LIVES[1:2], problem)
    return float(np.max(list(gains.values()), axis=0).clip(0.0).sum())


def choose(search: Search) -> bool:
    """Set the model's volatility from the last residuals, and tell whether it has any."""
    problem, model, posterior = search.problem, search.model, search.posterior
    sizes, weights = residual_sizes(posterior)
    margin = tuning.VOLATILITY_MARGIN if search.settings.volatility == "auto" else -np.inf
    old, new = model.cell_variance(problem.rows), None
    if margin < 0 or model.noise.volatility is not None or _sizes_cluster(sizes, weights, problem):
        new = _best_smoothers(sizes, weights, problem, margin)
    if new is None and model.noise.volatility is None:
        return False
    model.noise = replace(model.noise, volatility=new and refit_volatility(posterior, new))
    # The scale is set so that the residuals are as large in it as they were in the old one.
    d, size = problem.n_visible, np.abs(posterior.residual) + 1e-300
    before, after = (
        (size / np.sqrt(v)).sum(axis=0) for v in (old, model.cell_variance(problem.rows))
    )
    scales = model.parameters[:d, LOG_VARIANCE]
    scales[:] = np.maximum(scales + 2 * np.log(after / before)[:d], problem.log_floor[:d])
    return new is not None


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
        if z.max() > tuning.VOLATILITY_Z:
            return True
    return False


def _best_smoothers(
    sizes: Floats, weights: Floats, problem: Problem, margin: float
) -> Volatility | None:
    """Those that beat a constant scale by ``margin``."""
    d, shared, sharing = sizes.shape[1], None, np.zeros(0, dtype=int)
    if d > 1:
        half_lives = tuning.SHARED_HALF_LIVES + tuning.VOLATILITY_HALF_LIVES
        gains = _gains(sizes, weights, pooled(sizes, weights), half_lives, problem)
        best = max(gains, key=lambda smoother: np.maximum(gains[smoother], 0.0).sum())
        helped = np.flatnonzero(gains[best] > 0)
        # The variable that gains most may be the only one whose scale moves.
        others = np.sort(gains[best][helped])[:-1]
        if len(others) and others.sum() > margin + len(others):
            shared, sharing = best, helped
            sums = moving_sums(
                *pooled(sizes[:, helped], weights[:, helped]), best.half_life, problem
            )
            sizes = sizes.copy()
            sizes[:, helped] /= moving_scale(sums, best.prior_weight)
    gains = _gains(sizes, weights, (sizes, weights), tuning.VOLATILITY_HALF_LIVES, problem)
    table, smoothers = np.array(list(gains.values())), list(gains)
    own = {j: smoothers[k] for j, k in enumerate(table.argmax(axis=0)) if table[k, j] > margin}
    if shared is None and not own:
        return None
    return Volatility(shared, tuple(sharing.tolist()), own, np.ones(sizes.shape))


def _gains(
    sizes: Floats,
    weights: Floats,
    source: tuple[Floats, Floats],
    half_lives: tuple[float, ...],
    problem: Problem,
) -> dict[Smoother, Floats]:
    """Each variable's gain in log-likelihood under each smoothing of ``source``."""
    stride = 1 + len(sizes) // tuning.VOLATILITY_ROWS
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
    nu, squares = tuning.VOLATILITY_DOF, (sizes / scale) ** 2
    total = weights.sum(axis=0) + 1e-300
    spread = ((weights * np.sqrt(squares)).sum(axis=0) / total) ** 2 + 1e-300
    for _ in range(2):
        share = weights / (nu * spread + squares)
        spread = (share * squares).sum(axis=0) / (share.sum(axis=0) + 1e-300) + 1e-300
    misfit = (nu + 1) / 2 * np.log1p(squares / (nu * spread)) + np.log(scale)
    return np.asarray(-(weights * misfit).sum(axis=0) - total * np.log(spread) / 2)
