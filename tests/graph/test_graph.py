import copy
import pickle

import numpy as np
import pytest

from retimecausal import InputError
from retimecausal.graph import Graph
from retimecausal.graph._graph import widen


def test_edges_come_strongest_first_with_an_undirected_link_once(river):
    edges = river.edges()
    assert edges[["cause", "effect", "lag", "directed", "delay", "weight"]].values.tolist() == [
        ["rain", "flow", 2, True, "30 min", 0.8],
        ["rain", "rain", 1, True, "15 min", -0.5],
        ["flow", "Höhe", 0, False, "0 min", 0.25],
    ]
    assert list(edges.columns[:3]) == ["cause", "effect", "lag"]


def test_no_lag_is_invented_for_a_method_without_lags(lagless):
    edges = lagless.edges()
    assert lagless.max_lag is None
    assert len(edges) == 4
    assert edges["lag"].isna().all()
    assert edges["directed"].all()


def test_an_empty_graph_keeps_its_columns_and_scores():
    graph = Graph(np.zeros((2, 2, 2)), np.arange(8).reshape(2, 2, 2))
    assert graph.edges().shape == (0, 5)
    assert graph.summary_scores().tolist() == [[1, 3], [5, 7]]


def test_a_summary_pools_the_lags_unless_the_method_did(river):
    assert river.summary().tolist() == [[1, 1, 0], [0, 0, 1], [0, 1, 0]]
    pooled = Graph(river.adjacency, river.scores, pair_scores=np.eye(3))
    assert (pooled.summary_scores() == np.eye(3)).all()


def test_the_arrays_are_copied():
    scores = np.zeros((2, 2, 2))
    graph = Graph(scores > 0, scores)
    scores[:] = 1
    assert not graph.scores.any()


@pytest.mark.parametrize(
    "clone", [lambda g: g, copy.deepcopy, lambda g: pickle.loads(pickle.dumps(g, protocol=4))]
)
def test_a_graph_and_its_copies_are_read_only(river, clone):
    twin = clone(river)
    assert twin.to_dict() == river.to_dict()
    for array in (twin.adjacency, twin.scores, twin.weights, twin.testable):
        with pytest.raises(ValueError, match="read-only"):
            array[0, 0] = 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"adjacency": np.zeros((2, 3, 2))}, "adjacency has shape"),
        ({"adjacency": np.ones((2, 2, 2))}, "itself at lag 0"),
        ({"scores": np.full((2, 2, 2), np.nan)}, "finite"),
        ({"weights": np.zeros((2, 2, 3))}, "weights has shape"),
        ({"names": ["a", "a"]}, "named 'a'"),
        ({"names": ["a"]}, "1 names"),
        ({"has_lags": False}, "without lags"),
    ],
)
def test_an_inconsistent_graph_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        Graph(**{"adjacency": np.zeros((2, 2, 2)), "scores": np.zeros((2, 2, 2))} | change)


def test_a_restored_variable_is_unlinked_and_untestable(river):
    wide = widen(river, np.array([True, False, True, True]), ["rain", "empty", "flow", "Höhe"])
    assert wide.edges().equals(river.edges())
    assert not wide.testable[1].any()
    assert not wide.testable[:, 1].any()
    assert (wide.p_values[1] == 1).all()
