"""Scores of the links that a method decided on."""

import numpy as np

from retimecausal.api import Outcome, Scorer
from retimecausal.graph import Graph
from retimecausal_plugins.scorers._arrays import Links, either_way, lag_by_lag, off_diagonal


class Precision(Scorer):
    """The share of found cross links that are true."""

    name = "precision"

    def score(self, outcome: Outcome) -> float:
        found, true = _cross_links(outcome)
        # Defined even when nothing is found, so that silence drops no run from a method's mean.
        return float(true[found].mean() if found.any() else not true.any())


class Recall(Scorer):
    """The share of true cross links that are found."""

    name = "recall"

    def score(self, outcome: Outcome) -> float | None:
        found, true = _cross_links(outcome)
        return float(found[true].mean()) if true.any() else None


class FalseDiscoveryRate(Scorer):
    """The share of found cross links that are false; 0 if none is found."""

    name = "false_discovery_rate"
    higher_is_better = False

    def score(self, outcome: Outcome) -> float:
        found, true = _cross_links(outcome)
        return float((found & ~true).sum() / max(found.sum(), 1))


class F1(Scorer):
    """F1 of the summary graph, without self-loops."""

    name = "f1"

    def score(self, outcome: Outcome) -> float:
        return _f1(*_cross_links(outcome))


class F1WithSelf(Scorer):
    """F1 of the summary graph with self-loops counted, as many papers report it."""

    name = "f1_with_self"

    def score(self, outcome: Outcome) -> float:
        return _f1(outcome.graph.summary(), outcome.truth.summary())


class LaggedF1(Scorer):
    """F1 of the cross links, each of which must have the right lag too."""

    name = "f1_lagged"

    def score(self, outcome: Outcome) -> float | None:
        both = lag_by_lag(outcome.graph, outcome.truth)
        return None if both is None else _f1(*map(off_diagonal, both))


class SkeletonF1(Scorer):
    """F1 of the pairs that are linked, whichever way."""

    name = "f1_skeleton"

    def score(self, outcome: Outcome) -> float:
        return _f1(either_way(outcome.graph.summary()), either_way(outcome.truth.summary()))


class SHD(Scorer):
    """Structural Hamming distance of the summary graph: links to add, remove or turn round."""

    name = "shd"
    higher_is_better = False

    def score(self, outcome: Outcome) -> float:
        graph, truth = outcome.graph, outcome.truth
        return _edits(graph.summary(), truth.summary(), _undirected(graph) | _undirected(truth))


class LaggedSHD(Scorer):
    """Structural Hamming distance, summed over the lags."""

    name = "shd_lagged"
    higher_is_better = False

    def score(self, outcome: Outcome) -> float | None:
        if (both := lag_by_lag(outcome.graph, outcome.truth)) is None:
            return None
        found, true = both
        lags = range(found.shape[2])
        return sum(_edits(found[:, :, lag], true[:, :, lag], lag == 0) for lag in lags)


def _cross_links(outcome: Outcome) -> tuple[Links, Links]:
    return off_diagonal(outcome.graph.summary()), off_diagonal(outcome.truth.summary())


def _f1(found: Links, true: Links) -> float:
    total = found.sum() + true.sum()
    return float(2 * (found & true).sum() / total) if total else 1.0


def _undirected(graph: Graph) -> Links:
    """(d, d), true for the pairs that are joined by an undirected lag-0 link and nothing else."""
    instant, later = graph.adjacency[:, :, 0], graph.adjacency[:, :, 1:].any(axis=2)
    return instant & instant.T & ~later & ~later.T & graph.has_lags


def _edits(found: Links, true: Links, undirected: Links | bool) -> float:
    """Count wrong entries; a pair that is wrong both ways counts once if one edit mends it."""
    wrong = found != true
    reversed_ = wrong & wrong.T & (found != found.T)
    one_edit = reversed_ | (wrong & wrong.T & undirected)
    return float(off_diagonal(wrong).sum() - np.triu(one_edit, 1).sum())
