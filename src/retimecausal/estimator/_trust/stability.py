"""How much of its effect each term explains, and how evenly the record supports it.

Nothing is refitted. The gradient of the log-likelihood is split over parts of the record, and one
Newton step then tells what any resample of those parts would have estimated.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._estep.exact.posterior import ExactPosterior
from retimecausal.estimator._estep.posterior import Posterior
from retimecausal.estimator._estep.sampled.posterior import SampledPosterior
from retimecausal.estimator._fit.fitted import Fitted
from retimecausal.estimator._model.design import without_variance
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._selection.evidence import regularized
from retimecausal.estimator._types import Floats, Ints


class Support(NamedTuple):
    """Each is (visible effect, term).

    Attributes:
        share: What the term explains, of what would be unexplained without it.
        stability: The share of block resamples in which it would pass its threshold.
        only_from, only_until: The first and last row of the only stretch in which it holds; NaN
            if it holds throughout.
    """

    share: Floats
    stability: Floats
    only_from: Floats
    only_until: Floats


@dataclass(frozen=True)
class _Parts:
    """(term, part): the share of the information on a term in each part, and its size there.

    ``pull`` is that share times the part's own estimate, relative to the whole record's.
    """

    information: Floats
    pull: Floats


def measure_support(fitted: Fitted, search: Search) -> Support:
    problem, model, posterior = fitted.problem, fitted.model, search.posterior
    size = max(-(-len(problem.values) // tuning.PARTS), tuning.FEWEST_PART_ROWS)
    starts = np.arange(0, len(problem.values), size)
    ends = np.append(starts[1:], len(problem.values)) - 1
    membership = (problem.rows[:, None] // size == np.arange(len(starts))).astype(float)
    rng, chances = np.random.default_rng(0), np.full(len(starts), 1 / len(starts))
    resamples = rng.multinomial(len(starts), chances, tuning.DRAWS).T
    gradients = _gradients(fitted, search, size, membership)
    z, needed = np.broadcast_arrays(_z(search.neg_log_p), _z(search.strict()))
    shape = problem.n_visible, model.columns.n_terms
    support = Support(np.zeros(shape), np.zeros(shape), *np.full((2, *shape), np.nan))
    for i in np.flatnonzero(model.present[: problem.n_visible].any(axis=1)).tolist():
        terms = np.flatnonzero(model.forms[i])
        support.share[i, terms] = _shares(fitted, i)
        parts = _parts(fitted, posterior, i, gradients[i], membership)
        again = z[i, terms, None] * (parts.pull @ resamples)
        again /= np.sqrt(parts.information @ resamples + 1e-300)
        support.stability[i, terms] = (again >= needed[i, terms, None]).mean(axis=1)
        for k, first, last in _stretches(parts, z[i, terms]):
            support.only_from[i, terms[k]] = starts[first]
            support.only_until[i, terms[k]] = ends[last]
    return support


def _z(neg_log_p: Floats) -> Floats:
    return np.asarray(-special.ndtri_exp(-np.maximum(neg_log_p, 0.0) - np.log(2)))


def _contrasts(
    fitted: Fitted, effect: int, coefficients: Floats, covariance: Floats
) -> tuple[Floats, Floats]:
    """Each term's Wald χ², and the (column, term) matrix that gives a gradient's effect on it."""
    columns, forms = fitted.model.columns, fitted.model.forms[effect]
    active = without_variance(columns.active(forms), 0)
    # (term, column): a curved term has several columns.
    own = (columns.of_term[np.flatnonzero(forms), :, None] == active).any(axis=1)
    within = np.where(own.T @ own, covariance, 0.0)
    weighted = own * np.linalg.solve(regularized(within), coefficients)
    return weighted @ coefficients, covariance @ weighted.T


def _shares(fitted: Fitted, effect: int) -> Floats:
    """Partial R² by least squares, on the drawn states: as complete data would show it."""
    design, response = (
        fitted.design(effect, fitted.states),
        fitted.states[fitted.problem.rows, effect],
    )
    inverse = np.asarray(np.linalg.inv(regularized(design @ design.T)), dtype=float)
    estimates = inverse @ (design @ response)
    explained = np.abs(_contrasts(fitted, effect, estimates, inverse)[0])
    return explained / (explained + np.square(response - estimates @ design).sum() + 1e-300)


def _parts(
    fitted: Fitted, posterior: Posterior, effect: int, gradients: Floats, membership: Floats
) -> _Parts:
    covariance = without_variance(fitted.found.covariances[effect], 0, 1)
    chi_square, contrasts = _contrasts(fitted, effect, fitted.coefficients(effect), covariance)
    weights = posterior.precision[:, effect] * np.clip(posterior.observed_share[:, effect], 0, 1)
    information = (contrasts.T @ fitted.design(effect, posterior.mean)) ** 2 * weights @ membership
    information /= information.sum(axis=1, keepdims=True) + 1e-300
    steps = (gradients @ contrasts).T / (np.abs(chi_square[:, None]) + 1e-300)
    return _Parts(information, steps + information * (1 - steps.sum(axis=1, keepdims=True)))


def _gradients(fitted: Fitted, search: Search, size: int, membership: Floats) -> list[Floats]:
    """For each visible equation, (part, column of its design)."""
    posterior, model, rows = search.posterior, fitted.model, fitted.problem.rows
    if isinstance(posterior, SampledPosterior):
        draws = posterior.draws[:: tuning.FINAL_EFFORT]
    elif not posterior.unknowns.exist:
        draws = posterior.mean[None]
    else:
        assert isinstance(posterior, ExactPosterior)
        if not np.array_equal(posterior.model.forms, model.forms):
            posterior = ExactPosterior(posterior.unknowns, model, posterior.precision)
        return [without_variance(part, 1) for part in posterior.block_scores(size)[0]]
    variance = np.broadcast_to(model.cell_variance(rows), (len(rows), model.n_variables))
    gradients = []
    for i in range(fitted.problem.n_visible):
        tails, coefficients, total = 1 / model.noise.dof[i], fitted.coefficients(i), np.zeros(1)
        for states in draws:
            design = fitted.design(i, states)
            residual = states[rows, i] - coefficients @ design
            total = total + design * (residual / (variance[:, i] + tails * residual**2))
        gradients.append((total @ membership).T * (1 + tails) / len(draws))
    return gradients


def _stretches(parts: _Parts, z: Floats) -> Ints:
    """(term, first part, last part) for the terms that are clearly missing outside one stretch."""
    first, end = np.triu_indices(parts.pull.shape[1] + 1, 1)
    sums = np.pad(np.cumsum([parts.information, parts.pull], axis=2), ((0, 0), (0, 0), (1, 0)))
    inside, pull = sums[:, :, end] - sums[:, :, first]
    # The rest must hold enough information to have shown the term.
    usable = (inside > 1e-3) & (inside < 1 - tuning.LEAST_INFORMATION_OUTSIDE)
    spread = np.sqrt(np.where(usable, inside * (1 - inside), 1.0))
    contrast = np.where(usable, z[:, None] * (pull - inside) / spread, 0.0)
    best = np.arange(len(z)), contrast.argmax(axis=1)
    size_outside = (1 - pull[best]) / np.maximum(1 - inside[best], 1e-300)
    partial = (contrast[best] > tuning.STRETCH_Z) & (size_outside < tuning.SIZE_OUTSIDE)
    return np.column_stack([best[0], first[best[1]], end[best[1]] - 1])[partial]
