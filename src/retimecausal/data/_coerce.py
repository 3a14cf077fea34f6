"""Accept data in every form that users hold it."""

from typing import Any

import numpy as np

from retimecausal.data._series import TimeSeries


def as_series(data: Any) -> TimeSeries:
    """Convert a (T, d) array, an (n, T, d) array or a list of series to a ``TimeSeries``."""
    if isinstance(data, TimeSeries):
        return data
    if len(data) and np.ndim(data[0]) == 2:
        return TimeSeries.from_arrays(list(data))
    return TimeSeries(data)
