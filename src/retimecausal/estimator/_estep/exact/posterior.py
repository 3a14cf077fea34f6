"""The exact E-step of a linear model.

Numbered in time order, the missing cells have a banded posterior precision, because an equation
spans at most ``max_lag + 1`` rows. One Cholesky factorisation gives their mean and exact draws, and
its selected inverse gives every covariance that the M-step and the tests need. So nothing here has
Monte Carlo error, and the time is linear in the number of rows.

Student-t noise enters as a precision per cell, which alternates with the cells (mean-field EM).
Curves and products enter as known regressors; see `forecasts`.
"""

from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._estep.exact import kernels
from retimecausal.estimator._estep.exact.factor import Factor
from retimecausal.estimator._estep.gaussian import Covariance
from retimecausal.estimator._estep.information import (
    SketchWeights,
    sketch_fixed_columns,
    sketch_weights,
)
from retimecausal.estimator._estep.posterior import add_windows, sample_rows
from retimecausal.estimator._estep.start import log_joint, log_other_factors
from retimecausal.estimator._estep.unknowns import Unknowns
from retimecausal.estimator._model.columns import (
    FIRST_WEIGHT,
    INTERCEPT,
    LOG_VARIANCE,
    Columns,
)
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._simd import LANES
from retimecausal.estimator._threads import each, shares
from retimecausal.estimator._types import Floats, Ints, Singles


class ExactPosterior:
    """Implements `Posterior`, from the expected precisions that the last E-step left.

    The covariances are computed when first needed: the likelihood does without them.
    """

    def __init__(self, unknowns: Unknowns, model: Model, precision: Floats) -> None:
        self.problem, self.unknowns, self.model = unknowns.problem, unknowns, model
        self._factor = factor = Factor(unknowns, model, precision)
        self._factors, self.mean, self.precision = factor.factors, factor.mean, precision
        self.residual = factor.residuals(self.mean)
        self.influence = precision * self.residual

    def reweight(self, precision: Floats) -> None:
        """Only where no state is unknown, so that the posterior does not depend on the weights."""
        self.precision, self.influence = precision, precision * self.residual

    @cached_property
    def log_likelihood(self) -> float:
        if (self.model.noise.heavy_tailed or self.model.bends) and self.unknowns.exist:
            return np.nan
        return log_joint(self.problem, self.model, self.mean, self.residual) - self._factor.log_peak

    @cached_property
    def gaussian_log_likelihood(self) -> float:
        """Of the readings, if the noise is Gaussian with the precisions that were given."""
        others = log_other_factors(self.problem, self.model, self.mean)
        deviance = self.influence * self.residual - np.log(self.precision / (2 * np.pi))
        return others - float(deviance.sum()) / 2 - self._factor.log_peak

    @cached_property
    def approximate_log_likelihood(self) -> float:
        """Of the readings under any model, without draws. It is exact where `log_likelihood` is."""
        noise, fit = self.model.noise, self.gaussian_log_likelihood
        if not noise.heavy_tailed:
            return fit
        weights, squares = self.precision * self.scale, self.influence * self.residual
        return fit + noise.gain_of_tails(weights, squares, self.observed_share)

    @cached_property
    def scale(self) -> Floats:
        return self.unknowns.noise_scale(self.model)

    @cached_property
    def variance(self) -> Floats:
        """(rows, d), of the states."""
        variance = np.zeros(self.mean.shape)
        variance.ravel()[self.unknowns.cells.flat] = np.maximum(self._covariance.diagonal(), 0.0)
        return variance

    @property
    def residual_variance(self) -> Floats:
        return self._moments[0]

    @cached_property
    def observed_share(self) -> Floats:
        return 1 - self.precision * self.residual_variance

    def scores(self, effects: Ints, columns: Columns, sketch: Singles) -> Floats:
        """E[r x] = E r · E x + Cov(r, x)."""
        gradient, weights = np.zeros((len(effects), columns.width)), self._sketch_weights
        features, products = {FIRST_WEIGHT: self._mean_backwards}, np.empty(0)
        if columns.curved:
            features[columns.first_curve] = self._curves_backwards
        for first, backwards in features.items():
            sums = self._influence_times(effects, backwards)
            gradient[:, first : first + sums.shape[1]] = sums
        if columns.products:
            chosen = np.arange(FIRST_WEIGHT + columns.n_linear, columns.first_curve)
            products = self.unknowns.forecasts(self.model).features(columns, chosen).T
            gradient[:, chosen] = self.influence[:, effects].T @ products
            products = np.append(products, np.zeros(LANES))
        gradient[:, INTERCEPT] = self.influence[:, effects].sum(axis=0)
        gradient[:, LOG_VARIANCE] = self._variance_scores[:, effects].sum(axis=0)

        def fill(part: slice) -> None:
            for i, rows in zip(effects[part].tolist(), sketch[part], strict=True):
                self._sketch_means(i, features, rows)
                if columns.products:
                    self._sketch_products(i, columns, products, rows)
            sketch[part, :, FIRST_WEIGHT + columns.n_lagged : FIRST_WEIGHT + columns.n_linear] = 0.0
            out = gradient[part], sketch[part]
            if self.unknowns.mask.any():
                sketching = effects[part], weights.row, weights.quadratic
                self._covariance.add_scores(self._factors, sketching, out)
            add_windows(columns, *out)

        each(fill, shares(len(effects)))
        return gradient

    def block_scores(self, size: int) -> tuple[list[Floats], Floats]:
        """The gradient in parts, each from ``size`` rows.

        Returns (block, active column) for each equation, and (block, noisy variable) for the logs
        of the sensor variances.
        """
        problem, model, equations = self.problem, self.model, self._factors.equations
        same = size == tuning.SCORE_BLOCK_ROWS
        entries = self._moments[1].copy() if same else self._residual_moments(size)[1]
        influence = np.ascontiguousarray(self.influence)
        kernels.add_block_scores(self.mean, influence, equations, problem.rows, size, entries)
        blocks = sparse.csr_array(
            (np.ones(len(problem.rows)), (problem.rows // size, np.arange(len(problem.rows)))),
            shape=(len(entries), len(problem.rows)),
        )
        fixed = np.stack([blocks @ influence, blocks @ self._variance_scores], axis=-1)
        terms, parts = equations.lag * problem.n_variables + equations.cause, []
        for i, forms in enumerate(model.forms):
            lags, matrix = model.columns.expansion(np.flatnonzero(forms[: model.columns.n_linear]))
            own = slice(equations.starts[i] + 1, equations.starts[i + 1])
            linear = entries[:, own][:, np.searchsorted(terms[own], lags)] @ matrix
            bent = self._nonlinear_features(model.columns.active(forms)) * influence[:, i]
            parts.append(np.hstack([fixed[:, i], linear, blocks @ bent.T]))
        noisy = model.observation.noisy
        if not len(noisy):
            return parts, np.empty((len(entries), 0))
        squares = model.observation.errors(problem, self.mean) ** 2 + self.variance[:, noisy]
        sensors = np.nan_to_num(squares / model.observation.sensor_variance[noisy] - 1) / 2
        return parts, np.add.reduceat(sensors, np.arange(0, len(problem.values), size))

    def gram(self, effect: int, chosen: Ints) -> Floats:
        columns, d = self.model.columns, self.problem.n_variables
        bent = self._nonlinear_features(chosen)
        linear = chosen[FIRST_WEIGHT : len(chosen) - len(bent)]
        terms, matrix = columns.expansion(linear - FIRST_WEIGHT)
        lags, causes = columns.lag[terms], columns.cause[terms]
        precision, rows = self.precision[:, effect], self.problem.rows
        design = np.ones((FIRST_WEIGHT + len(terms) + len(bent), len(rows)))
        for lag, j, out in zip(lags.tolist(), causes.tolist(), design[FIRST_WEIGHT:], strict=False):
            self._by_variable[j].take(rows - lag, out=out, mode="clip")
        design[FIRST_WEIGHT + len(terms) :] = bent
        design *= np.sqrt(precision)
        gram = design @ design.T
        if self.unknowns.mask.any():
            sample, weights = sample_rows(precision)
            order = np.argsort(causes - lags * d)
            numbers = self.unknowns.cells.number.take(
                rows[sample, None] * d + (causes - lags * d)[order]
            )
            places = np.ix_(FIRST_WEIGHT + order, FIRST_WEIGHT + order)
            gram[places] += self._covariance.weighted_sum(numbers, weights)
        if columns.windows:
            matrix = linalg.block_diag(np.eye(FIRST_WEIGHT), matrix, np.eye(len(bent)))
            gram = matrix.T @ gram @ matrix
        return gram

    def _nonlinear_features(self, chosen: Ints) -> Floats:
        """(column, explained row), of the products and curves among the ``chosen`` columns."""
        columns = self.model.columns
        if not len(chosen := columns.nonlinear_among(chosen)):
            return np.empty((0, len(self.problem.rows)))
        return self.unknowns.forecasts(self.model).features(columns, chosen)

    def _influence_times(self, effects: Ints, backwards: Floats) -> Floats:
        """(effect, lag × feature): Σ ψ × a feature's mean."""
        n, lags = len(self.mean), range(self.problem.max_lag + 1)
        features, influence = backwards[:-LANES].reshape(n, -1), np.zeros((n, len(effects)))
        influence[n - 1 - self.problem.rows] = self.influence[:, effects]
        return np.hstack([influence[: n - lag].T @ features[lag:] for lag in lags])

    def _sketch_means(self, effect: int, features: dict[int, Floats], out: Singles) -> None:
        """Write the part of the sketch that the features' means make, by their first column."""
        weights, n = self._sketch_weights, len(self.mean)
        order, bounds = self.unknowns.sketch_order[effect]
        factors, rows = weights.linear[order, effect], n - 1 - self.problem.rows[order]
        for first, backwards in features.items():
            size = (len(backwards) - LANES) // n
            columns = first, size * (self.problem.max_lag + 1)
            scratch = np.empty(columns[1] + LANES)
            kernels.sum_runs(backwards, rows * size, factors, bounds, columns, out, scratch)
        sketch_fixed_columns(self.unknowns, weights, effect, out)

    def _sketch_products(self, effect: int, columns: Columns, flat: Floats, out: Singles) -> None:
        """Likewise for the products, whose (explained row, product) means are given ``flat``."""
        (order, bounds), size = self.unknowns.sketch_order[effect], len(columns.products)
        factors, place = self._sketch_weights.linear[order, effect], FIRST_WEIGHT + columns.n_linear
        offsets, scratch = order.astype(np.int64) * size, np.empty(size + LANES)
        kernels.sum_runs(flat, offsets, factors, bounds, (place, size), out, scratch)

    def _residual_moments(self, size: int) -> tuple[Floats, Floats]:
        sums = np.zeros((-(-len(self.mean) // size), len(self._factors.equations.lag)))
        if not self.unknowns.mask.any():
            return np.zeros(self.residual.shape), sums
        return self._covariance.residual_moments(self._factors, size, sums), sums

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        return self._residual_moments(tuning.SCORE_BLOCK_ROWS)

    @cached_property
    def _covariance(self) -> Covariance:
        return self._factor.cholesky.invert()

    @cached_property
    def _variance_scores(self) -> Floats:
        return (self.influence * self.residual - self.observed_share) / 2

    @cached_property
    def _sketch_weights(self) -> SketchWeights:
        noise = self.influence, self.residual, self.observed_share
        return sketch_weights(self.unknowns, *noise, least_share=1e-9)

    @cached_property
    def _by_variable(self) -> Floats:
        return self.mean.T.copy()

    @cached_property
    def _mean_backwards(self) -> Floats:
        return _backwards(self.mean)

    @cached_property
    def _curves_backwards(self) -> Floats:
        return _backwards(self.unknowns.forecasts(self.model).curves)


def _backwards(features: Floats) -> Floats:
    """Flat, with the last row first, so that a row's lags are one run in the order of the terms."""
    return np.append(features[::-1], np.zeros(LANES))
