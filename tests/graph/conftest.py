import numpy as np
import pytest

from retimecausal.data import Step
from retimecausal.graph import Graph


@pytest.fixture
def river():
    """rain → flow at lag 2, rain on itself at lag 1, and flow — Höhe undirected at lag 0."""
    weights, p_values = np.zeros((3, 3, 3)), np.ones((3, 3, 3))
    weights[0, 1, 2], p_values[0, 1, 2] = 0.8, 1e-40
    weights[0, 0, 1], p_values[0, 0, 1] = -0.5, 1e-12
    weights[[1, 2], [2, 1], 0], p_values[[1, 2], [2, 1], 0] = 0.25, 1e-5
    scores = np.abs(np.log10(p_values)).round()
    return Graph(
        weights != 0,
        scores,
        p_values=p_values,
        weights=weights,
        standard_errors=np.where(weights != 0, 0.05, np.nan),
        pair_scores=scores.max(axis=2),
        testable=[[1, 1, 0], [1, 1, 1], [0, 1, 1]],
        names=["rain", "flow", "Höhe"],
        step=Step(15, "min"),
    )


@pytest.fixture
def lagless():
    """a ⇄ b, b → c, and c on itself, from a method without lags."""
    return Graph.from_adjacency([[0, 1, 0], [1, 0, 1], [0, 0, 1]], names="abc")


@pytest.fixture
def random_graph():
    """A function that draws a graph with every kind of link."""

    def draw(seed, d=5, max_lag=2, density=0.25):
        rng = np.random.default_rng(seed)
        shape = (d, d, max_lag + 1)
        adjacency = rng.random(shape) < density
        adjacency[range(d), range(d), 0] = False
        scores = rng.exponential(5, shape)
        return Graph(adjacency, scores, p_values=10**-scores, weights=rng.normal(size=shape))

    return draw
