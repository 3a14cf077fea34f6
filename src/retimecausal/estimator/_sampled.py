"""The E-step of a model that has no closed form: averages over the sampler's draws."""

from functools import cached_property

import numpy as np

from retimecausal.estimator._basis import N_CURVES, N_KNOTS, Basis, cubic, evaluate, piece_of
from retimecausal.estimator._gaussian import expected_precision
from retimecausal.estimator._information import Recipe, make_recipe
from retimecausal.estimator._model import FIRST_WEIGHT, INTERCEPT, LOG_VARIANCE, Model
from retimecausal.estimator._problem import Problem
from retimecausal.estimator._sampler import run_chain, tabulate
from retimecausal.estimator._types import Floats, Ints, inlined, kernel


class SampledPosterior:
    """Implements `Posterior`. It advances the (chain, rows, d) ``chains`` in place."""

    def __init__(
        self,
        problem: Problem,
        model: Model,
        chains: Floats,
        rng: np.random.Generator,
        *,
        burn_in: int,
        sweeps: int,
    ) -> None:
        links, frame = tabulate(problem, model)
        values, residuals = np.empty((2, len(chains), sweeps, *chains.shape[1:]))
        for chain, *kept in zip(chains, values, residuals, strict=True):
            run_chain(chain, links, frame, burn_in, (kept[0], kept[1]), rng)
        self.problem, self.draws = problem, values.reshape(-1, *chains.shape[1:])
        self.mean = self.draws.mean(axis=0)
        self._pulls = residuals.reshape(self.draws.shape)
        # The Gram matrix only sets the length of a step, so a few draws are enough for it.
        self._few = self.draws[::8]
        self._precisions = expected_precision(model, self._pulls[::8, problem.rows] ** 2)
        self.precision = self._precisions.mean(axis=0)
        moments = _turn_into_pulls(self._pulls, model.variance, 1 / model.freedom)
        self._pull, residual, self._product = moments[:, problem.rows]
        known = 1 - self._product + self._pull * residual
        # Averaged over draws, ψ and r can part ways as they cannot in any one draw.
        least = np.abs(self._pull) / expected_precision(model, np.zeros(1))
        residual = np.copysign(np.maximum(np.abs(residual), least), self._pull)
        self._recipe = make_recipe(problem, self._pull, residual, known, least_known=0.3)

    def scores(self, effects: Ints, sketch: Floats) -> Floats:
        problem, gradient = self.problem, np.zeros((len(effects), sketch.shape[2]))
        layout, noise = (problem.rows, problem.max_lag, self._recipe), (self._pulls, self._pull)
        _add_scores((gradient, sketch), effects, layout, self.draws, noise, problem.basis)
        gradient[:, INTERCEPT] = self._pull.sum(axis=0)[effects]
        gradient[:, LOG_VARIANCE] = (self._product - 1).sum(axis=0)[effects] / 2
        return gradient

    def gram(self, effect: int, columns: Ints) -> Floats:
        problem, d = self.problem, self.problem.n_variables
        n_terms = d * (problem.max_lag + 1)
        column = columns[FIRST_WEIGHT:] - FIRST_WEIGHT
        curved = column >= n_terms
        lags, places = np.where(
            curved, np.divmod(column - n_terms, d * N_CURVES), np.divmod(column, d)
        )
        design = np.ones((len(columns), len(self._few), len(problem.rows)))
        for out, lag, place in zip(design[FIRST_WEIGHT:], lags, places + d * curved, strict=True):
            out[:] = self._features[place].take(problem.rows - lag, axis=1)
        design *= np.sqrt(self._precisions[:, :, effect] / len(self._few))
        flat = design.reshape(len(columns), -1)
        return flat @ flat.T

    @cached_property
    def _features(self) -> Floats:
        """(feature, draw, rows): each variable, and then each variable's curves."""
        count, rows, d = self._few.shape
        curves = evaluate(self.problem.basis, self._few.reshape(-1, d).copy())
        features = np.concatenate([self._few, curves.reshape(count, rows, -1)], axis=2)
        return np.ascontiguousarray(features.transpose(2, 0, 1))


@kernel
def _turn_into_pulls(residuals: Floats, variance: Floats, tails: Floats) -> Floats:
    """Overwrite each residual r with ψ = E[precision | r] r; return the means of ψ, r and ψ r."""
    count, n, d = residuals.shape
    moments = np.zeros((3, n, d))
    for m in range(count):
        for t in range(n):
            for i in range(d):
                r = residuals[m, t, i]
                residuals[m, t, i] = pull = (1 + tails[i]) * r / (variance[i] + tails[i] * r * r)
                moments[0, t, i] += pull
                moments[1, t, i] += r
                moments[2, t, i] += pull * r
    return moments / count


@kernel
def _add_scores(
    out: tuple[Floats, Floats],
    effects: Ints,
    layout: tuple[Ints, int, Recipe],
    draws: Floats,
    noise: tuple[Floats, Floats],
    basis: Basis,
) -> None:
    gradient, sketch = out
    rows, max_lag, (row, linear, quadratic, log_variance) = layout
    pulls, mean_pull = noise
    (count, _, d), n_effects = draws.shape, len(effects)
    n_terms = d * (max_lag + 1)
    n_curved = d * N_CURVES if gradient.shape[1] > FIRST_WEIGHT + n_terms else 0
    knots, table = basis.knots, basis.pieces.reshape(-1, N_KNOTS + 1, 4)
    # The features of the last max_lag + 1 rows, as a ring.
    features, ready = np.empty((max_lag + 1, count, d + n_curved)), 0
    # What each draw counts for: in the gradient of each equation, and then in its sketch.
    weights, product = np.empty((2 * n_effects, count)), np.empty((2 * n_effects, d + n_curved))
    for n, t in enumerate(rows):
        for u in range(max(ready, t - max_lag), t + 1):
            place = u % (max_lag + 1)
            for m in range(count):
                for j in range(d):
                    features[place, m, j] = x = draws[m, u, j]
                    if n_curved:
                        piece = piece_of(knots, j, x)
                        for k in range(j * N_CURVES, (j + 1) * N_CURVES):
                            features[place, m, d + k] = cubic(table, k, piece, x)
        ready = t + 1
        for slot, i in enumerate(effects):
            for m in range(count):
                spread = quadratic[n, i] * (pulls[m, t, i] - mean_pull[n, i])
                weights[slot, m] = pulls[m, t, i] / count
                weights[n_effects + slot, m] = (linear[n, i] + spread) / count
            sketch[slot, row[n, i], INTERCEPT] += linear[n, i]
            sketch[slot, row[n, i], LOG_VARIANCE] += log_variance[n, i]
        for lag in range(max_lag + 1):
            np.dot(weights, features[(t - lag) % (max_lag + 1)], product)
            straight, bent = FIRST_WEIGHT + lag * d, FIRST_WEIGHT + n_terms + lag * n_curved
            for slot, i in enumerate(effects):
                _accumulate(gradient[slot], product[slot], straight, bent, d)
                _accumulate(sketch[slot, row[n, i]], product[n_effects + slot], straight, bent, d)


@inlined
def _accumulate(columns: Floats, features: Floats, straight: int, bent: int, d: int) -> None:
    """Add one lag's features to their columns, which start at ``straight`` and at ``bent``."""
    target = columns[straight:]
    for j in range(d):
        target[j] += features[j]
    target, source = columns[bent:], features[d:]
    for j in range(len(source)):
        target[j] += source[j]
