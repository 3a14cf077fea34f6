"""The M-step of a noise scale that moves.

The scale at a cell is a moving mean of the sizes of the residuals before and after it, shrunk
towards their overall mean. The cell's own row is left out. So a residual does not choose its own
weight, which keeps the tests valid, and the likelihood is a cross-validated one that can choose
among the smoothers. A scale common to all variables is taken out first, and each one's own after.
"""

from dataclasses import replace

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._estep.posterior import Posterior
from retimecausal.estimator._model.noise import Smoother, Volatility
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._types import Floats, Ints, kernel


def residual_sizes(posterior: Posterior) -> tuple[Floats, Floats]:
    """(rows, visible variable): |residual| with a mean of 1, and how much each counts.

    A residual that the readings show only in part is scaled up to the size it would have had.
    """
    problem, d = posterior.problem, posterior.problem.n_visible
    share = np.clip(posterior.observed_share[:, :d], 0.0, 1.0)
    share *= ~problem.missing[problem.rows, :d] & (share > tuning.LEAST_RESIDUAL_SHARE)
    sizes, weights = np.zeros((2, len(problem.values), d))
    squares = posterior.residual[:, :d] ** 2 / np.maximum(share, tuning.LEAST_RESIDUAL_SHARE)
    # A reading that merely repeats must not bring the scale to zero.
    least = tuning.LEAST_ROUNDING_SHARE * np.exp(problem.log_floor[:d])
    sizes[problem.rows] = np.sqrt(squares + least)
    weights[problem.rows] = share * ~problem.is_discrete[:d]
    means = (sizes * weights).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-300)
    return sizes / np.where(means > 0, means, 1.0), weights


def moving_sums(sizes: Floats, weights: Floats, half_life: float, problem: Problem) -> Floats:
    """The weighted sum of the other rows' sizes, and the sum of their weights."""
    decay = 0.5 ** (1 / half_life)
    return np.array([_others(v, decay, problem.bounds) for v in (sizes * weights, weights)])


def moving_scale(sums: Floats, prior_weight: float) -> Floats:
    return np.asarray((sums[0] + prior_weight) / (sums[1] + prior_weight))


def pooled(sizes: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """All the variables as one."""
    total = weights.sum(axis=1, keepdims=True)
    return (sizes * weights).sum(axis=1, keepdims=True) / np.maximum(total, 1e-300), total


def refit_volatility(posterior: Posterior, volatility: Volatility) -> Volatility:
    problem, (sizes, weights) = posterior.problem, residual_sizes(posterior)

    def smoothed(sizes: Floats, weights: Floats, smoother: Smoother) -> Floats:
        sums = moving_sums(sizes, weights, smoother.half_life, problem)
        return moving_scale(sums, smoother.prior_weight)

    scale, sharing = np.ones(sizes.shape), list(volatility.sharing)
    if volatility.shared is not None:
        common = pooled(sizes[:, sharing], weights[:, sharing])
        scale[:, sharing] = smoothed(*common, volatility.shared)
    for j, smoother in volatility.own.items():
        scale[:, [j]] *= smoothed(sizes[:, [j]] / scale[:, [j]], weights[:, [j]], smoother)
    return replace(volatility, factor=scale**2)


@kernel
def _others(values: Floats, decay: float, bounds: Ints) -> Floats:
    """Σ decay^|s − t| × values[s] over the other rows s of the series of each row t."""
    sums = np.zeros(values.shape)
    for s in range(len(bounds) - 1):
        first, end = bounds[s], bounds[s + 1]
        for j in range(values.shape[1]):
            before = after = 0.0
            for k in range(end - first):
                sums[first + k, j] += before
                sums[end - 1 - k, j] += after
                before = decay * (before + values[first + k, j])
                after = decay * (after + values[end - 1 - k, j])
    return sums
