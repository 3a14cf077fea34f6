import numpy as np
import pytest

from retimecausal import TimeSeries
from retimecausal.api import Method, create


def test_the_two_cluster_cut_finds_a_link_below_the_threshold(base):
    pytest.importorskip("torch")
    pytest.importorskip("pygam")

    def links(**more):
        options = {"mechanism": "linear", "n_iter": 2, "warm_up": 0, "threshold": 0.9, **more}
        method = create(Method, "retimecausal-paper", options)
        graph = method.discover(TimeSeries(base(100)), max_lag=2, seed=0).graph
        return np.argwhere(graph.adjacency).tolist()

    assert links() == []
    assert links(cut="two-cluster") == [[0, 1, 2]]
