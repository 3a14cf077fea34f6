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


def two_cluster_cut(pair_scores: NDArray[np.float64]) -> float:
    """The score that parts the pairs into a weak majority and a strong minority.

    It minimises the variance within the two groups times exp(H), where H is the entropy of their
    shares. The variance alone (Otsu's rule) would halve the weak pairs when few are strong.
    Self-links are left out, since they are often a third group, far above the rest.
    """
    ranked = np.sort(pair_scores[~np.eye(len(pair_scores), dtype=bool)])
    if len(ranked) < 2:
        return np.inf
    n_weak = np.arange(len(ranked) // 2, len(ranked))
    weak, strong = n_weak / len(ranked), 1 - n_weak / len(ranked)
    deficit = np.cumsum(ranked - ranked.mean())[n_weak - 1] / len(ranked)
    within = ranked.var() - deficit**2 / (weak * strong)
    first_strong = n_weak[np.argmin(within / (weak**weak * strong**strong))]
    return float(ranked[first_strong - 1 : first_strong + 1].mean())
