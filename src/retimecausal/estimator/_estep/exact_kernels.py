"""The loops of the exact E-step, over the rows and the entries of the equations."""

import numpy as np

from retimecausal.estimator._estep.banded import entry
from retimecausal.estimator._estep.information import SketchWeights
from retimecausal.estimator._estep.unknowns import Cells
from retimecausal.estimator._model.columns import (
    FIRST_WEIGHT,
    INTERCEPT,
    LOG_VARIANCE,
)
from retimecausal.estimator._model.equations import Equations
from retimecausal.estimator._model.splines import N_CURVES
from retimecausal.estimator._types import Floats, Ints, kernel


@kernel
def add_equations(
    band: Floats,
    shift: Floats,
    cells: Cells,
    values: Floats,
    equations: Equations,
    rows: Ints,
    precision: Floats,
) -> None:
    """Add ½ Σ precision × residual², as ½ xᵀ band x − shiftᵀ x in the missing cells x."""
    starts, lag, cause, factor, intercept = equations
    number, offsets = cells.number, cells.starts
    unknown, factors = np.empty(len(lag), dtype=np.int64), np.empty(len(lag))
    for n, t in enumerate(rows):
        for i in range(len(intercept)):
            count, constant = 0, -intercept[i]
            for e in range(starts[i], starts[i + 1]):
                constant += factor[e] * values[t - lag[e], cause[e]]
                unknown[count], factors[count] = number[t - lag[e], cause[e]], factor[e]
                count += int(unknown[count] >= 0)
            for a in range(count):
                scaled = precision[n, i] * factors[a]
                shift[unknown[a]] -= scaled * constant
                for b in range(a + 1):
                    first, last = min(unknown[a], unknown[b]), max(unknown[a], unknown[b])
                    band[offsets[first] + last - first] += scaled * factors[b]


@kernel
def residuals(
    covariance: Floats, cells: Cells, mean: Floats, equations: Equations, rows: Ints
) -> tuple[Floats, Floats]:
    """The posterior mean and variance of each residual."""
    starts, lag, cause, factor, intercept = equations
    number, offsets = cells.number, cells.starts
    residual, variance = (
        np.empty((len(rows), len(intercept))),
        np.empty((len(rows), len(intercept))),
    )
    unknown, factors = np.empty(len(lag), dtype=np.int64), np.empty(len(lag))
    for n, t in enumerate(rows):
        for i in range(len(intercept)):
            count, total, spread = 0, -intercept[i], 0.0
            for e in range(starts[i], starts[i + 1]):
                total += factor[e] * mean[t - lag[e], cause[e]]
                unknown[count], factors[count] = number[t - lag[e], cause[e]], factor[e]
                count += int(unknown[count] >= 0)
            for a in range(count):
                spread += factors[a] ** 2 * covariance[offsets[unknown[a]]]
                for b in range(a):
                    shared = entry(covariance, offsets, unknown[a], unknown[b])
                    spread += 2 * factors[a] * factors[b] * shared
            residual[n, i], variance[n, i] = total, max(spread, 0.0)
    return residual, variance


@kernel
def add_scores(
    out: tuple[Floats, Floats],
    effects: Ints,
    layout: tuple[Ints, int, int, SketchWeights],
    posterior: tuple[Floats, Cells, Equations],
    noise: tuple[Floats, Floats],
    features: tuple[Floats, Floats, Floats],
) -> None:
    """E[r f(x)] = E r · E f(x) + Cov(r, x) · E f′(x), by Stein's lemma; features come flattened."""
    gradient, sketch = out
    rows, max_lag, first_curve, (row, linear, quadratic, log_variance) = layout
    covariance, (number, flat, before, offsets), (starts, lag, cause, factor, _) = posterior
    influence, precision = noise
    mean, curves, slopes = features
    d, width = number.shape[1], gradient.shape[1]
    n_terms = d * (max_lag + 1)
    value, term_of = np.zeros(width), np.empty(n_terms, dtype=np.int64)
    shared = np.empty(n_terms)
    value[INTERCEPT] = 1.0
    for n, t in enumerate(rows):
        for back in range(max_lag + 1):
            for j in range(d):
                value[FIRST_WEIGHT + back * d + j] = mean[(t - back) * d + j]
            for k in range(d * N_CURVES if len(curves) else 0):
                column = first_curve + back * d * N_CURVES + k
                value[column] = curves[(t - back) * d * N_CURVES + k]
        # The missing cells that row t's equations can reach are numbered in one run.
        first, count = before[t - max_lag], before[t + 1] - before[t - max_lag]
        for back in range(max_lag + 1):
            for cell in range(before[t - back], before[t - back + 1]):
                term_of[cell - first] = flat[cell] - (t - 2 * back) * d
        for slot, i in enumerate(effects):
            b, exact, rough = row[n, i], influence[n, i], linear[n, i]
            for column in range(width):
                gradient[slot, column] += exact * value[column]
                sketch[slot, b, column] += rough * value[column]
            sketch[slot, b, LOG_VARIANCE] += log_variance[n, i]
            for q in range(count):
                shared[q] = 0.0
            for e in range(starts[i], starts[i + 1]):
                cell, scaled = number[t - lag[e], cause[e]], precision[n, i] * factor[e]
                if cell >= 0:
                    for q in range(count):
                        shared[q] += scaled * entry(covariance, offsets, cell, first + q)
            swing = quadratic[n, i]
            for q in range(count):
                if shared[q] != 0.0:
                    gradient[slot, FIRST_WEIGHT + term_of[q]] += shared[q]
                    sketch[slot, b, FIRST_WEIGHT + term_of[q]] += swing * shared[q]
                    for k in range(N_CURVES if len(curves) else 0):
                        column = first_curve + term_of[q] * N_CURVES + k
                        bent = shared[q] * slopes[flat[first + q] * N_CURVES + k]
                        gradient[slot, column] += bent
                        sketch[slot, b, column] += swing * bent


@kernel
def block_scores(
    posterior: tuple[Floats, Cells, Equations, Floats],
    noise: tuple[Floats, Floats, Floats],
    rows: Ints,
    size: int,
) -> tuple[Floats, Floats]:
    """Of each entry's weight as (block, entry), and of the rest as (block, effect, column)."""
    covariance, (number, _, _, offsets), (starts, lag, cause, factor, _), mean = posterior
    influence, precision, variance_score = noise
    n_blocks, d = -(-len(mean) // size), mean.shape[1]
    entries, fixed = np.zeros((n_blocks, len(lag))), np.zeros((n_blocks, d, FIRST_WEIGHT))
    unknown, places = np.empty((2, len(lag)), dtype=np.int64)
    for n, t in enumerate(rows):
        block = t // size
        for i in range(d):
            fixed[block, i, INTERCEPT] += influence[n, i]
            fixed[block, i, LOG_VARIANCE] += variance_score[n, i]
            count = 0
            for e in range(starts[i], starts[i + 1]):
                entries[block, e] += influence[n, i] * mean[t - lag[e], cause[e]]
                unknown[count], places[count] = number[t - lag[e], cause[e]], e
                count += int(unknown[count] >= 0)
            for a in range(count):
                shared = 0.0
                for b in range(count):
                    shared += factor[places[b]] * entry(covariance, offsets, unknown[a], unknown[b])
                entries[block, places[a]] += precision[n, i] * shared
    return entries, fixed


@kernel
def sum_covariances(covariance: Floats, offsets: Ints, numbers: Ints, weights: Floats) -> Floats:
    """Σ_t weight × the covariance matrix of the cells ``numbers[:, t]``; -1 is an observed cell."""
    size = len(numbers)
    total, unknown, places = (
        np.zeros((size, size)),
        np.empty(size, np.int64),
        np.empty(size, np.int64),
    )
    for t, weight in enumerate(weights):
        count = 0
        for a in range(size):
            unknown[count], places[count] = numbers[a, t], a
            count += int(numbers[a, t] >= 0)
        for a in range(count):
            for b in range(a + 1):
                total[places[a], places[b]] += weight * entry(
                    covariance, offsets, unknown[a], unknown[b]
                )
    for a in range(size):
        for b in range(a):
            total[b, a] = total[a, b]
    return total
