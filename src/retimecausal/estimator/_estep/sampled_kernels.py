"""The loops that turn the sampler's draws into scores."""

import numpy as np

from retimecausal.estimator._estep.information import SketchWeights
from retimecausal.estimator._model.columns import (
    FIRST_WEIGHT,
    INTERCEPT,
    LOG_VARIANCE,
)
from retimecausal.estimator._model.splines import N_CURVES, Basis, evaluate_into
from retimecausal.estimator._types import Floats, Ints, inlined, kernel


@kernel
def turn_into_influences(residuals: Floats, variance: Floats, tails: Floats) -> Floats:
    """Overwrite each residual r with ψ = E[precision | r] r; return the means of ψ, r and ψ r."""
    count, n, d = residuals.shape
    moments = np.zeros((3, n, d))
    for m in range(count):
        for t in range(n):
            for i in range(d):
                r = residuals[m, t, i]
                residuals[m, t, i] = influence = (
                    (1 + tails[i]) * r / (variance[t, i] + tails[i] * r * r)
                )
                moments[0, t, i] += influence
                moments[1, t, i] += r
                moments[2, t, i] += influence * r
    return moments / count


@kernel
def add_scores(
    out: tuple[Floats, Floats],
    effects: Ints,
    layout: tuple[Ints, int, int, SketchWeights],
    draws: Floats,
    noise: tuple[Floats, Floats],
    basis: Basis,
) -> None:
    gradient, sketch = out
    rows, max_lag, first_curve, (row, linear, quadratic, log_variance) = layout
    influences, mean_influence = noise
    (count, _, d), n_effects = draws.shape, len(effects)
    n_curved = d * N_CURVES if gradient.shape[1] > first_curve else 0
    # The features of the last max_lag + 1 rows, as a ring.
    features, ready = np.empty((max_lag + 1, count, d + n_curved)), 0
    row_draws = np.empty((count, d))
    # What each draw counts for: in the gradient of each equation, and last in a feature's mean.
    weights = np.full((n_effects + 1, count), 1 / count)
    product = np.empty((n_effects + 1, d + n_curved))
    for n, t in enumerate(rows):
        for u in range(max(ready, t - max_lag), t + 1):
            place = u % (max_lag + 1)
            for m in range(count):
                for j in range(d):
                    features[place, m, j] = row_draws[m, j] = draws[m, u, j]
            if n_curved:
                evaluate_into(basis, row_draws, features[place])
        ready = t + 1
        for slot, i in enumerate(effects):
            for m in range(count):
                weights[slot, m] = influences[m, t, i] / count
            sketch[slot, row[n, i], INTERCEPT] += linear[n, i]
            sketch[slot, row[n, i], LOG_VARIANCE] += log_variance[n, i]
        for lag in range(max_lag + 1):
            np.dot(weights, features[(t - lag) % (max_lag + 1)], product)
            straight, bent = FIRST_WEIGHT + lag * d, first_curve + lag * n_curved
            for slot, i in enumerate(effects):
                # The sketch's c is the mean of ψ f, less the product of the means.
                shares = quadratic[n, i], linear[n, i] - quadratic[n, i] * mean_influence[n, i]
                for k in range(d):
                    _add(out, slot, row[n, i], straight + k, product, k, shares)
                for k in range(n_curved):
                    _add(out, slot, row[n, i], bent + k, product, d + k, shares)


@kernel
def add_product_scores(
    out: tuple[Floats, Floats],
    effects: Ints,
    layout: tuple[Ints, int, int, SketchWeights],
    draws: Floats,
    noise: tuple[Floats, Floats],
    factors: Ints,
) -> None:
    """``factors`` holds the products' two lags and then their two causes, one in each row."""
    rows, _, first, (row, linear, quadratic, _) = layout
    influences, mean_influence = noise
    count, n_products = len(draws), factors.shape[1]
    features, product = np.empty((count, n_products)), np.empty((len(effects) + 1, n_products))
    weights = np.full((len(effects) + 1, count), 1 / count)
    for n, t in enumerate(rows):
        for m in range(count):
            for k in range(n_products):
                features[m, k] = draws[m, t - factors[0, k], factors[2, k]]
                features[m, k] *= draws[m, t - factors[1, k], factors[3, k]]
            for slot, i in enumerate(effects):
                weights[slot, m] = influences[m, t, i] / count
        np.dot(weights, features, product)
        for slot, i in enumerate(effects):
            shares = quadratic[n, i], linear[n, i] - quadratic[n, i] * mean_influence[n, i]
            for k in range(n_products):
                _add(out, slot, row[n, i], first + k, product, k, shares)


@inlined
def _add(
    out: tuple[Floats, Floats],
    slot: int,
    row: int,
    column: int,
    product: Floats,
    feature: int,
    shares: tuple[float, float],
) -> None:
    # Unsigned places need no check for negative numbers, so the loop around this vectorises.
    to, source = np.uint64(column), np.uint64(feature)
    out[0][slot, to] += product[slot, source]
    out[1][slot, row, to] += shares[0] * product[slot, source] + shares[1] * product[-1, source]
