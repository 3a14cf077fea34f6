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
from retimecausal.estimator._simd import at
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
    sums, carried = np.zeros((2, *sizes.shape)), np.empty(sizes.shape[1])
    for values, out in zip((sizes * weights, weights), sums, strict=True):
        _others(np.ascontiguousarray(values), 0.5 ** (1 / half_life), problem.bounds, out, carried)
    return sums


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
def _others(values: Floats, decay: float, bounds: Ints, sums: Floats, carried: Floats) -> None:
    """Σ decay^|s − t| × values[s] over the other rows s of the series of each row t."""
    d, edge, total = values.shape[1], at(bounds, 0), at(carried, 0)
    for s in range(len(bounds) - 1):
        for direction in range(-1, 2, 2):
            for j in range(d):
                total[j] = 0.0
            for k in range(edge[s + 1] - edge[s]):
                t = edge[s] + k if direction > 0 else edge[s + 1] - 1 - k
                row, out = at(values, t * d), at(sums, t * d)
                for j in range(d):
                    out[j] += total[j]
                    total[j] = decay * (total[j] + row[j])
