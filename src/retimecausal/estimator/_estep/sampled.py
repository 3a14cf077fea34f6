"""The E-step of a model that has no closed form: averages over the sampler's draws."""

from functools import cached_property
from itertools import product

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._estep.information import sketch_fixed_columns, sketch_weights
from retimecausal.estimator._estep.posterior import add_windows
from retimecausal.estimator._estep.sampled_kernels import add_scores, turn_into_influences
from retimecausal.estimator._estep.sampler import run_chain
from retimecausal.estimator._estep.sampler_layout import lay_out
from retimecausal.estimator._estep.start import log_joint
from retimecausal.estimator._estep.unknowns import Unknowns
from retimecausal.estimator._estep.variates import streams_of
from retimecausal.estimator._model.columns import (
    FIRST_WEIGHT,
    INTERCEPT,
    LOG_VARIANCE,
    Columns,
)
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.splines import N_CURVES, evaluate, evaluate_one
from retimecausal.estimator._threads import each
from retimecausal.estimator._types import Floats, Ints, Singles

# How many products of an influence and a feature are made at once, and of how many effects.
_CACHE, _GROUP = 400_000, 48


class SampledPosterior:
    """Implements `Posterior`. It advances the (chain, rows, d) ``chains`` in place."""

    def __init__(
        self,
        unknowns: Unknowns,
        model: Model,
        chains: Floats,
        rng: np.random.Generator,
        *,
        burn_in: int,
        sweeps: int,
    ) -> None:
        problem, sampler = unknowns.problem, lay_out(unknowns, model)
        values, residuals = np.empty((2, len(chains), sweeps, *chains.shape[1:]))
        streams = streams_of(rng, len(chains))
        each(
            lambda k: run_chain(chains[k], sampler, burn_in, (values[k], residuals[k]), streams[k]),
            range(len(chains)),
        )
        self.problem, self.unknowns, self._columns = problem, unknowns, model.columns
        self.draws = values.reshape(-1, *chains.shape[1:])
        self.mean = self.draws.mean(axis=0)
        self.log_likelihood = np.nan
        if not unknowns.exist:
            self.log_likelihood = log_joint(
                problem, model, self.mean, residuals[0, 0, problem.rows]
            )
        self._influences = residuals.reshape(self.draws.shape)
        # The Gram matrix only sets the length of a step, so a few draws are enough for it.
        few = slice(None, None, max(8, len(self.draws) // 4))
        self._few = self.draws[few]
        noise, variance = model.noise, model.cell_variance(problem.rows)
        self._precisions = noise.precision(variance, self._influences[few, problem.rows] ** 2)
        self.precision = self._precisions.mean(axis=0)
        variances = np.broadcast_to(model.cell_variance(), self.mean.shape).copy()
        moments = np.zeros((3, *self.mean.shape))
        turn_into_influences(self._influences, variances, 1 / noise.dof, moments)
        self.influence, self.residual, self._product = moments.take(problem.rows, axis=1)
        self.observed_share = 1 - self._product + self.influence * self.residual
        # Averaged over draws, ψ and r can part ways as they cannot in any one draw.
        least = np.abs(self.influence) / noise.precision(variance, np.zeros(1))
        residual = np.copysign(np.maximum(np.abs(self.residual), least), self.influence)
        means = self.influence, residual, self.observed_share
        self._weights = sketch_weights(unknowns, *means, least_share=tuning.LEAST_SAMPLED_SHARE)

    def scores(self, effects: Ints, columns: Columns, sketch: Singles) -> Floats:
        gradient = np.zeros((len(effects), columns.width))
        features = {FIRST_WEIGHT: self._values}
        if columns.curved:
            features[columns.first_curve] = self._curves
        # The groups do not depend on the number of threads, so that neither does the rounding.
        groups = np.array_split(np.arange(len(effects)), 2 + 2 * (len(effects) // _GROUP))

        def add(group: Ints) -> None:
            own = slice(group[0], group[-1] + 1)
            self._add_scores(effects[own], columns, features, (gradient[own], sketch[own]))

        each(add, filter(len, groups))
        for i, out in zip(effects.tolist(), sketch, strict=True):
            sketch_fixed_columns(self.unknowns, self._weights, i, out)
        gradient[:, INTERCEPT] = self.influence[:, effects].sum(axis=0)
        gradient[:, LOG_VARIANCE] = (self._product[:, effects] - 1).sum(axis=0) / 2
        add_windows(columns, gradient, sketch)
        return gradient

    def gram(self, effect: int, chosen: Ints) -> Floats:
        roots = np.zeros(self._few.shape[:2])
        roots[:, self.problem.rows] = np.sqrt(self._precisions[:, :, effect] / len(self._few))
        design = np.ones((len(chosen), roots.size))
        for column, out in zip(chosen[FIRST_WEIGHT:].tolist(), design[FIRST_WEIGHT:], strict=True):
            self._feature(column, out)
        design *= roots.ravel()
        return design @ design.T

    def _add_scores(
        self,
        effects: Ints,
        columns: Columns,
        features: dict[int, Singles],
        out: tuple[Floats, Singles],
    ) -> None:
        """``features`` are (row, draw, feature), by the column at which their lag 0 begins."""
        (count, length, _), rows = self.draws.shape, self.problem.rows
        # (row, effect, draw): what each draw counts for, and last what it does in a feature's mean.
        weights = np.ones((length, len(effects) + 1, count), np.float32)
        weights[:, :-1] = self._influences[:, :, effects].transpose(1, 2, 0)
        weights /= count
        step = max(1, _CACHE // (columns.width * (len(effects) + 1)))
        room = np.zeros((step, len(effects) + 1, columns.width), np.float32)
        lags, causes = columns.lag[columns.factors], columns.cause[columns.factors]
        out[1].fill(0.0)
        for first in range(columns.max_lag, length, step):
            end = min(first + step, length)
            shares, products = weights[first:end], room[: end - first]
            for (column, values), lag in product(features.items(), range(columns.max_lag + 1)):
                size = values.shape[2]
                block = products[:, :, column + lag * size : column + (lag + 1) * size]
                np.matmul(shares, values[first - lag : end - lag], out=block)
            if columns.products:
                factors = self._values[np.arange(first, end)[:, None, None] - lags, :, causes]
                block = products[:, :, FIRST_WEIGHT + columns.n_linear : columns.first_curve]
                np.matmul(shares, (factors[:, :, 0] * factors[:, :, 1]).mT, out=block)
            span = first, *rows.searchsorted((first, end)).tolist()
            add_scores(products, span, (rows, effects), (self.influence, self._weights), *out)

    def _feature(self, column: int, out: Floats) -> None:
        """Write a column's feature in the few draws, wherever the row is explained."""
        columns, values, term = self._columns, self._by_variable, column - FIRST_WEIGHT
        if column >= columns.first_curve:
            term, curve = divmod(column - columns.first_curve, N_CURVES)
            lag, cause = divmod(term, columns.n_variables)
            evaluate_one(self.problem.basis, curve, cause, values[cause], out[lag:])
            return
        reach, end = columns.lag[term], len(out)
        lags = (divmod(lagged, columns.n_variables) for lagged in columns.lags_in(term).tolist())
        parts = [values[cause, reach - lag : end - lag] for lag, cause in lags]
        out[reach:] = parts[0] * parts[1] if term >= columns.n_linear else sum(parts) / len(parts)

    @cached_property
    def _by_variable(self) -> Floats:
        """(d, draw × rows)."""
        return self._few.reshape(-1, self.problem.n_variables).T.copy()

    @cached_property
    def _values(self) -> Singles:
        """(row, draw, variable)."""
        return np.ascontiguousarray(self.draws.transpose(1, 0, 2), np.float32)

    @cached_property
    def _curves(self) -> Singles:
        """(row, draw, variable × curve)."""
        (count, n, d), basis = self.draws.shape, self.problem.basis
        curves = np.empty((n, count, d * N_CURVES), np.float32)

        def fill(m: int) -> None:
            curves[:, m] = evaluate(basis, self.draws[m]).reshape(n, -1)

        each(fill, range(count))
        return curves
