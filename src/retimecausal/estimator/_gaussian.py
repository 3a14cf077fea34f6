"""The exact E-step of a linear model.

Numbered in time order, the missing cells have a banded posterior precision, because an equation
spans at most ``max_lag + 1`` rows. One Cholesky factorisation gives their mean and exact draws, and
its selected inverse gives every covariance that the M-step and the tests need. So nothing here has
Monte Carlo error, and the time is linear in the number of rows.

Student-t noise enters as a precision per cell, which alternates with the cells (mean-field EM).
"""

from typing import NamedTuple

import numpy as np

from retimecausal.estimator import _banded
from retimecausal.estimator._banded import entry
from retimecausal.estimator._basis import N_CURVES, expect
from retimecausal.estimator._model import FIRST_WEIGHT, INTERCEPT, LOG_VARIANCE, Equations, Model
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

    def draw(self, count: int, rng: np.random.Generator, *, antithetic: bool = True) -> Floats:
        """(count, rows, d) exact draws: independent, or in pairs mirrored about the mean."""
        draws = np.repeat(self.mean[None], count, axis=0)
        deviation = np.empty(0)
        for k, draw in enumerate(draws):
            if antithetic and k % 2:
                deviation = -deviation
            else:
                deviation = rng.standard_normal(len(self.cells.flat))
                _banded.solve_upper(self.band, self.cells.starts, deviation)
            draw.flat[self.cells.flat] += deviation
        return draws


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
        self._curves: tuple[Floats, Floats] | None = None

    def scores(self, effects: Ints, curved: bool) -> Floats:
        problem = self.problem
        if curved and self._curves is None:
            self._curves = expect(problem.basis, self.mean, self.variance)
        curves, slopes = self._curves if curved and self._curves else np.empty((2, 0, 1, 1))
        n_terms = problem.n_variables * (problem.max_lag + 1)
        width = FIRST_WEIGHT + n_terms * (1 + N_CURVES * curved)
        scores = np.zeros((len(effects), problem.blocks[-1].max() + 1, width))
        _add_scores(
            scores,
            effects,
            (problem.rows, problem.blocks, problem.max_lag),
            (self.covariance, self.cells, self.equations),
            (self.residual, self.residual_variance, self.precision),
            (self.mean.reshape(-1), curves.reshape(-1), slopes.reshape(-1)),
        )
        return scores

    def gram(self, effect: int, columns: Ints) -> Floats:
        lags, causes = np.divmod(columns[FIRST_WEIGHT:] - FIRST_WEIGHT, self.problem.n_variables)
        precision = np.ascontiguousarray(self.precision[:, effect])
        return _gram(
            self.covariance, self.cells, self.mean, self.problem.rows, lags, causes, precision
        )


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
    scores: Floats,
    effects: Ints,
    layout: tuple[Ints, Ints, int],
    posterior: tuple[Floats, Cells, Equations],
    noise: tuple[Floats, Floats, Floats],
    features: tuple[Floats, Floats, Floats],
) -> None:
    """E[r f(x)] = E r · E f(x) + Cov(r, x) · E f′(x), by Stein's lemma; features come flattened."""
    rows, blocks, max_lag = layout
    covariance, (number, flat, before, offsets), (starts, lag, cause, factor, _) = posterior
    residual, residual_variance, precision = noise
    mean, curves, slopes = features
    d = number.shape[1]
    n_terms = d * (max_lag + 1)
    term_of, shared = np.empty(n_terms, dtype=np.int64), np.empty(n_terms)
    for n, t in enumerate(rows):
        first, count = before[t - max_lag], before[t + 1] - before[t - max_lag]
        for q in range(count):
            term_of[q] = (t - flat[first + q] // d) * d + flat[first + q] % d
        for slot, i in enumerate(effects):
            out, weight = scores[slot, blocks[n, i]], precision[n, i]
            pull = weight * residual[n, i]
            out[INTERCEPT] += pull
            out[LOG_VARIANCE] += (pull * residual[n, i] + weight * residual_variance[n, i] - 1) / 2
            linear, curved = out[FIRST_WEIGHT:], out[FIRST_WEIGHT + n_terms :]
            for back in range(max_lag + 1):
                target, source = linear[back * d :], mean[(t - back) * d :]
                for j in range(d):
                    target[j] += pull * source[j]
                if len(curves):
                    target, source = (
                        curved[back * d * N_CURVES :],
                        curves[(t - back) * d * N_CURVES :],
                    )
                    for j in range(d * N_CURVES):
                        target[j] += pull * source[j]
            if residual_variance[n, i] == 0.0:
                continue
            shared[:count] = 0.0
            for e in range(starts[i], starts[i + 1]):
                cell, scaled = number[t - lag[e], cause[e]], weight * factor[e]
                if cell >= 0:
                    for q in range(count):
                        shared[q] += scaled * entry(covariance, offsets, first + q, cell)
            for q in range(count):
                linear[term_of[q]] += shared[q]
                if len(curves) and shared[q] != 0.0:
                    for k in range(N_CURVES):
                        slope = slopes[flat[first + q] * N_CURVES + k]
                        curved[term_of[q] * N_CURVES + k] += shared[q] * slope


@kernel
def _gram(
    covariance: Floats,
    cells: Cells,
    mean: Floats,
    rows: Ints,
    lags: Ints,
    causes: Ints,
    precision: Floats,
) -> Floats:
    number, offsets = cells.number, cells.starts
    size = FIRST_WEIGHT + len(lags)
    gram, value, cell = np.zeros((size, size)), np.ones(size), np.full(size, -1)
    for n, t in enumerate(rows):
        for a in range(len(lags)):
            value[FIRST_WEIGHT + a] = mean[t - lags[a], causes[a]]
            cell[FIRST_WEIGHT + a] = number[t - lags[a], causes[a]]
        for a in range(size):
            scaled = precision[n] * value[a]
            for b in range(a + 1):
                gram[a, b] += scaled * value[b]
            if cell[a] >= 0:
                for b in range(a + 1):
                    if cell[b] >= 0:
                        gram[a, b] += precision[n] * entry(covariance, offsets, cell[a], cell[b])
    for a in range(size):
        for b in range(a):
            gram[b, a] = gram[a, b]
    return gram
