"""What is wrong with the data, found before any fit."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from retimecausal.data._series import TimeSeries


@dataclass(frozen=True)
class Screening:
    """What a fit can use.

    Attributes:
        usable: (d,), false for the columns that must be left out.
        testable: (d, d), false for the pairs about which the data can say nothing.
        warnings: One sentence for each finding, naming its columns.
    """

    usable: NDArray[np.bool_]
    testable: NDArray[np.bool_]
    warnings: tuple[str, ...]


def screen(data: TimeSeries, max_lag: int) -> Screening:
    """Check ``data`` for a fit with lags up to ``max_lag``."""
    known = np.ma.masked_invalid(data.values)
    usable = np.ma.filled(known.max(axis=0) > known.min(axis=0), False)
    warnings = [
        f"Column {data.names[j]!r} is empty or constant, and is left out."
        for j in np.flatnonzero(~usable)
    ]
    return Screening(usable, np.outer(usable, usable), tuple(warnings))
