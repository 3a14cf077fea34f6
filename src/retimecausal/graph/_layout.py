"""Which arrows a diagram has, and where its nodes sit."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from retimecausal.graph._graph import Graph

_MOST_IDLE_NODES = 60


@dataclass(frozen=True)
class Arrow:
    """The links from one variable to another. ``lags`` has the strongest first."""

    cause: int
    effect: int
    lags: tuple[int, ...]
    score: float
    directed: bool = True


def arrows(graph: Graph) -> list[Arrow]:
    """The links between different variables, gathered by pair, strongest first."""
    links = graph.adjacency & ~np.eye(graph.n_variables, dtype=bool)[:, :, None]
    found = []
    if graph.has_lags:
        mutual = links[:, :, 0] & links[:, :, 0].T
        links[:, :, 0] &= ~mutual
        for i, j in np.argwhere(np.triu(mutual)).tolist():
            found.append(Arrow(i, j, (0,), graph.scores[i, j, 0], directed=False))
    for i, j in np.argwhere(links.any(axis=2)).tolist():
        lags = np.flatnonzero(links[i, j])
        lags = lags[np.argsort(-graph.scores[i, j, lags], kind="stable")]
        found.append(Arrow(i, j, tuple(lags.tolist()), graph.scores[i, j, lags[0]]))
    return sorted(found, key=lambda arrow: -arrow.score)


def thinned(found: list[Arrow], most: int) -> list[Arrow]:
    """Some of the `arrows`. Each variable's strongest go first, so that it does not look idle."""
    strongest = {node: arrow for arrow in reversed(found) for node in (arrow.cause, arrow.effect)}
    favoured = set(strongest.values())
    kept = sorted(found, key=lambda arrow: arrow not in favoured)[:most]
    return sorted(kept, key=lambda arrow: -arrow.score)


def lag_list(lags: Iterable[int]) -> str:
    """Write lags briefly: ``1,2`` or ``1–4,7``."""
    ordered = np.sort(list(lags))
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return ",".join(f"{r[0]}–{r[-1]}" if len(r) > 2 else ",".join(map(str, r)) for r in runs)


def circle(count: int, drawn: list[Arrow]) -> dict[int, NDArray[np.float64]]:
    """Each node's place on the unit circle. Of very many nodes, the unlinked get none."""
    nodes = _circular_order(count, drawn)
    # Clockwise from the upper left, so that a small graph reads from left to right.
    angles = np.pi * (0.5 + (1 - 2 * np.arange(len(nodes))) / len(nodes))
    return dict(zip(nodes, np.c_[np.cos(angles), np.sin(angles)], strict=True))


def _circular_order(count: int, drawn: list[Arrow]) -> list[int]:
    """Seat linked variables near each other, and the unlinked ones last."""
    import networkx as nx

    if count <= 4 or not drawn:
        return list(range(count))
    network = nx.Graph([(arrow.cause, arrow.effect) for arrow in drawn])
    order: list[int] = []
    for group in sorted(nx.connected_components(network), key=len, reverse=True):
        part = network.subgraph(group)
        order += nx.dfs_preorder_nodes(part, min(group, key=lambda node: (part.degree[node], node)))
    order = _untangled(order, nx.to_numpy_array(network, order))
    idle = [node for node in range(count) if node not in network]
    return order + idle if count <= _MOST_IDLE_NODES else order


def _untangled(order: list[int], linked: NDArray[np.float64]) -> list[int]:
    """Move one node at a time to the seat that makes the chords shortest, until none helps."""
    count = len(order)
    first, second = np.nonzero(np.triu(linked))
    seats = np.arange(count)
    for _ in range(8):
        before = seats
        for node in range(count):
            # Row k: everyone's seat if `node` gets up and sits down again at seat k.
            closed = seats - (seats > seats[node])
            trials = closed + (closed >= np.arange(count)[:, None])
            trials[:, node] = np.arange(count)
            lengths = np.abs(np.sin(np.pi * (trials[:, first] - trials[:, second]) / count)).sum(1)
            if lengths.min() < lengths[seats[node]] - 1e-9:
                seats = trials[lengths.argmin()]
        if seats is before:
            break
    return [order[node] for node in np.argsort(seats)]
