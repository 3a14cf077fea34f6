"""Algorithm 1's loop, on standardised data."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from retimecausal._errors import InputError
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph
from retimecausal.paper._forward import StructuralFunctions, impute_forward, resample
from retimecausal.paper._networks import Networks
from retimecausal.paper._settings import Settings, StructureStep


@dataclass(frozen=True)
class State:
    """Where an iteration ends. ``expected`` is the imputation without injected noise."""

    graph: Graph
    loss: float
    functions: StructuralFunctions
    expected: TimeSeries


def iterate(
    data: TimeSeries, structure: StructureStep, settings: Settings, rng: np.random.Generator
) -> Iterator[State]:
    """Impute, update the networks, and update the graph, ``n_iter`` times."""
    d, max_lag = data.n_variables, settings.max_lag
    targets = data.values[data.positions >= max_lag]
    networks = Networks(d, settings, rng)
    functions, residuals = networks.functions(), targets
    expected = impute_forward(data, functions)
    allowed = np.ones((max_lag * d, d), dtype=bool)

    for iteration in range(1, settings.n_iter + 1):
        completed = expected
        if settings.noise_injection:
            completed = impute_forward(data, functions, resample(residuals, len(data.values), rng))

        # Noise in a parent would flatten the fitted function, so the networks read none.
        past = expected.windows(max_lag)[:, 1:].reshape(len(targets), -1)
        residuals = networks.train(past, targets, allowed)
        functions = networks.functions()

        graph = structure(completed)
        parents = _parents(graph, d, max_lag)
        if iteration >= settings.warm_up:
            allowed = parents

        expected = impute_forward(data, functions)
        yield State(graph, float(np.nanmean(residuals**2)), functions, expected)


def _parents(graph: Graph, d: int, max_lag: int) -> NDArray[np.bool_]:
    """(max_lag * d, d): the lagged links, as the inputs of each network."""
    if not isinstance(graph, Graph) or graph.adjacency.shape != (d, d, max_lag + 1):
        raise InputError(
            f"structure must return a Graph of {d} variables and lags up to {max_lag}, "
            f"not {graph!r}"
        )
    return graph.adjacency[:, :, 1:].transpose(2, 0, 1).reshape(-1, d)
