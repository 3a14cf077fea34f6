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
from retimecausal.data import TimeSeries, as_series, screen
from retimecausal.data._checks.interpolation import interpolated_again
from retimecausal.graph import Graph
from retimecausal.graph._graph import only_testable, widen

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
    if data.interpolated is not None and imputer is None and not method.abilities.takes_gaps:
        data = interpolated_again(data)
        warnings.warn(
            f"Method {method.name!r} needs complete data, so the cells on straight lines stay "
            "interpolated. They hide true links and make false ones; the default takes gaps.",
            DataWarning,
            stacklevel=3,
        )
    if method.abilities.screens_data and imputer is None:
        return apply_method(method, data, max_lag=bound, seed=seed)

    screening = screen(data, bound or DEFAULT_MAX_LAG)
    usable = screening.usable
    given = data if usable.all() else data.select(usable)
    for warning in screening.warnings:
        warnings.warn(warning, DataWarning, stacklevel=3)
    with warnings.catch_warnings():
        for warning in screening.warnings:  # The method may make the same checks.
            warnings.filterwarnings("ignore", re.escape(warning), DataWarning)
        filled = given if imputer is None else apply_imputer(imputer, given, seed=seed)
        if method.abilities.screens_data:
            # A formula does not hold in imputed cells, so the method would take its column back.
            warnings.filterwarnings("ignore", "Left out as empty", DataWarning)
            rest = data.with_values(np.where(usable | (filled is given), data.values, np.nan))
            found = apply_method(method, _among(filled, rest, usable), max_lag=bound, seed=seed)
        else:
            found = _restore(apply_method(method, filled, max_lag=bound, seed=seed), data, usable)
    if filled is not given:
        # The method took the imputer's values for readings, and knows nothing of their error.
        found = replace(found, completed=_among(filled, data, usable), uncertainty=None)
    graph = only_testable(found.graph, screening.testable)
    return replace(found, graph=graph, notes=[*notes, *found.notes])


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
    if max_lag >= max(data.lengths):
        raise InputError(
            f"a lag of {max_lag} does not fit in data whose longest series has "
            f"{max(data.lengths)} steps, of {data.n_variables:,} variables; lower the largest lag, "
            "or transpose the data if each row is a variable"
        )
    return int(max_lag), []


def _among(part: TimeSeries, data: TimeSeries, usable: NDArray[np.bool_]) -> TimeSeries:
    """``data``, with ``part`` in place of its usable columns."""
    values = data.values.copy()
    values[:, usable] = part.values
    return data.with_values(values)


def _restore(found: Discovery, data: TimeSeries, usable: NDArray[np.bool_]) -> Discovery:
    """Put back the columns that were left out. Their gaps stay gaps."""
    completed, uncertainty = found.completed, None
    if found.uncertainty is not None:
        uncertainty = np.where(data.observed, 0.0, np.nan)
        uncertainty[:, usable] = found.uncertainty
    return replace(
        found,
        graph=widen(found.graph, usable, data.names),
        completed=None if completed is None else _among(completed, data, usable),
        uncertainty=uncertainty,
        components={name: _widened(part, usable) for name, part in found.components.items()},
    )


def _widened(part: NDArray[np.float64], usable: NDArray[np.bool_]) -> NDArray[np.float64]:
    whole = np.full((len(part), len(usable)), np.nan)
    whole[:, usable] = part
    return whole
