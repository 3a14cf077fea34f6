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
from scipy import linalg

from retimecausal.estimator._estep import banded, exact_kernels
from retimecausal.estimator._estep.information import SketchWeights, sketch_weights
from retimecausal.estimator._estep.posterior import add_windows
from retimecausal.estimator._estep.start import log_joint, log_other_factors, start_prior
from retimecausal.estimator._estep.unknowns import Unknowns
from retimecausal.estimator._model.columns import (
    FIRST_WEIGHT,
    INTERCEPT,
    LOG_VARIANCE,
    Columns,
)
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.splines import expect
from retimecausal.estimator._types import Floats, Ints


class Factor:
    """The posterior of the unknown cells, as its mean and the Cholesky factor of its precision.

    Attributes:
        log_peak: The log of the posterior's density at its mean.
    """

    def __init__(self, unknowns: Unknowns, model: Model, precision: Floats) -> None:
        problem, cells = unknowns.problem, unknowns.cells
        self.cells, self.equations = cells, model.equations()
        readings = np.nan_to_num(model.observation.readings(problem))
        self.mean = np.where(unknowns.mask, 0.0, readings)
        self.band, shift = np.zeros(cells.starts[-1]), np.zeros(len(cells.flat))
        for part in (*start_prior(problem), (self.equations, problem.rows, precision)):
            exact_kernels.add_equations(self.band, shift, cells, self.mean, *part)
        for j in model.observation.noisy:
            read, variance = ~problem.missing[:, j], model.observation.sensor_variance[j]
            self.band[cells.starts[cells.number[read, j]]] += 1 / variance
            shift[cells.number[read, j]] += readings[read, j] / variance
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
        problem, cells = unknowns.problem, unknowns.cells
        factor = Factor(unknowns, model, precision)
        self.problem, self.unknowns, self.model = problem, unknowns, model
        self.cells, self.equations = cells, factor.equations
        self.mean, self.covariance, self._log_peak = factor.mean, factor.band, factor.log_peak
        banded.invert(self.covariance, cells.starts)
        self.variance = np.zeros_like(self.mean)
        self.variance.flat[cells.flat] = np.maximum(self.covariance[cells.starts[:-1]], 0.0)
        self.residual, self.residual_variance = exact_kernels.residuals(
            self.covariance, cells, self.mean, self.equations, problem.rows
        )
        self.reweight(precision)
        self.log_likelihood = np.nan
        if not (model.noise.heavy_tailed and unknowns.exist):
            joint = log_joint(problem, model, self.mean, self.residual)
            self.log_likelihood = joint - factor.log_peak

    def reweight(self, precision: Floats) -> None:
        self.precision, self.influence = precision, precision * self.residual
        self.observed_share = 1 - precision * self.residual_variance

    @cached_property
    def gaussian_log_likelihood(self) -> float:
        """Of the readings, if the noise is Gaussian with the precisions that were given."""
        others = log_other_factors(self.problem, self.model, self.mean)
        deviance = self.influence * self.residual - np.log(self.precision / (2 * np.pi))
        return others - float(deviance.sum()) / 2 - self._log_peak

    def scores(self, effects: Ints, columns: Columns, sketch: Floats) -> Floats:
        problem, gradient = self.problem, np.zeros((len(effects), columns.width))
        curves, slopes = self._curves if columns.curved else (np.empty(0), np.empty(0))
        exact_kernels.add_scores(
            (gradient, sketch),
            effects,
            (problem.rows, problem.max_lag, columns.first_curve, self._sketch_weights),
            (self.covariance, self.cells, self.equations),
            (self.influence, self.precision),
            (self.mean.reshape(-1), curves.reshape(-1), slopes.reshape(-1)),
        )
        gradient[:, INTERCEPT] = self.influence.sum(axis=0)[effects]
        gradient[:, LOG_VARIANCE] = self._variance_scores().sum(axis=0)[effects]
        add_windows(columns, gradient, sketch)
        return gradient

    def block_scores(self, size: int) -> tuple[list[Floats], Floats]:
        """The gradient in parts, each from ``size`` rows.

        Returns (block, active column) for each equation, and (block, noisy variable) for the logs
        of the sensor variances.
        """
        problem, model, (starts, lag, cause, *_) = self.problem, self.model, self.equations
        edges = np.arange(0, len(problem.values), size)
        noise = self.influence, self.precision, self._variance_scores()
        posterior = self.covariance, self.cells, self.equations, self.mean
        entries, fixed = exact_kernels.block_scores(posterior, noise, problem.rows, size)
        equations = []
        for i, forms in enumerate(model.forms):
            lags, matrix = model.columns.expansion(np.flatnonzero(forms))
            own = slice(starts[i] + 1, starts[i + 1])
            places = np.searchsorted(lag[own] * problem.n_variables + cause[own], lags)
            equations.append(np.hstack([fixed[:, i], entries[:, own][:, places] @ matrix]))
        noisy = model.observation.noisy
        squares = model.observation.errors(problem, self.mean) ** 2 + self.variance[:, noisy]
        sensors = np.nan_to_num(squares / model.observation.sensor_variance[noisy] - 1) / 2
        return equations, np.add.reduceat(sensors, edges)

    def _variance_scores(self) -> Floats:
        return (self.influence * self.residual - self.observed_share) / 2

    @cached_property
    def _sketch_weights(self) -> SketchWeights:
        noise = self.influence, self.residual, self.observed_share
        return sketch_weights(self.unknowns, *noise, least_share=1e-9)

    @cached_property
    def _curves(self) -> tuple[Floats, Floats]:
        return expect(self.problem.basis, self.mean, self.variance)

    def gram(self, effect: int, chosen: Ints) -> Floats:
        columns = self.model.columns
        terms, matrix = columns.expansion(chosen[FIRST_WEIGHT:] - FIRST_WEIGHT)
        lags, causes = columns.lag[terms], columns.cause[terms]
        rows, precision = self.problem.rows, self.precision[:, effect].copy()
        cells = (rows - lags[:, None]) * self.problem.n_variables + causes[:, None]
        design = np.vstack([np.ones((FIRST_WEIGHT, len(rows))), self.mean.take(cells)])
        gram = (design * precision) @ design.T
        numbers = self.cells.number.take(cells)
        gram[FIRST_WEIGHT:, FIRST_WEIGHT:] += exact_kernels.sum_covariances(
            self.covariance, self.cells.starts, numbers, precision
        )
        if columns.windows:
            matrix = linalg.block_diag(np.eye(FIRST_WEIGHT), matrix)
            gram = matrix.T @ gram @ matrix
        return gram
