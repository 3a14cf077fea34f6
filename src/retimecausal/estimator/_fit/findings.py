"""Read the links, their evidence and their sizes off a finished search."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._fit.course import finish
from retimecausal.estimator._model.columns import FIRST_WEIGHT, LINEAR
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.knowledge import Knowledge, reachable
from retimecausal.estimator._parts.lag_zero import orienter
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._selection.evidence import Evidence, chi2_neg_log_p
from retimecausal.estimator._types import Bools, Floats, Ints

_LN10 = np.log(10)


@dataclass(frozen=True)
class Findings:
    """Arrays are (effect, lag, cause) of the visible variables, in standardised units.

    Every lag in a window or a product is a link, with the evidence of that term.

    Attributes:
        scores: −log₁₀ p.
        pair_scores: (effect, cause), from a joint test of all the lags.
        covariances: For each equation, that of the estimates in its active columns.
    """

    links: Bools
    scores: Floats
    pair_scores: Floats
    weights: Floats
    standard_errors: Floats
    covariances: list[Floats]


def read_findings(search: Search) -> Findings:
    model, d = search.model, search.problem.n_visible
    columns = model.columns

    def by_lag(lagged: np.ndarray) -> np.ndarray:
        return lagged[:d, : columns.n_lagged].reshape(d, -1, model.n_variables)[:, :, :d].copy()

    candidates = columns.from_lags(search.knowledge.allowed)
    chi_square, dof = np.zeros((d, d)), np.zeros((d, d), dtype=np.int64)
    errors = np.full((d, columns.n_lagged), np.nan)

    def read(i: int, evidence: Evidence) -> Floats:
        terms = _terms_of_pairs(model, i, candidates[i])
        chi_square[i], dof[i] = evidence.pooled(_controls(model.forms[i], terms, evidence), terms)
        covariance = evidence.covariance(model.forms[i])
        errors[i] = _standard_errors(model, i, covariance, evidence)
        return covariance

    covariances = search.for_each_equation(read)

    links, neg_log_p = model.present, search.neg_log_p.copy()
    for effect, term in np.argwhere(links[:, columns.n_lagged :]) + np.array([0, columns.n_lagged]):
        lags = effect, columns.lags_in(term)
        links[lags], neg_log_p[lags] = True, np.maximum(neg_log_p[lags], neg_log_p[effect, term])
    links, neg_log_p, allowed = by_lag(links), by_lag(neg_log_p), by_lag(candidates)
    weights, errors = by_lag(columns.spread(model.weights)), by_lag(errors)

    other_way = orienter(search).undecided() if links[:, 0].any() else {}
    undecided = np.zeros((d, d), dtype=bool)
    for effect, cause in other_way:
        undecided[effect, cause] = undecided[cause, effect] = True
    neg_log_p[:, 0] = _within_step(neg_log_p[:, 0], links[:, 0], undecided)
    neg_log_p[~allowed] = 0.0
    for effect, cause in np.argwhere(undecided & ~links[:, 0]).tolist():
        slope, fitted = other_way[effect, cause], (cause, 0, effect)
        links[effect, 0, cause], weights[effect, 0, cause] = True, slope
        errors[effect, 0, cause] = errors[fitted] * abs(slope) / max(abs(weights[fitted]), 1e-300)

    # Each pair is scored by all its lags together, or by its best one if that says more.
    chi_square += special.ndtri_exp(-neg_log_p[:, 0] - np.log(2)) ** 2
    pooled = chi2_neg_log_p(chi_square, dof + allowed[:, 0])
    best = neg_log_p.max(axis=1) - np.log(np.maximum(allowed.sum(axis=1), 1))
    pair_scores = np.maximum(pooled, best) / _LN10
    return Findings(links, neg_log_p / _LN10, pair_scores, weights, errors, covariances)


def _terms_of_pairs(model: Model, effect: int, candidates: Bools) -> Ints:
    """(cause, term): the lagged terms by which each pair is scored; -1 is no term.

    Where there are windows, they stand for those of their lags that are not links by themselves.
    """
    columns = model.columns
    chosen = candidates[: columns.n_linear].copy()
    if columns.windows:
        pooled = slice(columns.term(columns.windows[0][0], 0), columns.n_lagged)
        chosen[pooled] &= model.present[effect, pooled]
    terms = np.where(chosen, np.arange(len(chosen)), -1).reshape(-1, columns.n_variables)
    return terms[1:, : columns.n_visible].T


def _standard_errors(model: Model, effect: int, covariance: Floats, evidence: Evidence) -> Floats:
    """Of the total linear weight of each single lag that is a link."""
    columns, terms = model.columns, np.flatnonzero(model.forms[effect])
    errors, linear = np.full(columns.n_lagged, np.nan), terms < columns.n_linear
    # A factor of a product has no weight of its own: this is how well that zero is known.
    factors = columns.factors[terms[~linear] - columns.n_linear].ravel()
    errors[factors] = (evidence.information(FIRST_WEIGHT + factors).diagonal() + 1e-300) ** -0.5
    lags, matrix = columns.expansion(terms[linear])
    places = FIRST_WEIGHT + np.flatnonzero(linear)
    errors[lags] = np.sqrt(
        np.abs((matrix @ covariance[np.ix_(places, places)] * matrix).sum(axis=1))
    )
    return errors


def _controls(forms: Ints, candidates: Ints, evidence: Evidence) -> Ints:
    """The terms given which a pair is scored: all lagged ones, if there are rows enough for that.

    Many terms that are each too weak to be chosen can together explain a pair away.
    """
    everything, terms = forms.copy(), candidates[candidates >= 0]
    everything[terms] = np.maximum(forms[terms], LINEAR)
    return (
        everything
        if len(evidence.columns.active(everything)) <= evidence.n_rows / tuning.ROWS_PER_CONTROL
        else forms
    )


def _within_step(neg_log_p: Floats, links: Bools, undecided: Bools) -> Floats:
    """A lag-0 term that would close a cycle has no test of its own.

    It takes that of the same pair the other way round, unless it is a link's rejected direction.
    """
    neg_log_p = np.where(reachable(links).T, neg_log_p.T, neg_log_p)
    return np.where(links.T & ~undecided, 0.0, neg_log_p)


def without_feedback(search: Search) -> Findings:
    """Keep, of each pair, the direction with more evidence, and rank pairs by their lead."""
    found, d = read_findings(search), search.problem.n_visible
    whole = search.knowledge
    knowledge = Knowledge(whole.allowed[:d, :, :d], whole.required[:d, :, :d], whole.wanted)
    free = found.pair_scores
    lead = free - free.T
    own = np.eye(len(lead), dtype=bool)
    lag_zero = knowledge.required[:, 0] & ~knowledge.required[:, 0].T
    needed = knowledge.required[:, 1:].any(axis=1) | lag_zero
    losing = (
        ((lead < 0) | ((lead == 0) & np.tri(len(lead), dtype=bool)) | needed.T) & ~needed & ~own
    )
    # A lone undirected link is no feedback, and its lead is mere noise.
    otherwise_linked = found.links[:, 1:].any(axis=1) | needed
    undirected = found.links[:, 0] & found.links[:, 0].T & ~(otherwise_linked | otherwise_linked.T)
    knowledge.allowed[:, 1:] &= ~losing[:, None, :]
    knowledge.allowed[:, 0] &= ~losing | undirected
    knowledge.required &= knowledge.allowed
    finish(search)
    return replace(read_findings(search), pair_scores=np.where(own, free, lead))
