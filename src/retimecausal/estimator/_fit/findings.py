"""Read the links, their evidence and their sizes off a finished search."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._fit.stages import finish
from retimecausal.estimator._model.columns import (
    ABSENT,
    CURVED,
    LINEAR,
)
from retimecausal.estimator._model.knowledge import reachable
from retimecausal.estimator._parts.lag_zero import orienter
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._selection.evidence import Evidence, chi2_neg_log_p
from retimecausal.estimator._types import Bools, Floats, Ints

_LN10 = np.log(10)


@dataclass(frozen=True)
class Findings:
    """Arrays are (effect, lag, cause), in standardised units; scores are −log₁₀ p.

    Attributes:
        pair_scores: (effect, cause), from a joint test of all the lags.
        covariances: For each curved (effect, term), that of its weight and spline coefficients.
    """

    links: Bools
    scores: Floats
    pair_scores: Floats
    weights: Floats
    standard_errors: Floats
    covariances: dict[tuple[int, int], Floats]


def read_findings(search: Search) -> Findings:
    model, allowed = search.model, search.knowledge.allowed
    d = model.n_variables
    lagged = np.where(allowed, np.arange(model.forms.shape[1]).reshape(-1, d), -1)[:, 1:]
    chi_square, dof = np.zeros((d, d)), np.zeros((d, d), dtype=np.int64)
    columns = model.columns.of_term
    errors, covariances = np.full(model.forms.shape, np.nan), {}
    for i, evidence in search.evidence():
        forms = model.forms[i]
        controls = _controls(forms, lagged[i], evidence)
        chi_square[i], dof[i] = evidence.pooled(controls, lagged[i].T)
        active, covariance = model.columns.active(forms), evidence.covariance(forms)
        for term in np.flatnonzero(forms):
            places = np.flatnonzero(np.isin(active, columns[term]))
            errors[i, term] = np.sqrt(abs(covariance[places[0], places[0]]))
            if forms[term] == CURVED:
                covariances[i, int(term)] = covariance[np.ix_(places, places)]

    links = (model.forms != ABSENT).reshape(allowed.shape)
    neg_log_p = search.neg_log_p.reshape(allowed.shape).copy()
    other_way = orienter(search).undecided() if links[:, 0].any() else {}
    undecided = np.zeros((d, d), dtype=bool)
    for effect, cause in other_way:
        undecided[effect, cause] = undecided[cause, effect] = True
    neg_log_p[:, 0] = _within_step(neg_log_p[:, 0], links[:, 0], undecided)
    neg_log_p[~allowed] = 0.0
    weights, errors = model.weights.reshape(allowed.shape).copy(), errors.reshape(allowed.shape)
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


def _controls(forms: Ints, candidates: Ints, evidence: Evidence) -> Ints:
    """The terms given which a pair is scored: all lagged ones, if there are rows enough for that.

    Many terms that are each too weak to be chosen can together explain a pair away.
    """
    everything, terms = forms.copy(), candidates[candidates >= 0]
    everything[terms] = np.maximum(forms[terms], LINEAR)
    return (
        everything
        if len(evidence.columns.active(everything))
        <= len(evidence.sketch) / tuning.ROWS_PER_CONTROL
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
    found, knowledge = read_findings(search), search.knowledge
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
