"""Reach a rate exactly, by ranking the cells."""

import numpy as np
from numpy.typing import NDArray

from retimecausal import InputError
from retimecausal.data import TimeSeries


def quota(data: TimeSeries, rate: float) -> int:
    """How many cells make up the share ``rate`` of those observed."""
    if not 0 <= rate <= 1:
        raise InputError(f"a missing rate is a share from 0 to 1, such as 0.2, not {rate}")
    return round(rate * int(data.observed.sum()))


def highest(
    priority: NDArray[np.float64], among: NDArray[np.bool_], count: int
) -> NDArray[np.bool_]:
    """The ``count`` cells of highest priority ``among`` some. Earlier rows win ties."""
    chosen = np.zeros(among.shape, dtype=bool)
    order = np.argsort(-priority[among], kind="stable")
    chosen.flat[np.flatnonzero(among)[order[:count]]] = True
    return chosen
