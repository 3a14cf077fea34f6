"""Yardsticks that learn nothing about dynamics. A method must beat them to have shown anything.

They give no lags, since they know of none.
"""

import numpy as np

from retimecausal.api import Abilities, Method, hookimpl
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph


class Reference(Method):
    abilities = Abilities(
        takes_gaps=True,
        takes_several_series=True,
        gives_lags=False,
        chooses_max_lag=True,
        is_reference=True,
    )


class SelfLoops(Reference):
    """Reference: every variable drives itself, and nothing else."""

    name = "null-self"

    def discover(self, data: TimeSeries, *, max_lag: int | None, seed: int) -> Graph:
        return Graph.from_adjacency(np.eye(data.n_variables))


class CompleteGraph(Reference):
    """Reference: every variable drives every variable."""

    name = "null-full"

    def discover(self, data: TimeSeries, *, max_lag: int | None, seed: int) -> Graph:
        return Graph.from_adjacency(np.ones((data.n_variables, data.n_variables)))


class ScaleRatio(Reference):
    """Reference: a variable drives those with a larger standard deviation, ranked by the ratio."""

    name = "null-scale"

    def discover(self, data: TimeSeries, *, max_lag: int | None, seed: int) -> Graph:
        _, scale = data.center_and_scale()
        log_ratio = np.log(scale) - np.log(scale)[:, None]
        return Graph.from_summary(log_ratio > 0, log_ratio)


@hookimpl
def retime_methods() -> list[type[Method]]:
    return [SelfLoops, CompleteGraph, ScaleRatio]
