"""The E-step of a model that has no closed form: averages over the sampler's draws."""

from functools import cached_property
from itertools import product

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._estep.information import sketch_fixed_columns, sketch_weights
from retimecausal.estimator._estep.posterior import add_windows
from retimecausal.estimator._estep.sampled.layout import lay_out
from retimecausal.estimator._estep.sampled.sampler import run_chain
from retimecausal.estimator._estep.sampled.score_kernels import add_scores, turn_into_influences
from retimecausal.estimator._estep.sampled.variates import streams_of
from retimecausal.estimator._estep.unknowns import Unknowns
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
_CACHE, _GROUP = 400_000, 128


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
        self._influences = residuals.reshape(self.draws.shape)
        # The Gram matrix only sets the length of a step, so a few draws are enough for it.
        few = slice(None, None, max(8, len(self.draws) // 4))
        self._few = self.draws[few]
        noise, variance = model.noise, model.cell_variance(problem.rows)
        self._precisions = noise.precision(variance, self._influences[few, problem.rows] ** 2)
        self.precision, self.scale = self._precisions.mean(axis=0), variance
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
        # The groups do not depend on the number of threads, so that neither does the rounding.
        groups = np.array_split(np.arange(len(effects)), 2 + 2 * (len(effects) // _GROUP))

        def add(group: Ints) -> None:
            own = slice(group[0], group[-1] + 1)
            self._add_scores(effects[own], columns, (gradient[own], sketch[own]))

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

    def _add_scores(self, effects: Ints, columns: Columns, out: tuple[Floats, Singles]) -> None:
        (count, length, d), rows = self.draws.shape, self.problem.rows
        step = max(_CACHE // (columns.width * (len(effects) + count)), 2 * columns.max_lag)
        # (row, draw, effect): what each draw counts for, and last what it does in a feature's mean.
        weights = np.full((step, count, len(effects) + 1), 1 / count, np.float32)
        room = np.zeros((step, len(effects) + 1, columns.width), np.float32)
        lags, causes = columns.lag[columns.factors], columns.cause[columns.factors]
        out[1].fill(0.0)
        for first in range(columns.max_lag, length, step):
            end = min(first + step, length)
            shares, products = weights[: end - first].mT, room[: end - first]
            influences = self._influences[:, first:end].take(effects, axis=2).transpose(1, 0, 2)
            np.divide(influences, count, out=weights[: end - first, :, :-1])
            # (row, draw, feature), by the column at which their lag 0 begins.
            values = self.draws[:, first - columns.max_lag : end].transpose(1, 0, 2)
            features = {FIRST_WEIGHT: values.astype(np.float32, order="C")}
            if columns.curved:
                curves = evaluate(self.problem.basis, values.reshape(-1, d)).astype(np.float32)
                features[columns.first_curve] = curves.reshape(len(values), count, -1)
            for (column, feature), lag in product(features.items(), range(columns.max_lag + 1)):
                size, lagged = feature.shape[2], feature[columns.max_lag - lag :][: end - first]
                block = products[:, :, column + lag * size : column + (lag + 1) * size]
                np.matmul(shares, lagged, out=block)
            if columns.products:
                now = columns.max_lag + np.arange(end - first)[:, None, None]
                factors = features[FIRST_WEIGHT][now - lags, :, causes]
                block = products[:, :, FIRST_WEIGHT + columns.n_linear : columns.first_curve]
                np.matmul(shares, (factors[:, :, 0] * factors[:, :, 1]).mT, out=block)
            span = first, int(rows.searchsorted(first)), int(rows.searchsorted(end))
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
