"""Scores of how a method ranks the candidates, whatever its threshold."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from retimecausal.api import Outcome, Scorer
from retimecausal_plugins.scorers._arrays import Links, either_way, off_diagonal


class AUROC(Scorer):
    """Area under the ROC curve of the summary scores, without self-loops."""

    name = "auroc"

    def score(self, outcome: Outcome) -> float | None:
        return _auroc(*_cross_pairs(outcome))


class AUROCWithSelf(Scorer):
    """Area under the ROC curve with self-loops counted, as many papers report it."""

    name = "auroc_with_self"

    def score(self, outcome: Outcome) -> float | None:
        return _auroc(outcome.graph.summary_scores().ravel(), outcome.truth.summary().ravel())


class SkeletonAUROC(Scorer):
    """Area under the ROC curve of the pairs, each scored by its stronger direction."""

    name = "auroc_skeleton"

    def score(self, outcome: Outcome) -> float | None:
        scores, true = outcome.graph.summary_scores(), outcome.truth.summary()
        return _auroc(either_way(scores), either_way(true))


class AUPRC(Scorer):
    """Average precision of the summary scores, without self-loops."""

    name = "auprc"

    def score(self, outcome: Outcome) -> float | None:
        scores, true = _cross_pairs(outcome)
        if not true.any():
            return None
        hits, taken = _sweep(scores, true)
        return float(np.diff(hits, prepend=0) @ (hits / taken) / true.sum())


class OracleF1(Scorer):
    """F1 at the threshold that an oracle would pick by looking at the truth."""

    name = "oracle_f1"

    def score(self, outcome: Outcome) -> float | None:
        scores, true = _cross_pairs(outcome)
        if not true.any():
            return None
        hits, taken = _sweep(scores, true)
        return float(np.max(2 * hits / (taken + true.sum())))


def _cross_pairs(outcome: Outcome) -> tuple[NDArray[np.float64], Links]:
    return off_diagonal(outcome.graph.summary_scores()), off_diagonal(outcome.truth.summary())


def _sweep(scores: NDArray[np.float64], true: Links) -> tuple[NDArray[Any], NDArray[Any]]:
    """True links, and all links, at or above each distinct score, from the top down.

    scikit-learn's metrics agree, but cost a second to import, and more per call than a small fit.
    """
    _, level = np.unique(-scores, return_inverse=True)
    return np.bincount(level, weights=true).cumsum(), np.bincount(level).cumsum()


def _auroc(scores: NDArray[np.float64], true: Links) -> float | None:
    if true.all() or not true.any():
        return None
    hits, taken = (np.append(0, counts) for counts in _sweep(scores, true))
    return float(np.trapezoid(hits, taken - hits) / (true.sum() * (~true).sum()))
