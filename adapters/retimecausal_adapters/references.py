"""Yardsticks that learn nothing about dynamics. A method must beat them to have shown anything.

They give no lags, since they know of none.
"""

import numpy as np
from numpy.typing import NDArray

from retimecausal.api import Abilities, Method, hookimpl
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph
from retimecausal_adapters._columns import varying_columns
from retimecausal_adapters._cut import two_cluster_cut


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


class Correlation(Reference):
    """Reference: correlated variables drive each other, ranked by the size of the correlation."""

    name = "null-correlation"

    def discover(self, data: TimeSeries, *, max_lag: int | None, seed: int) -> Graph:
        # Each pair over the rows in which both were read.
        seen = (data.observed & varying_columns(data)).astype(float)
        values = np.nan_to_num(data.standardized().values) * seen
        rows, sums = np.maximum(seen.T @ seen, 1), values.T @ seen
        spread = np.maximum((values**2).T @ seen - sums**2 / rows, 1e-9)
        size = np.abs(values.T @ values - sums * sums.T / rows) / np.sqrt(spread * spread.T)
        size = np.triu(np.where(rows > 2, size, 0.0))
        size += np.triu(size, 1).T
        return Graph.from_summary(size > min(two_cluster_cut(size), 1 - 1e-9), size)


class RoughnessRatio(Reference):
    """Reference: a variable drives those that are smoother, ranked by the ratio of roughness."""

    name = "null-roughness"

    def discover(self, data: TimeSeries, *, max_lag: int | None, seed: int) -> Graph:
        series = np.repeat(np.arange(len(data.lengths)), data.lengths)
        columns = data.standardized().values.T
        log_roughness = np.log([_roughness(column, series) for column in columns])
        log_ratio = np.nan_to_num(log_roughness[:, None] - log_roughness)
        return Graph.from_summary(log_ratio > 0, log_ratio)


def _roughness(column: NDArray[np.float64], series: NDArray[np.int64]) -> float:
    """The root of the mean squared change per step between successive readings, or NaN."""
    rows = np.flatnonzero(~np.isnan(column))
    within = np.diff(series[rows]) == 0
    changes, steps = np.diff(column[rows])[within], np.diff(rows)[within]
    return float(np.sqrt(changes @ changes / steps.sum())) if changes.any() else np.nan


@hookimpl
def retime_methods() -> list[type[Method]]:
    return [SelfLoops, CompleteGraph, ScaleRatio, Correlation, RoughnessRatio]
