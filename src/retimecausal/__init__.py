"""Causal discovery from time series with gaps and irregular sampling."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from retimecausal._errors import DataWarning, FitWarning, InputError
from retimecausal._example import example_file

if TYPE_CHECKING:
    from retimecausal.api import discover
    from retimecausal.data import TimeSeries, read
    from retimecausal.estimator import ReTimeCausal
    from retimecausal.graph import Graph
    from retimecausal.paper import PaperReTimeCausal

__all__ = [
    "DataWarning",
    "FitWarning",
    "Graph",
    "InputError",
    "PaperReTimeCausal",
    "ReTimeCausal",
    "TimeSeries",
    "discover",
    "example_file",
    "read",
]

# Loaded on first use, so that the command line starts without numba or scikit-learn.
_HOMES = {
    "Graph": "graph",
    "PaperReTimeCausal": "paper",
    "ReTimeCausal": "estimator",
    "TimeSeries": "data",
    "discover": "api",
    "read": "data",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
