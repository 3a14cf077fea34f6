"""Bring two graphs to one shape."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from retimecausal.graph import Graph

Links = NDArray[np.bool_]


def off_diagonal(array: NDArray[Any]) -> NDArray[Any]:
    """The entries of a [cause, effect, ...] array whose cause is not their effect."""
    return array[~np.eye(len(array), dtype=bool)]


def either_way(array: NDArray[Any]) -> NDArray[Any]:
    """Of a (d, d) array, the larger of the two entries of each unordered pair."""
    return np.maximum(array, array.T)[np.triu_indices(len(array), 1)]


def links_up_to(graph: Graph, max_lag: int) -> Links:
    """The adjacency of a graph with lags, cut or padded with empty slices to ``max_lag``."""
    links = graph.adjacency[:, :, : max_lag + 1]
    return np.pad(links, [(0, 0), (0, 0), (0, max_lag + 1 - links.shape[2])])


def lag_by_lag(graph: Graph, truth: Graph) -> tuple[Links, Links] | None:
    """Both adjacencies up to the larger lag bound, or ``None`` unless both have lags."""
    if graph.max_lag is None or truth.max_lag is None:
        return None
    max_lag = max(graph.max_lag, truth.max_lag)
    return links_up_to(graph, max_lag), links_up_to(truth, max_lag)
