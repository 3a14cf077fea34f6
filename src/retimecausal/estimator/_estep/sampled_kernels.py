"""The loops that turn the sampler's draws into scores."""

from typing import NamedTuple

import numpy as np

from retimecausal.estimator._estep.information import SketchWeights
from retimecausal.estimator._simd import LANES, Pointer, at, combine
from retimecausal.estimator._model.columns import FIRST_WEIGHT, INTERCEPT, LOG_VARIANCE
from retimecausal.estimator._model.splines import Basis, evaluate_row
from retimecausal.estimator._types import Floats, Ints, Singles, inlined, kernel


class Layout(NamedTuple):
    """The explained rows, and where the features stand among the columns."""

    rows: Ints
    max_lag: int
    first_product: int
    first_curve: int
    n_curves: int  # at each lag


class Scratch(NamedTuple):
    """Room for one thread.

    Attributes:
        features: (slot, draw, feature), and then their mean as one more draw. The last rows take
            turns in the slots, but for the last slot, which has the products.
    """

    features: Floats
    offsets: Ints
    weights: Floats
    total: Floats


def make_scratch(draws: Floats, layout: Layout, factors: Ints) -> Scratch:
    count, size = len(draws), max(draws.shape[2] + layout.n_curves, factors.shape[1]) + LANES
    features = np.zeros((layout.max_lag + 2, count + 1, size))
    return Scratch(features, np.arange(count) * size, np.empty(count), np.empty(size))


@kernel
def turn_into_influences(residuals: Floats, variance: Floats, tails: Floats, means: Floats) -> None:
    """Overwrite each residual r with ψ = E[precision | r] r, and add up the means of ψ, r and ψ r."""
    count, n, d = residuals.shape
    for t in range(n):
        scale, tail = at(variance, t * d), at(tails, 0)
        psi, plain, product = at(means, t * d), at(means, (n + t) * d), at(means, (2 * n + t) * d)
        for m in range(count):
            row = at(residuals, (m * n + t) * d)
            for i in range(d):
                r = row[i]
                row[i] = influence = (1 + tail[i]) * r / (scale[i] + tail[i] * r * r)
                psi[i] += influence / count
                plain[i] += r / count
                product[i] += influence * r / count


@kernel
def add_scores(
    out: tuple[Floats, Singles],
    effects: Ints,
    layout: Layout,
    draws: Floats,
    noise: tuple[Floats, Floats, SketchWeights],
    terms: tuple[Basis, Ints],
    scratch: Scratch,
) -> None:
    """Add the mean of ψ × feature over the draws to the gradient, and its share to the sketch.

    Args:
        noise: ψ in each draw, its mean, and the sketch's weights.
        terms: The splines, and the products' two lags and two causes, one in each row.
    """
    (gradients, sketch), (influences, mean_influence, sketching) = out, noise
    (count, length, d), (_, height, width) = draws.shape, sketch.shape
    period, n_products, ready = layout.max_lag + 1, terms[1].shape[1], 0
    features, size = scratch.features, scratch.features.shape[2]
    offsets, weights, total = at(scratch.offsets, 0), at(scratch.weights, 0), at(scratch.total, 0)
    for n in range(len(layout.rows)):
        t = at(layout.rows, n)[0]
        for u in range(max(ready, t - layout.max_lag), t + 1):
            _set_features(draws, u, terms[0], layout.n_curves, u % period, scratch)
        _set_products(draws, t, terms[1], period, scratch)
        ready = t + 1
        for slot in range(len(effects)):
            i = at(effects, slot)[0]
            for m in range(count):
                weights[m] = at(influences, (m * length + t) * d)[i] / count
            cell, gradient = n * d + i, at(gradients, slot * width)
            rough = at(sketch, (slot * height + at(sketching.row, cell)[0]) * width)
            linear, quadratic = at(sketching.linear, cell)[0], at(sketching.quadratic, cell)[0]
            rough[INTERCEPT] += linear
            rough[LOG_VARIANCE] += at(sketching.log_variance, cell)[0]
            # The sketch's c is the mean of ψ f, less the product of the means.
            shares = quadratic, linear - quadratic * at(mean_influence, cell)[0]
            for lag in range(period + (n_products > 0)):
                place = (t - lag) % period if lag < period else period
                first, plain, bent = FIRST_WEIGHT + lag * d, d, layout.n_curves
                if lag == period:
                    first, plain, bent = layout.first_product, n_products, 0
                block = at(features, place * (count + 1) * size)
                combine(total, block, offsets, weights, count, plain + bent)
                sums = total, at(features, (place * (count + 1) + count) * size)
                _add((gradient, rough), first, sums, 0, plain, shares)
                _add((gradient, rough), layout.first_curve + lag * bent, sums, plain, bent, shares)


@inlined
def _set_features(
    draws: Floats, row: int, basis: Basis, n_curves: int, slot: int, scratch: Scratch
) -> None:
    count, length, d = draws.shape
    for m in range(count):
        values = at(draws, (m * length + row) * d)
        start = (slot * (count + 1) + m) * scratch.features.shape[2]
        features = at(scratch.features, start)
        for j in range(d):
            features[j] = values[j]
        if n_curves:
            evaluate_row(basis, values, at(scratch.features, start + d))
    _set_mean(slot, d + n_curves, scratch)


@inlined
def _set_products(draws: Floats, row: int, factors: Ints, slot: int, scratch: Scratch) -> None:
    (count, length, d), n, factor = draws.shape, factors.shape[1], at(factors, 0)
    for m in range(count):
        now = at(draws, (m * length + row) * d)
        features = at(scratch.features, (slot * (count + 1) + m) * scratch.features.shape[2])
        for k in range(n):
            first, second = factor[2 * n + k] - factor[k] * d, factor[3 * n + k] - factor[n + k] * d
            features[k] = now[first] * now[second]
    _set_mean(slot, n, scratch)


@inlined
def _set_mean(slot: int, n: int, scratch: Scratch) -> None:
    features, weights, count = scratch.features, at(scratch.weights, 0), len(scratch.weights)
    for m in range(count):
        weights[m] = 1 / count
    start, size = slot * (count + 1) * features.shape[2], features.shape[2]
    mean = at(features, start + count * size)
    combine(mean, at(features, start), at(scratch.offsets, 0), weights, count, n)


@inlined
def _add(
    out: tuple[Pointer, Pointer],
    column: int,
    sums: tuple[Pointer, Pointer],
    feature: int,
    size: int,
    shares: tuple[float, float],
) -> None:
    (gradient, sketch), (products, means) = out, sums
    for k in range(size):
        gradient[column + k] += products[feature + k]
        sketch[column + k] += shares[0] * products[feature + k] + shares[1] * means[feature + k]
