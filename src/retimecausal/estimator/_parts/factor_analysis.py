"""How many common factors a correlation matrix has, beside what a few links explain."""

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._types import Floats

_ITERATIONS = 60
_LEAST_UNIQUENESS = 0.02


def pairwise_correlation(residuals: Floats) -> tuple[Floats, float]:
    """Of residuals with 0 in their gaps, and how many Gaussian rows that is worth."""
    seen, d = (residuals != 0) * 1.0, residuals.shape[1]
    pairs, others = np.maximum(seen.T @ seen, 1.0), ~np.eye(d, dtype=bool)
    correlation = np.where(others, residuals.T @ residuals / pairs, 1.0)
    # Residuals whose sizes move together make chance correlations larger.
    variance = (residuals.T**2 @ residuals**2) / pairs / (1 + 2 * correlation**2) / pairs
    n = min(1 / max(np.median(variance[others]), 1e-300), np.median(pairs)) if d > 1 else 1.0
    values, vectors = np.linalg.eigh(correlation)
    correlation = (vectors * np.maximum(values, _LEAST_UNIQUENESS)) @ vectors.T
    scale = np.sqrt(correlation.diagonal())
    return correlation / np.outer(scale, scale), float(n)


def is_broad(correlation: Floats) -> bool:
    """Whether the residuals' main component is spread over most of the variables."""
    main = np.linalg.eigh(correlation)[1][:, -1]
    return bool(1 / (main**4).sum() > len(main) / 3)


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


def choose_count(
    correlation: Floats, n: float, penalty: float, most: int, *, links: bool
) -> tuple[int, float]:
    """The count that fits ``n`` rows best, and its lead in penalised likelihood over none.

    The choice is lenient, since a driver also saves lagged links that do not show here.
    """
    scores, costs = [], penalty * len(correlation) * np.arange(most + 1)
    for count in range(most + 1):
        scores.append(_score(correlation, count, n, penalty, links))
        best = int(np.argmax(scores - tuning.SCREENED_LOADING_SHARE * costs[: count + 1]))
        if count > best + 1:
            break
    return best, scores[best] - costs[best] - scores[0]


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
        if paths[cause, effect] or gains[effect, cause] <= penalty:
            return total
        total += gains[effect, cause] - penalty
        parents[effect, cause] = True
        paths[paths[:, effect]] |= paths[cause]
        gains[effect] = gains_of(int(effect))
