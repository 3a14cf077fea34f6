"""The structural intervention distance (Peters and Bühlmann), on graphs unrolled in time."""

import numpy as np

from retimecausal.api import Outcome, Scorer
from retimecausal.graph import Graph
from retimecausal_plugins.scorers._arrays import Links, lag_by_lag


class SID(Scorer):
    """Structural intervention distance of the summary graph, unrolled over three steps."""

    name = "sid"
    higher_is_better = False

    def score(self, outcome: Outcome) -> float:
        return _sid(_at_lag_one(outcome.graph), _at_lag_one(outcome.truth), steps=3)


class LaggedSID(Scorer):
    """Structural intervention distance with each link at its own lag."""

    name = "sid_lagged"
    higher_is_better = False

    def score(self, outcome: Outcome) -> float | None:
        if (both := lag_by_lag(outcome.graph, outcome.truth)) is None:
            return None
        # The truth alone sets the window, so that all methods are asked the same questions.
        return _sid(*both, steps=2 * (outcome.truth.max_lag or 0) + 1)


def _at_lag_one(graph: Graph) -> Links:
    summary = graph.summary()
    return np.stack([np.zeros_like(summary), summary], axis=2)


def _sid(found: Links, true: Links, steps: int) -> float:
    import gadjid

    if steps * len(true) < 2:
        return 0.0
    dags = (_unroll(links, steps).astype(np.int8) for links in (true, found))
    _, mistakes = gadjid.sid(*dags, edge_direction="from row to column")
    return float(mistakes)


def _unroll(links: Links, steps: int) -> Links:
    """The acyclic graph whose node ``t·d + i`` is variable i at step t."""
    dag = np.kron(np.eye(steps, dtype=bool), _without_cycles(links[:, :, 0]))
    for lag in range(1, min(links.shape[2], steps)):
        dag |= np.kron(np.eye(steps, k=lag, dtype=bool), links[:, :, lag])
    return dag


def _without_cycles(instant: Links) -> Links:
    """Drop the lag-0 links that name no parent: the undirected, then any that lie on a cycle."""
    directed = instant & ~instant.T
    if not directed.any():
        return directed
    from scipy.sparse.csgraph import connected_components

    _, component = connected_components(directed, connection="strong")
    return directed & (component[:, None] != component)
