"""A graph in the forms that other libraries take."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from retimecausal._errors import InputError
from retimecausal.graph._arrays import GRADES, LINK_COLUMNS

if TYPE_CHECKING:
    from retimecausal.graph._graph import Graph

_UNDIRECTED_MARKS = ("o-o", "<->", "")


def to_tigramite(graph: Graph, undirected: str) -> dict[str, Any]:
    if not graph.has_lags:
        raise InputError("tigramite needs lags, and this graph has none; use to_networkx()")
    if undirected not in _UNDIRECTED_MARKS:
        raise InputError(f"unknown mark {undirected!r}; choose from {_UNDIRECTED_MARKS}")
    now = graph.adjacency[:, :, 0]
    marks = np.where(graph.adjacency, "-->", "")
    marks[:, :, 0][now.T] = "<--"
    marks[:, :, 0][now & now.T] = undirected

    # tigramite wants one value for both directions at lag 0: the link's, or else the stronger.
    scores = graph.scores[:, :, 0]
    stronger = np.where(scores == scores.T, ~np.tri(len(now), dtype=bool), scores > scores.T)
    leads = np.where(now == now.T, stronger, now)

    def mirrored(array: NDArray[np.float64]) -> NDArray[np.float64]:
        result = array.copy()
        result[:, :, 0] = np.where(leads, array[:, :, 0], array[:, :, 0].T)
        return result

    return {
        "graph": marks,
        "val_matrix": mirrored(_signed_evidence(graph)),
        "p_matrix": None if graph.p_values is None else mirrored(graph.p_values),
        "conf_matrix": None,
    }


def _signed_evidence(graph: Graph) -> NDArray[np.float64]:
    """The scores on tigramite's colour scale of -1 to 1, negative where the weight is."""
    evidence = np.log1p(graph.scores - min(graph.scores.min(), 0.0))
    evidence /= evidence.max() or 1.0
    return evidence if graph.weights is None else np.where(graph.weights < 0, -evidence, evidence)


def to_causal_learn(graph: Graph, summary: bool) -> Any:
    from scipy.sparse.csgraph import shortest_path

    try:
        from causallearn.graph.GeneralGraph import GeneralGraph
        from causallearn.graph.GraphNode import GraphNode
    except ImportError as error:
        raise ImportError(
            "causal-learn is absent; install it with: pip install 'retimecausal[causal-learn]'"
        ) from error

    if summary or not graph.has_lags:
        names, links = list(graph.names), graph.summary() & ~np.eye(graph.n_variables, dtype=bool)
    else:
        names, links = _unrolled(graph)
    exported = GeneralGraph([GraphNode(name) for name in names])
    # [i, j] is the mark at i's end of the edge: -1 for a tail, 1 for an arrowhead.
    exported.graph = np.where(links, -1, links.T.astype(int))
    # [j, i] says that i is an ancestor of j. `add_edge` would leave this cache incomplete.
    exported.dpath = np.isfinite(shortest_path(links & ~links.T, unweighted=True)).T.astype(int)
    return exported


def _unrolled(graph: Graph) -> tuple[list[str], NDArray[np.bool_]]:
    """A node for each variable at t, t-1, ..., with every link repeated wherever it fits."""
    steps = graph.adjacency.shape[2]
    times = ["t", *(f"t-{lag}" for lag in range(1, steps))]
    links = sum(
        np.kron(np.eye(steps, k=-lag, dtype=np.int8), graph.adjacency[:, :, lag])
        for lag in range(steps)
    )
    return [f"{name}({time})" for time in times for name in graph.names], np.asarray(links) > 0


def to_networkx(graph: Graph) -> Any:
    import networkx as nx

    exported = nx.MultiDiGraph()
    exported.add_nodes_from(graph.names)
    arrays = {"score": graph.scores} | {
        name: getattr(graph, field) for field, name in LINK_COLUMNS.items()
    }
    for cause, effect, lag in np.argwhere(graph.adjacency).tolist():
        details: dict[str, Any] = {"lag": lag} if graph.has_lags else {}
        mutual = graph.has_lags and lag == 0 and graph.adjacency[effect, cause, 0]
        details["directed"] = not mutual
        details |= {k: float(a[cause, effect, lag]) for k, a in arrays.items() if a is not None}
        if "grade" in details:
            details["grade"] = GRADES[int(details["grade"])]
        exported.add_edge(graph.names[cause], graph.names[effect], key=lag, **details)
    return exported
