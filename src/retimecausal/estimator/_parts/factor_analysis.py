"""Whether common factors or a few links better explain the correlations of the residuals."""

from typing import NamedTuple

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._types import Floats

_ITERATIONS = 60
_LEAST_UNIQUENESS = 0.02


class Correlations(NamedTuple):
    """Of residuals: how many Gaussian rows they are worth, and their main factor's persistence."""

    correlation: Floats
    rows: float
    persistence: float

    def stand_out(self) -> bool:
        """Whether the main component passes Marchenko and Pastur's edge for independent ones."""
        edge = (1 + np.sqrt(len(self.correlation) / self.rows)) ** 2
        return bool(np.linalg.eigvalsh(self.correlation)[-1] > edge)

    def gain(self, count: int, penalty: float, *, links: bool = True) -> float:
        """The penalised log-likelihood of so many factors and, if allowed, the links they leave."""
        d, n = len(self.correlation), self.rows
        return _score(self.correlation, count, n, penalty, links) + n * d / 2 - count * d * penalty


def residual_correlations(search: Search, model: Model) -> tuple[Correlations, Correlations]:
    """Within a step, and between sums over a few steps, in which a slow driver shows better.

    The posterior means of residuals that share an unknown cell are correlated even under the right
    model. Their posterior covariance, which a few draws give, cancels that.
    """
    problem, d = search.problem, search.problem.n_visible
    count = tuning.RESIDUAL_DRAWS * bool(search.expectation.unknowns(model).mask.any())
    factor, draws = search.expectation.fixed_draws(model, count)
    # What the links at lag 0 pass on is a part of the correlations.
    passed = np.linalg.inv(np.eye(d) - model.weights[:d, :d]).T if search.lag_zero else np.eye(d)
    mean, weights = factor.residuals(factor.mean), np.sqrt(factor.factors.precision[:, :d])
    errors = [(factor.residuals(draw) - mean)[:, :d] @ passed * weights for draw in draws]
    weighted, seen = mean[:, :d] @ passed * weights, ~problem.missing[problem.rows, :d]
    weighted -= weighted.mean(axis=0)
    starts = np.arange(0, len(mean), round(2 / (1 - tuning.SLOW_DRIVER)))
    sums = [np.add.reduceat(part, starts) for part in (weighted, *errors)]
    return _pairwise(weighted * seen, [e * seen for e in errors]), _pairwise(sums[0], sums[1:])


def _pairwise(residuals: Floats, errors: list[Floats]) -> Correlations:
    """From residuals with 0 in their gaps, and draws of their errors."""
    seen, d = (residuals != 0) * 1.0, residuals.shape[1]
    pairs, others = np.maximum(seen.T @ seen, 1.0), ~np.eye(d, dtype=bool)
    # A few outliers that all the variables share would leave the correlations worth a few rows.
    bound = tuning.RESIDUAL_CLIP * np.sqrt((residuals**2).sum(axis=0) / pairs.diagonal())
    residuals = residuals.clip(-bound, bound)
    scale = np.sqrt((residuals**2).sum(axis=0) / pairs.diagonal())
    scale[scale < 1e-100] = np.inf
    residuals, shared = residuals / scale, np.zeros((d, d))
    variance = residuals.T**2 @ residuals**2
    for error in errors:
        error = error / scale
        shared += error.T @ error / len(errors)
        variance += error.T**2 @ error**2 / len(errors) ** 2
    correlation = np.where(others, (residuals.T @ residuals + shared) / pairs, 1.0)
    # Residuals whose sizes move together make chance correlations larger.
    variance /= pairs**2 * (1 + 2 * np.minimum(correlation**2, 1.0))
    n = min(1 / max(np.median(variance[others]), 1e-300), np.median(pairs)) if d > 1 else 1.0
    # A correlation that is known less well than most is shrunk until its error is theirs.
    correlation /= np.where(others, np.sqrt(np.maximum(n * variance, 1.0)), 1.0)
    values, vectors = np.linalg.eigh(correlation)
    correlation = (vectors * np.maximum(values, _LEAST_UNIQUENESS)) @ vectors.T
    scale, main = np.sqrt(correlation.diagonal()), residuals @ vectors[:, -1]
    # The variables' own lags have taken up about half of a driver's persistence.
    persistence = 2 * main[1:] @ main[:-1] / (main @ main + 1e-300)
    return Correlations(correlation / np.outer(scale, scale), float(n), float(persistence))


def loadings(correlation: Floats, count: int) -> Floats:
    """(variable, factor), by maximum likelihood, with Lawley's iteration."""
    uniqueness = np.clip(1 / np.linalg.inv(correlation).diagonal(), _LEAST_UNIQUENESS, 1.0)
    for _ in range(_ITERATIONS):
        root = np.sqrt(uniqueness)
        values, vectors = np.linalg.eigh(correlation / np.outer(root, root))
        values, vectors = values[::-1][:count], vectors[:, ::-1][:, :count]
        found = root[:, None] * vectors * np.sqrt(np.maximum(values - 1, 1e-3))
        last, uniqueness = uniqueness, np.maximum(1 - (found**2).sum(axis=1), _LEAST_UNIQUENESS)
        if np.abs(uniqueness - last).max() < 1e-3:
            break
    return np.asarray(found * np.where(found.sum(axis=0) < 0, -1, 1))


def _score(correlation: Floats, count: int, n: float, penalty: float, links: bool) -> float:
    d = len(correlation)
    found = loadings(correlation, count) if count else np.zeros((d, 0))
    implied = found @ found.T + np.diag(np.maximum(1 - (found**2).sum(axis=1), _LEAST_UNIQUENESS))
    inverse = np.linalg.inv(implied)
    score = -n / 2 * (np.linalg.slogdet(implied)[1] + (inverse * correlation).sum())
    if links:
        # The expected covariance of the variables, less their regression on the factors.
        regression = inverse @ found
        cross = correlation @ regression
        factors = regression.T @ cross + np.eye(count) - regression.T @ found
        score += _gain_of_links(correlation - cross @ np.linalg.solve(factors, cross.T), n, penalty)
    return float(score)


def _gain_of_links(covariance: Floats, n: float, penalty: float) -> float:
    """The penalised log-likelihood of an acyclic graph that is built one best link at a time."""
    d = len(covariance)
    paths, parents, total = np.eye(d, dtype=bool), np.zeros((d, d), dtype=bool), 0.0

    def gains_of(i: int) -> Floats:
        given = covariance[parents[i]]
        slopes = np.linalg.solve(given[:, parents[i]], given)
        spread = np.maximum(covariance.diagonal() - (given * slopes).sum(axis=0), 1e-12)
        partial = (covariance[i] - given[:, i] @ slopes) ** 2 / (spread * spread[i])
        return np.where(parents[i], 0.0, -n / 2 * np.log1p(-np.minimum(partial, 0.999)))

    gains = np.array([gains_of(i) for i in range(d)])
    while True:
        effect, cause = np.unravel_index(np.argmax(np.where(paths.T, 0.0, gains)), gains.shape)
        # Enough links can fit any correlations, so each beyond a sparse graph costs more.
        price = penalty * max(parents.sum() - tuning.SPARSE_LINKS_PER_VARIABLE * d, 1)
        if paths[cause, effect] or gains[effect, cause] <= price:
            return float(total)
        total += gains[effect, cause] - price
        parents[effect, cause] = True
        paths[paths[:, effect]] |= paths[cause]
        gains[effect] = gains_of(int(effect))
