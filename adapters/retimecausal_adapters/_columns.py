"""Leave the empty and constant columns out of a fit, and put them back in its graph."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from retimecausal.data import TimeSeries
from retimecausal.graph import Graph


def varying_columns(data: TimeSeries) -> NDArray[np.bool_]:
    """(d,), false for the empty and constant columns."""
    return np.fmax.reduce(data.values) > np.fmin.reduce(data.values)


def with_all_columns(graph: Graph, varying: NDArray[np.bool_], score: float = 0.0) -> Graph:
    """Widen the links, scores and weights of a graph over the ``varying`` columns to all of them.

    The others are unlinked and untestable, and get ``score``.
    """

    def widened(array: NDArray, blank: float) -> NDArray:
        wide = np.full((len(varying), len(varying), array.shape[2]), blank, dtype=array.dtype)
        wide[np.ix_(varying, varying)] = array
        return wide

    return replace(
        graph,
        adjacency=widened(graph.adjacency, False),
        scores=widened(graph.scores, score),
        weights=None if graph.weights is None else widened(graph.weights, 0.0),
        testable=np.outer(varying, varying),
        names=(),
    )
