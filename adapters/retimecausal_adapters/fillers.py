"""The imputers that look at one variable at a time. None reads across a seam between series."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from retimecausal.api import Imputer, hookimpl
from retimecausal.data import TimeSeries

Column = NDArray[np.float64]


class Linear(Imputer):
    """A straight line across each gap, and the nearest value at the ends of a series."""

    name = "linear"

    def impute(self, data: TimeSeries, *, seed: int) -> TimeSeries:
        return _fill_columns(data, _interpolate)


class LastObservation(Imputer):
    """The last observation carried forward, and the first one back to the start of a series."""

    name = "locf"

    def impute(self, data: TimeSeries, *, seed: int) -> TimeSeries:
        return _fill_columns(data, _carry_forward)


class Mean(Imputer):
    """Each variable's mean over all series."""

    name = "mean"

    def impute(self, data: TimeSeries, *, seed: int) -> TimeSeries:
        center, _ = data.center_and_scale()
        return data.with_values(np.where(data.observed, data.values, center))


def _fill_columns(
    data: TimeSeries, fill: Callable[[Column, NDArray[np.intp]], Column]
) -> TimeSeries:
    """Apply ``fill(column, observed steps)``; a series that lacks a variable gets its mean."""
    center, _ = data.center_and_scale()
    filled = [series.copy() for series in data.series]
    for series in filled:
        for column, mean in zip(series.T, center, strict=True):
            seen = np.flatnonzero(~np.isnan(column))
            column[:] = fill(column, seen) if len(seen) else mean
    return data.with_values(np.concatenate(filled))


def _interpolate(column: Column, seen: NDArray[np.intp]) -> Column:
    return np.interp(np.arange(len(column)), seen, column[seen])


def _carry_forward(column: Column, seen: NDArray[np.intp]) -> Column:
    latest = np.searchsorted(seen, np.arange(len(column)), side="right") - 1
    return column[seen[np.maximum(latest, 0)]]


@hookimpl
def retime_imputers() -> list[type[Imputer]]:
    return [Linear, LastObservation, Mean]
