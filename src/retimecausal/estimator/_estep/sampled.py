"""The E-step of a model that has no closed form: averages over the sampler's draws."""

from functools import cached_property

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._estep.exact import log_joint
from retimecausal.estimator._estep.information import SketchWeights, sketch_weights
from retimecausal.estimator._estep.sampler import run_chain
from retimecausal.estimator._estep.sampler_layout import lay_out
from retimecausal.estimator._estep.unknowns import Unknowns
from retimecausal.estimator._model.columns import (
    FIRST_WEIGHT,
    INTERCEPT,
    LOG_VARIANCE,
    Columns,
)
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.splines import N_CURVES, Basis, evaluate_into, evaluate_one
from retimecausal.estimator._types import Floats, Ints, inlined, kernel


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
        for chain, *kept in zip(chains, values, residuals, strict=True):
            run_chain(chain, sampler, burn_in, (kept[0], kept[1]), rng)
        self.problem, self.unknowns = problem, unknowns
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
        self._precisions = model.noise.precision(
            model.variance, self._influences[few, problem.rows] ** 2
        )
        self.precision = self._precisions.mean(axis=0)
        moments = _turn_into_influences(self._influences, model.variance, 1 / model.noise.dof)
        self.influence, residual, self._product = moments[:, problem.rows]
        observed_share = 1 - self._product + self.influence * residual
        # Averaged over draws, ψ and r can part ways as they cannot in any one draw.
        least = np.abs(self.influence) / model.noise.precision(model.variance, np.zeros(1))
        residual = np.copysign(np.maximum(np.abs(residual), least), self.influence)
        self._sketch_weights = sketch_weights(
            unknowns,
            self.influence,
            residual,
            observed_share,
            least_share=tuning.LEAST_SAMPLED_SHARE,
        )

    def scores(self, effects: Ints, columns: Columns, sketch: Floats) -> Floats:
        problem, gradient = self.problem, np.zeros((len(effects), columns.width))
        layout, noise = (
            (problem.rows, problem.max_lag, self._sketch_weights),
            (self._influences, self.influence),
        )
        _add_scores((gradient, sketch), effects, layout, self.draws, noise, problem.basis)
        gradient[:, INTERCEPT] = self.influence.sum(axis=0)[effects]
        gradient[:, LOG_VARIANCE] = (self._product - 1).sum(axis=0)[effects] / 2
        return gradient

    def gram(self, effect: int, chosen: Ints) -> Floats:
        problem = self.problem
        roots = np.zeros(self._few.shape[:2])
        roots[:, problem.rows] = np.sqrt(self._precisions[:, :, effect] / len(self._few))
        design = _design(self._by_variable, roots.ravel(), chosen, problem.max_lag, problem.basis)
        return design @ design.T

    @cached_property
    def _by_variable(self) -> Floats:
        """(d, draw × rows)."""
        return self._few.reshape(-1, self.problem.n_variables).T.copy()


@kernel
def _design(values: Floats, scale: Floats, columns: Ints, max_lag: int, basis: Basis) -> Floats:
    """Each column's feature times ``scale``, which must be 0 in the rows that are not explained."""
    d, length = values.shape
    n_terms = d * (max_lag + 1)
    design = np.ones((len(columns), length))
    for k, out in enumerate(design):
        column = columns[k] - FIRST_WEIGHT
        if column >= n_terms:
            term, curve = divmod(column - n_terms, N_CURVES)
            evaluate_one(basis, curve, term % d, values[term % d], out[term // d :])
        elif column >= 0:
            lagged, source = out[column // d :], values[column % d]
            for t in range(len(lagged)):
                lagged[t] = source[t]
        for t in range(length):
            out[t] *= scale[t]
    return design


@kernel
def _turn_into_influences(residuals: Floats, variance: Floats, tails: Floats) -> Floats:
    """Overwrite each residual r with ψ = E[precision | r] r; return the means of ψ, r and ψ r."""
    count, n, d = residuals.shape
    moments = np.zeros((3, n, d))
    for m in range(count):
        for t in range(n):
            for i in range(d):
                r = residuals[m, t, i]
                residuals[m, t, i] = influence = (
                    (1 + tails[i]) * r / (variance[i] + tails[i] * r * r)
                )
                moments[0, t, i] += influence
                moments[1, t, i] += r
                moments[2, t, i] += influence * r
    return moments / count


@kernel
def _add_scores(
    out: tuple[Floats, Floats],
    effects: Ints,
    layout: tuple[Ints, int, SketchWeights],
    draws: Floats,
    noise: tuple[Floats, Floats],
    basis: Basis,
) -> None:
    gradient, sketch = out
    rows, max_lag, (row, linear, quadratic, log_variance) = layout
    influences, mean_influence = noise
    (count, _, d), n_effects = draws.shape, len(effects)
    n_terms = d * (max_lag + 1)
    n_curved = d * N_CURVES if gradient.shape[1] > FIRST_WEIGHT + n_terms else 0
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
            straight, bent = FIRST_WEIGHT + lag * d, FIRST_WEIGHT + n_terms + lag * n_curved
            for slot, i in enumerate(effects):
                # The sketch's c is the mean of ψ f, less the product of the means.
                shares = quadratic[n, i], linear[n, i] - quadratic[n, i] * mean_influence[n, i]
                for k in range(d):
                    _add(out, slot, row[n, i], straight + k, product, k, shares)
                for k in range(n_curved):
                    _add(out, slot, row[n, i], bent + k, product, d + k, shares)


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
