"""The E-step of a model that has no closed form: averages over the sampler's draws."""

from functools import cached_property

import numpy as np

from retimecausal.estimator._basis import N_CURVES, N_KNOTS, Basis, cubic, evaluate, piece_of
from retimecausal.estimator._gaussian import expected_precision
from retimecausal.estimator._model import FIRST_WEIGHT, INTERCEPT, LOG_VARIANCE, Model
from retimecausal.estimator._problem import Problem
from retimecausal.estimator._sampler import run_chain, tabulate
from retimecausal.estimator._types import Floats, Ints, kernel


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
        self.problem, self.noise = problem, (model.variance, 1 / model.freedom)
        self.draws = values.reshape(-1, *chains.shape[1:])
        self.residuals = residuals.reshape(self.draws.shape)
        self.mean = self.draws.mean(axis=0)
        # The Gram matrix only sets the length of a step, so a few draws are enough for it.
        self._few = self.draws[::8]
        squares = self.residuals[::8, problem.rows] ** 2
        self._precisions = expected_precision(model, squares)
        self.precision = self._precisions.mean(axis=0)

    def scores(self, effects: Ints, curved: bool) -> Floats:
        problem = self.problem
        n_terms = problem.n_variables * (problem.max_lag + 1)
        width = FIRST_WEIGHT + n_terms * (1 + N_CURVES * curved)
        scores = np.zeros((len(effects), problem.blocks[-1].max() + 1, width))
        layout = problem.rows, problem.blocks, problem.max_lag
        _add_scores(scores, effects, layout, self.draws, self.residuals, self.noise, problem.basis)
        return scores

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
def _add_scores(
    scores: Floats,
    effects: Ints,
    layout: tuple[Ints, Ints, int],
    draws: Floats,
    residuals: Floats,
    noise: tuple[Floats, Floats],
    basis: Basis,
) -> None:
    rows, blocks, max_lag = layout
    variance, tails = noise
    count, _, d = draws.shape
    n_terms = d * (max_lag + 1)
    n_curved = d * N_CURVES if scores.shape[2] > FIRST_WEIGHT + n_terms else 0
    knots, table = basis.knots, basis.pieces.reshape(-1, N_KNOTS + 1, 4)
    # The features of the last max_lag + 1 rows, as a ring.
    features, ready = np.empty((max_lag + 1, count, d + n_curved)), 0
    pull, product = np.empty((len(effects), count)), np.empty((len(effects), d + n_curved))
    for n, t in enumerate(rows):
        for u in range(max(ready, t - max_lag), t + 1):
            row = features[u % (max_lag + 1)]
            for m in range(count):
                for j in range(d):
                    row[m, j] = x = draws[m, u, j]
                    if n_curved:
                        piece = piece_of(knots, j, x)
                        for k in range(j * N_CURVES, (j + 1) * N_CURVES):
                            row[m, d + k] = cubic(table, k, piece, x)
        ready = t + 1
        for slot, i in enumerate(effects):
            for m in range(count):
                r = residuals[m, t, i]
                pull[slot, m] = (1 + tails[i]) * r / (variance[i] + tails[i] * r * r) / count
                scores[slot, blocks[n, i], INTERCEPT] += pull[slot, m]
                scores[slot, blocks[n, i], LOG_VARIANCE] += (pull[slot, m] * r - 1 / count) / 2
        for lag in range(max_lag + 1):
            np.dot(pull, features[(t - lag) % (max_lag + 1)], product)
            for slot, i in enumerate(effects):
                out, source = scores[slot, blocks[n, i], FIRST_WEIGHT + lag * d :], product[slot]
                for j in range(d):
                    out[j] += source[j]
                out, source = out[n_terms + lag * (n_curved - d) :], source[d:]
                for j in range(n_curved):
                    out[j] += source[j]
