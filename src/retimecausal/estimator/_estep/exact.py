"""The exact E-step of a linear model.

Numbered in time order, the missing cells have a banded posterior precision, because an equation
spans at most ``max_lag + 1`` rows. One Cholesky factorisation gives their mean and exact draws, and
its selected inverse gives every covariance that the M-step and the tests need. So nothing here has
Monte Carlo error, and the time is linear in the number of rows.

Student-t noise enters as a precision per cell, which alternates with the cells (mean-field EM).
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from retimecausal.estimator._estep import banded
from retimecausal.estimator._estep.banded import entry
from retimecausal.estimator._estep.information import SketchWeights, sketch_weights
from retimecausal.estimator._estep.unknowns import Cells, Unknowns
from retimecausal.estimator._model.columns import (
    FIRST_WEIGHT,
    INTERCEPT,
    LOG_VARIANCE,
    Columns,
)
from retimecausal.estimator._model.equations import Equations, Model
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._model.splines import N_CURVES, expect
from retimecausal.estimator._types import Floats, Ints, kernel


class Factor:
    """The posterior of the unknown cells, as its mean and the Cholesky factor of its precision.

    Attributes:
        log_peak: The log of the posterior's density at its mean.
    """

    def __init__(self, unknowns: Unknowns, model: Model, precision: Floats) -> None:
        problem, cells = unknowns.problem, unknowns.cells
        self.cells, self.equations = cells, model.equations()
        self.mean = np.nan_to_num(model.observation.readings(problem))
        self.band, shift = np.zeros(cells.starts[-1]), np.zeros(len(cells.flat))
        for part in (*_start_prior(problem), (self.equations, problem.rows, precision)):
            _add_equations(self.band, shift, cells, self.mean, *part)
        banded.factorize(self.band, cells.starts)
        banded.solve_lower(self.band, cells.starts, shift)
        banded.solve_upper(self.band, cells.starts, shift)
        self.mean.flat[cells.flat] = shift
        self.log_peak = float(np.log(self.band[cells.starts[:-1]] / np.sqrt(2 * np.pi)).sum())

    def transform(self, normal: Floats) -> Floats:
        """The (rows, d) draw that these independent standard normal numbers give."""
        deviation, draw = normal.copy(), self.mean.copy()
        banded.solve_upper(self.band, self.cells.starts, deviation)
        draw.flat[self.cells.flat] += deviation
        return draw

    def draw(self, count: int, rng: np.random.Generator, *, antithetic: bool) -> Iterator[Floats]:
        """Exact draws: independent, or in pairs mirrored about the mean."""
        normal = np.empty(0)
        for k in range(count):
            normal = -normal if antithetic and k % 2 else rng.standard_normal(len(self.cells.flat))
            yield self.transform(normal)


class ExactPosterior:
    """Implements `Posterior`, from the expected precisions that the last E-step left."""

    def __init__(self, unknowns: Unknowns, model: Model, precision: Floats) -> None:
        problem, cells, factor = (
            unknowns.problem,
            unknowns.cells,
            Factor(unknowns, model, precision),
        )
        self.problem, self.unknowns, self.model = problem, unknowns, model
        self.cells, self.equations = cells, factor.equations
        self.mean, self.covariance = factor.mean, factor.band
        banded.invert(self.covariance, cells.starts)
        self.variance = np.zeros_like(self.mean)
        self.variance.flat[cells.flat] = np.maximum(self.covariance[cells.starts[:-1]], 0.0)
        self.residual, self.residual_variance = _residuals(
            self.covariance, cells, self.mean, self.equations, problem.rows
        )
        self.reweight(precision)
        self.log_likelihood = np.nan
        if not (model.noise.heavy_tailed and unknowns.exist):
            joint = log_joint(problem, model, self.mean, self.residual)
            self.log_likelihood = joint - factor.log_peak

    def reweight(self, precision: Floats) -> None:
        self.precision, self.influence = precision, precision * self.residual

    @property
    def observed_share(self) -> Floats:
        """(explained rows, d): the share of each noise term's variance that the readings reveal."""
        return 1 - self.precision * self.residual_variance

    def scores(self, effects: Ints, columns: Columns, sketch: Floats) -> Floats:
        problem, gradient = self.problem, np.zeros((len(effects), columns.width))
        curves, slopes = self._curves if columns.curved else (np.empty(0), np.empty(0))
        influence, observed_share = self.influence, self.observed_share
        _add_scores(
            (gradient, sketch),
            effects,
            (problem.rows, problem.max_lag, self._sketch_weights),
            (self.covariance, self.cells, self.equations),
            (influence, self.precision),
            (self.mean.reshape(-1), curves.reshape(-1), slopes.reshape(-1)),
        )
        gradient[:, INTERCEPT] = influence.sum(axis=0)[effects]
        gradient[:, LOG_VARIANCE] = (influence * self.residual - observed_share).sum(axis=0)[
            effects
        ] / 2
        return gradient

    @cached_property
    def _sketch_weights(self) -> SketchWeights:
        noise = self.influence, self.residual, self.observed_share
        return sketch_weights(self.unknowns, *noise, least_share=1e-9)

    @cached_property
    def _curves(self) -> tuple[Floats, Floats]:
        return expect(self.problem.basis, self.mean, self.variance)

    def gram(self, effect: int, chosen: Ints) -> Floats:
        columns, terms = self.model.columns, chosen[FIRST_WEIGHT:] - FIRST_WEIGHT
        lags, causes = columns.lag[terms], columns.cause[terms]
        rows, precision = self.problem.rows, self.precision[:, effect].copy()
        cells = (rows - lags[:, None]) * self.problem.n_variables + causes[:, None]
        design = np.vstack([np.ones((FIRST_WEIGHT, len(rows))), self.mean.take(cells)])
        gram = (design * precision) @ design.T
        numbers = self.cells.number.take(cells)
        gram[FIRST_WEIGHT:, FIRST_WEIGHT:] += _sum_covariances(
            self.covariance, self.cells.starts, numbers, precision
        )
        return gram


def log_joint(problem: Problem, model: Model, states: Floats, residual: Floats) -> float:
    """The log-density of all the states and readings, given the explained rows' residuals."""
    first = states[problem.positions == 0]
    rows = np.flatnonzero((problem.positions > 0) & (problem.positions < problem.max_lag))
    variance = 1 - problem.persistence**2
    surplus = (states[rows] - problem.persistence * states[rows - 1]) ** 2 / variance
    start = (first**2 + np.log(2 * np.pi)).sum() + (surplus + np.log(2 * np.pi * variance)).sum()
    return model.noise.log_density(model.variance, residual) - float(start) / 2


def _start_prior(problem: Problem) -> list[tuple[Equations, Ints, Floats]]:
    """The equations, rows and precisions of the rows that the model does not explain."""
    d, positions = problem.n_variables, problem.positions
    parts = []
    for rows, carried in (
        (positions == 0, None),
        ((positions > 0) & (positions < problem.max_lag), problem.persistence),
    ):
        prior, variance = Model.empty(Columns(d, 1)), np.ones(d)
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
    layout: tuple[Ints, int, SketchWeights],
    posterior: tuple[Floats, Cells, Equations],
    noise: tuple[Floats, Floats],
    features: tuple[Floats, Floats, Floats],
) -> None:
    """E[r f(x)] = E r · E f(x) + Cov(r, x) · E f′(x), by Stein's lemma; features come flattened."""
    gradient, sketch = out
    rows, max_lag, (row, linear, quadratic, log_variance) = layout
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
                column = FIRST_WEIGHT + n_terms + back * d * N_CURVES + k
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
