"""Call a method or an imputer, and hold it to its contract."""

from dataclasses import replace

import numpy as np

from retimecausal.api._components import Declined, Imputer, Method
from retimecausal.api._records import Discovery
from retimecausal.api._registry import registry
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph


class ContractError(RuntimeError):
    """A component returned something that its kind must not."""


def apply_imputer(imputer: Imputer, data: TimeSeries, *, seed: int) -> TimeSeries:
    """Fill the gaps of ``data``, if it has any."""
    if not data.has_gaps:
        return data
    filled = imputer.impute(data, seed=seed)
    if not isinstance(filled, TimeSeries) or filled.values.shape != data.values.shape:
        raise ContractError(f"imputer {imputer.name!r} must return a TimeSeries of the same shape")
    if filled.has_gaps:
        raise ContractError(f"imputer {imputer.name!r} left gaps")
    return data.with_values(np.where(data.observed, data.values, filled.values))


def apply_method(method: Method, data: TimeSeries, *, max_lag: int | None, seed: int) -> Discovery:
    """Run ``method``, or raise `Declined` if the data is beyond its declared abilities."""
    label, able = f"method {method.name!r}", method.abilities
    if data.has_gaps and not able.takes_gaps:
        imputers = ", ".join(sorted(registry().entries["imputer"]))
        raise Declined(f"{label} needs complete data; choose an imputer from: {imputers}")
    if len(data.lengths) > 1 and not able.takes_several_series:
        raise Declined(f"{label} takes one series, and the data has {len(data.lengths)}")
    if max_lag is None and not able.chooses_max_lag:
        raise Declined(f"{label} cannot choose its own lag bound; give max_lag")

    found = method.discover(data, max_lag=max_lag, seed=seed)  # type: ignore[arg-type]
    if isinstance(found, Graph):
        found = Discovery(found)
    if not isinstance(found, Discovery):
        raise ContractError(f"{label} returned a {type(found).__name__}, not a Graph")
    graph = found.graph
    if graph.n_variables != data.n_variables:
        raise ContractError(f"{label} gave {graph.n_variables} variables for {data.n_variables}")
    if graph.has_lags != able.gives_lags:
        raise ContractError(f"{label} declares gives_lags={able.gives_lags}, unlike its graph")
    if graph.has_lags and not able.gives_lag_zero and graph.adjacency[:, :, 0].any():
        raise ContractError(f"{label} gave lag-0 links without declaring gives_lag_zero")
    if graph.has_lags and max_lag is not None and graph.max_lag != max_lag:
        raise ContractError(f"{label} gave lags up to {graph.max_lag} for max_lag={max_lag}")
    return replace(found, graph=replace(graph, names=data.names, step=data.step))
