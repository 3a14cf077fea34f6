"""Run any registered method on a user's data."""

import re
import warnings
from dataclasses import replace
from numbers import Integral
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from retimecausal._errors import DataWarning, InputError
from retimecausal.api._apply import apply_imputer, apply_method
from retimecausal.api._components import Imputer, Method
from retimecausal.api._records import Discovery
from retimecausal.api._registry import create
from retimecausal.data import Screening, TimeSeries, as_series, screen
from retimecausal.graph import Graph
from retimecausal.graph._graph import widen

DEFAULT_MAX_LAG = 3
"""The lag bound of a method that cannot choose its own, when the user gives none."""

LagBound = int | Literal["auto"] | None


def discover(
    data: Any,
    method: str = "retimecausal",
    *,
    imputer: str | None = None,
    max_lag: LagBound = None,
    seed: int = 0,
    **options: Any,
) -> Graph:
    """Find the causal graph of ``data`` with a registered method.

    The data is checked first, and each finding is a `DataWarning`. Columns that cannot be used,
    and pairs that are never observed near each other, are false in the graph's ``testable``.

    Args:
        data: An array, a list of series, a frame, a tigramite ``DataFrame``, the path of a file,
            or what `read` returns.
        method: A name from ``retime plugins list``.
        imputer: Fills the gaps first, for a method that needs complete data.
        max_lag: The largest lag to consider, in steps. By default, and with ``"auto"``, a method
            that can choose it does so, and the others get 3.
        seed: Fixes the result.
        options: The method's own.
    """
    finder = create(Method, method, options)
    filler = None if imputer is None else create(Imputer, imputer)
    return investigate(as_series(data), finder, filler, max_lag=max_lag, seed=seed).graph


def investigate(
    data: TimeSeries, method: Method, imputer: Imputer | None, *, max_lag: LagBound, seed: int
) -> Discovery:
    """Check the data, run the method on the usable columns, and answer for all columns."""
    if isinstance(seed, bool) or not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"the seed is a whole number from 0 up, not {seed!r}")
    bound, notes = _lag_bound(max_lag, method, data)
    reach = bound if bound is not None else getattr(method, "lag_limit", DEFAULT_MAX_LAG)
    screening = screen(data, reach)
    if bound is not None and bound >= max(data.lengths):
        raise InputError(
            f"a lag of {bound} does not fit in a series of {max(data.lengths)} steps, which is the "
            "longest; lower the largest lag"
        )
    for warning in screening.warnings:
        warnings.warn(warning, DataWarning, stacklevel=3)

    given = data if screening.usable.all() else data.select(screening.usable)
    with warnings.catch_warnings():
        # An estimator makes the same checks for itself.
        for warning in screening.warnings:
            warnings.filterwarnings("ignore", re.escape(warning), DataWarning)
        filled = None if imputer is None else apply_imputer(imputer, given, seed=seed)
        found = apply_method(method, filled or given, max_lag=bound, seed=seed)
    if filled is not None and given.has_gaps:
        # The method took the imputer's values for readings, and knows nothing of their error.
        found = replace(found, completed=filled, uncertainty=None)
    notes += [note for note in found.notes if note not in screening.warnings]
    return _restore(replace(found, notes=notes), data, screening)


def _lag_bound(max_lag: LagBound, method: Method, data: TimeSeries) -> tuple[int | None, list[str]]:
    """The bound for the method, and a note if that was a choice of ours."""
    if max_lag is None or max_lag == "auto":
        if method.abilities.chooses_max_lag:
            return None, []
        bound = max(1, min(DEFAULT_MAX_LAG, max(data.lengths) - 2))
        return bound, [f"Method {method.name!r} cannot choose its largest lag, and got {bound}."]
    if isinstance(max_lag, bool) or not isinstance(max_lag, Integral) or max_lag < 1:
        raise InputError(
            f"the largest lag is 'auto' or a number of steps from 1 up, not {max_lag!r}"
        )
    return int(max_lag), []


def _restore(found: Discovery, data: TimeSeries, screening: Screening) -> Discovery:
    """Put back the columns that were left out. Their gaps stay gaps."""
    usable = screening.usable
    graph = _only_testable(widen(found.graph, usable, data.names), screening.testable)
    completed, uncertainty = found.completed, found.uncertainty
    if completed is not None:
        values = data.values.copy()
        values[:, usable] = completed.values
        completed = data.with_values(values)
    if uncertainty is not None:
        uncertainty = np.where(data.observed, 0.0, np.nan)
        uncertainty[:, usable] = found.uncertainty
    return replace(found, graph=graph, completed=completed, uncertainty=uncertainty)


def _only_testable(graph: Graph, testable: NDArray[np.bool_]) -> Graph:
    """Erase what was found about untestable pairs: it rests on imputed values alone."""
    if graph.testable is not None:
        testable = testable & graph.testable
    arrays: dict[str, Any] = {}
    blanks = {"adjacency": False, "p_values": 1.0, "weights": 0.0, "standard_errors": np.nan}
    for field in (*blanks, "scores", "pair_scores"):
        if (array := getattr(graph, field)) is not None:
            arrays[field] = array.copy()
            arrays[field][~testable] = blanks.get(field, min(0, array.min()))
    return replace(graph, testable=testable, **arrays)
