"""What the neural adapters share that needs no torch."""

from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from retimecausal.api import Declined
from retimecausal.data import TimeSeries
from retimecausal_adapters._columns import varying_columns

NEEDS_TORCH = {"torch": "retimecausal[torch]"}

Count = Annotated[int, Field(ge=1)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Penalty = Annotated[float, Field(ge=0, allow_inf_nan=False)]
# The columns of the paper's table of hyperparameters.
PaperColumn = Literal[
    "paper-lr-10-10",
    "paper-tanh-10-10",
    "paper-tanh-20-20",
    "paper-sin-20-20",
    "paper-causalrivers",
    "paper-netsim",
]


def columns_to_fit(name: str, data: TimeSeries, max_lag: int) -> NDArray[np.bool_]:
    """(d,), false for the empty and constant columns, which a network would use as a bias.

    Declines unless there is something to predict from ``max_lag`` earlier rows.
    """
    if max_lag < 1:
        raise Declined(f"method {name!r} predicts from the past; give max_lag of 1 or more")
    if np.count_nonzero(data.positions >= max_lag) < 2:
        raise Declined(
            f"method {name!r} needs series longer than {max_lag + 1} rows, and the longest has "
            f"{max(data.lengths)}; lower max_lag"
        )
    varying = varying_columns(data)
    if not varying.any():
        raise Declined(f"method {name!r} has nothing to fit: every column is empty or constant")
    return varying
