"""The exact E-step of a linear model.

Numbered in time order, the missing cells have a banded posterior precision, because an equation
spans at most ``max_lag + 1`` rows. One Cholesky factorisation gives their mean and exact draws, and
its selected inverse gives every covariance that the M-step and the tests need. So nothing here has
Monte Carlo error, and the time is linear in the number of rows.

Student-t noise enters as a precision per cell, which alternates with the cells (mean-field EM).
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from retimecausal.estimator import _banded
from retimecausal.estimator._banded import entry
from retimecausal.estimator._basis import N_CURVES, expect
from retimecausal.estimator._information import Recipe, make_recipe
from retimecausal.estimator._model import (
    FIRST_WEIGHT,
    INTERCEPT,
    LOG_VARIANCE,
    Equations,
    Model,
    n_columns,
)
from retimecausal.estimator._problem import Problem
from retimecausal.estimator._types import Floats, Ints, kernel


class Cells(NamedTuple):
    """The numbering of the missing cells, and the shape of their band."""

    number: Ints  # (rows, d); -1 where observed
    flat: Ints  # each missing cell's row × d + variable
    before: Ints  # how many are missing before each row, and then in all
    starts: Ints  # see `_banded`


def number_cells(problem: Problem) -> Cells:
    missing = problem.missing
    flat = np.flatnonzero(missing)
    number = np.full(missing.shape, -1)
    number[missing] = np.arange(len(flat))
    before = np.append(0, np.cumsum(missing.sum(axis=1)))
    row = flat // problem.n_variables
    series_end = problem.bounds[np.searchsorted(problem.bounds, row, side="right")]
    widths = before[np.minimum(row + problem.max_lag + 1, series_end)] - np.arange(len(flat))
    return Cells(number, flat, before, np.append(0, np.cumsum(widths)))


class Factor:
    """The posterior of the missing cells, as its mean and the Cholesky factor of its precision."""

    def __init__(self, problem: Problem, cells: Cells, model: Model, precision: Floats) -> None:
        self.cells, self.equations = cells, model.equations()
        self.mean = np.nan_to_num(problem.values)
        self.band, shift = np.zeros(cells.starts[-1]), np.zeros(len(cells.flat))
        for part in (*_start_prior(problem), (self.equations, problem.rows, precision)):
            _add_equations(self.band, shift, cells, self.mean, *part)
        _banded.factorize(self.band, cells.starts)
        _banded.solve_lower(self.band, cells.starts, shift)
        _banded.solve_upper(self.band, cells.starts, shift)
        self.mean.flat[cells.flat] = shift

    def draw(self, count: int, rng: np.random.Generator, *, antithetic: bool) -> Iterator[Floats]:
        """Exact (rows, d) draws: independent, or in pairs mirrored about the mean."""
        deviation = np.empty(0)
        for k in range(count):
            if antithetic and k % 2:
                deviation = -deviation
            else:
                deviation = rng.standard_normal(len(self.cells.flat))
                _banded.solve_upper(self.band, self.cells.starts, deviation)
            draw = self.mean.copy()
            draw.flat[self.cells.flat] += deviation
            yield draw


class GaussianPosterior:
    """Implements `Posterior`, from the expected precisions that the last E-step left."""

    def __init__(self, problem: Problem, cells: Cells, model: Model, precision: Floats) -> None:
        factor = Factor(problem, cells, model, precision)
        self.problem, self.cells, self.equations = problem, cells, factor.equations
        self.mean, self.covariance, self.precision = factor.mean, factor.band, precision
        _banded.invert(self.covariance, cells.starts)
        self.variance = np.zeros_like(self.mean)
        self.variance.flat[cells.flat] = np.maximum(self.covariance[cells.starts[:-1]], 0.0)
        self.residual, self.residual_variance = _residuals(
            self.covariance, cells, self.mean, self.equations, problem.rows
        )

    def scores(self, effects: Ints, sketch: Floats) -> Floats:
        problem, gradient = self.problem, np.zeros((len(effects), sketch.shape[2]))
        curved = sketch.shape[2] > n_columns(problem, curved=False)
        curves, slopes = self._curves if curved else (np.empty(0), np.empty(0))
        pull, known = self._noise()
        _add_scores(
            (gradient, sketch),
            effects,
            (problem.rows, problem.max_lag, self._recipe),
            (self.covariance, self.cells, self.equations),
            (pull, self.precision),
            (self.mean.reshape(-1), curves.reshape(-1), slopes.reshape(-1)),
        )
        gradient[:, INTERCEPT] = pull.sum(axis=0)[effects]
        gradient[:, LOG_VARIANCE] = (pull * self.residual - known).sum(axis=0)[effects] / 2
        return gradient

    def _noise(self) -> tuple[Floats, Floats]:
        return self.precision * self.residual, 1 - self.precision * self.residual_variance

    @cached_property
    def _recipe(self) -> Recipe:
        pull, known = self._noise()
        return make_recipe(self.problem, pull, self.residual, known, least_known=1e-9)

    @cached_property
    def _curves(self) -> tuple[Floats, Floats]:
        return expect(self.problem.basis, self.mean, self.variance)

    def gram(self, effect: int, columns: Ints) -> Floats:
        lags, causes = np.divmod(columns[FIRST_WEIGHT:] - FIRST_WEIGHT, self.problem.n_variables)
        rows, precision = self.problem.rows, self.precision[:, effect].copy()
        cells = (rows - lags[:, None]) * self.problem.n_variables + causes[:, None]
        design = np.vstack([np.ones((FIRST_WEIGHT, len(rows))), self.mean.take(cells)])
        gram = (design * precision) @ design.T
        numbers = self.cells.number.take(cells)
        gram[FIRST_WEIGHT:, FIRST_WEIGHT:] += _sum_covariances(
            self.covariance, self.cells.starts, numbers, precision
        )
        return gram


def expected_precision(model: Model, squared_residual: Floats) -> Floats:
    """E[precision | residual] = (ν + 1) / (ν σ² + r²), which is 1 / σ² for Gaussian noise."""
    tails = 1 / model.freedom
    return (1 + tails) / (model.variance + tails * squared_residual)


def _start_prior(problem: Problem) -> list[tuple[Equations, Ints, Floats]]:
    """The equations, rows and precisions of the rows that the model does not explain."""
    d, positions = problem.n_variables, problem.positions
    parts = []
    for rows, carried in (
        (positions == 0, None),
        ((positions > 0) & (positions < problem.max_lag), problem.persistence),
    ):
        prior, variance = Model.empty(d, 1), np.ones(d)
        if carried is not None:
            prior.forms[:, d:] = np.eye(d)
            prior.weights[:, d:] = np.diag(carried)
            variance -= carried**2
        chosen = np.flatnonzero(rows)
        parts.append((prior.equations(), chosen, np.tile(1 / variance, (len(chosen), 1))))
    return parts


@kernel
def _add_equations(
    band: Floats,
    shift: Floats,
    cells: Cells,
    known: Floats,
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
                constant += factor[e] * known[t - lag[e], cause[e]]
                unknown[count], factors[count] = number[t - lag[e], cause[e]], factor[e]
                count += int(unknown[count] >= 0)
            for a in range(count):
                scaled = precision[n, i] * factors[a]
                shift[unknown[a]] -= scaled * constant
                for b in range(a + 1):
                    first, last = min(unknown[a], unknown[b]), max(unknown[a], unknown[b])
                    band[offsets[first] + last - first] += scaled * factors[b]


@kernel
def _residuals(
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
def _add_scores(
    out: tuple[Floats, Floats],
    effects: Ints,
    layout: tuple[Ints, int, Recipe],
    posterior: tuple[Floats, Cells, Equations],
    noise: tuple[Floats, Floats],
    features: tuple[Floats, Floats, Floats],
) -> None:
    """E[r f(x)] = E r · E f(x) + Cov(r, x) · E f′(x), by Stein's lemma; features come flattened."""
    gradient, sketch = out
    rows, max_lag, (row, linear, quadratic, log_variance) = layout
    covariance, (number, flat, before, offsets), (starts, lag, cause, factor, _) = posterior
    pull, precision = noise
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
                column = FIRST_WEIGHT + n_terms + back * d * N_CURVES + k
                value[column] = curves[(t - back) * d * N_CURVES + k]
        # The missing cells that row t's equations can reach are numbered in one run.
        first, count = before[t - max_lag], before[t + 1] - before[t - max_lag]
        for back in range(max_lag + 1):
            for cell in range(before[t - back], before[t - back + 1]):
                term_of[cell - first] = flat[cell] - (t - 2 * back) * d
        for slot, i in enumerate(effects):
            b, exact, rough = row[n, i], pull[n, i], linear[n, i]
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
                        column = FIRST_WEIGHT + n_terms + term_of[q] * N_CURVES + k
                        bent = shared[q] * slopes[flat[first + q] * N_CURVES + k]
                        gradient[slot, column] += bent
                        sketch[slot, b, column] += swing * bent


@kernel
def _sum_covariances(covariance: Floats, offsets: Ints, numbers: Ints, weights: Floats) -> Floats:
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
