"""Does a method claim evidence where there is none?"""

import numpy as np

from retimecausal.api import Outcome, Scorer
from retimecausal_plugins.scorers._arrays import links_up_to

LEVEL = 0.05


class FalsePositiveRate(Scorer):
    """The share of absent lagged links with a p-value below 0.05; about 0.05 if calibrated."""

    name = "false_positive_rate"
    higher_is_better = False

    def score(self, outcome: Outcome) -> float | None:
        graph, truth = outcome.graph, outcome.truth
        if graph.p_values is None or not graph.max_lag:
            return None
        if truth.has_lags:
            absent = ~links_up_to(truth, graph.max_lag)[:, :, 1:]
        else:
            # Such truths state cross links; a river's lack of a self-loop is a convention.
            absent = ~(truth.summary() | np.eye(truth.n_variables, dtype=bool))[:, :, None]
        if graph.testable is not None:
            absent = absent & graph.testable[:, :, None]
        lagged = graph.p_values[:, :, 1:]
        p_values = lagged[np.broadcast_to(absent, lagged.shape)]
        return float(np.mean(p_values < LEVEL)) if p_values.size else None


class FalseSelfLoops(Scorer):
    """How many variables are said to drive themselves, and do not."""

    name = "false_self_loops"
    higher_is_better = False

    def score(self, outcome: Outcome) -> float:
        return float(np.trace(outcome.graph.summary() & ~outcome.truth.summary()))
