"""What the neural adapters share that needs no torch."""

from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from retimecausal.api import Declined
from retimecausal.data import TimeSeries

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


def require_windows(name: str, data: TimeSeries, max_lag: int) -> None:
    """Decline unless there is something to predict from ``max_lag`` earlier rows."""
    if max_lag < 1:
        raise Declined(f"method {name!r} predicts from the past; give max_lag of 1 or more")
    if np.count_nonzero(data.positions >= max_lag) < 2:
        raise Declined(
            f"method {name!r} needs series longer than {max_lag + 1} rows, and the longest has "
            f"{max(data.lengths)}; lower max_lag"
        )


def varying_columns(name: str, data: TimeSeries) -> NDArray[np.bool_]:
    """(d,), false for the empty and constant columns, which a network would use as a bias."""
    varying = np.fmax.reduce(data.values) > np.fmin.reduce(data.values)
    if not varying.any():
        raise Declined(f"method {name!r} has nothing to fit: every column is empty or constant")
    return varying


def with_all_columns(links: NDArray, varying: NDArray[np.bool_], blank: float = 0) -> NDArray:
    """Widen a [cause, effect, ...] array of the ``varying`` columns to all of them."""
    wide = np.full((len(varying), len(varying), *links.shape[2:]), blank, dtype=links.dtype)
    wide[np.ix_(varying, varying)] = links
    return wide


def two_cluster_cut(pair_scores: NDArray[np.float64]) -> float:
    """The score that parts the pairs into a weak and a strong group of least spread (Otsu 1979).

    Self-links are left out, since they are often a third group, far above the rest.
    """
    ranked = np.sort(pair_scores[~np.eye(len(pair_scores), dtype=bool)])
    if len(ranked) < 2:
        return np.inf
    below = np.arange(1, len(ranked))
    between = np.cumsum(ranked - ranked.mean())[:-1] ** 2 / (below * below[::-1])
    last_weak = between.argmax()
    return float(ranked[last_weak : last_weak + 2].mean())
