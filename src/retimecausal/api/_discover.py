"""Run any registered method on a user's data."""

from typing import Any

from retimecausal.api._apply import apply_imputer, apply_method
from retimecausal.api._components import Imputer, Method
from retimecausal.api._registry import create
from retimecausal.data import as_series
from retimecausal.graph import Graph


def discover(
    data: Any,
    method: str = "retimecausal",
    *,
    imputer: str | None = None,
    max_lag: int | None = None,
    seed: int = 0,
    **options: Any,
) -> Graph:
    """Find the causal graph of ``data`` with a registered method, which gets the ``options``."""
    series = as_series(data)
    if imputer is not None:
        series = apply_imputer(create(Imputer, imputer), series, seed=seed)
    return apply_method(create(Method, method, options), series, max_lag=max_lag, seed=seed).graph
