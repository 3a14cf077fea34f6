"""CUTS+ (Cheng et al. 2024), written from its description and checked against its authors' code."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import FiniteFloat

from retimecausal.api import Abilities, Discovery, Method, hookimpl
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph
from retimecausal_adapters._columns import with_all_columns
from retimecausal_adapters._cut import two_cluster_cut
from retimecausal_adapters._neural import (
    NEEDS_TORCH,
    Count,
    PaperColumn,
    Positive,
    columns_to_fit,
)
from retimecausal_adapters._presets import WithPresets

INITIAL_SCORE = 0.5


def _paper(window: int, groups: int, graph_rate: tuple[float, float]) -> dict[str, Any]:
    shared = {"layers": 3, "learning_rate": (1e-3, 1e-4), "sparsity": (1e-2, 1e-3)}
    return {"window": window, "groups": groups, "graph_learning_rate": graph_rate, **shared}


class CutsPlus(Method, WithPresets):
    """CUTS+: a recurrent predictor behind a learned input mask, which fills gaps as it goes.

    A pair of numbers is a geometric schedule, from the first epoch to the last.

    Attributes:
        preset: A column of the paper's table.
        window: The rows that a prediction sees; by default ``max_lag``.
        epochs: Passes over the data, each for the predictor and then for the graph.
        max_steps: The most updates of the predictor, and of the graph, over all epochs. Past it,
            an epoch takes a random part of the data.
        batch_size: Samples in a step.
        groups: Causes start in this many groups, which split until each cause is alone. By
            default they start alone.
        layers: The depth of the GRU.
        width: Of the GRU and of the layers after it.
        learning_rate: Of the predictor.
        graph_learning_rate: Of the edge parameters θ.
        sparsity: λ, the weight of the mean edge probability in the loss.
        threshold: An edge needs θ above this. The authors use 0.5, where θ starts. By default
            the cut lies between the weak and the strong pairs.
        floor: The least that this cut may be. With 0.5, pure noise gives no link, but neither
            does data in which a variable's own past explains most.
        device: Where torch computes.

    Notes:
        The score is θ, and the filled cells are returned as ``Discovery.completed``. On NetSim the
        penalty sinks every θ between different variables below 0.5.

        The defaults are those of the authors' example, except that it has a window of 1, starts its
        128 variables in 32 groups, and has no cap on the steps. Ours binds from about 2,000 rows.

        The Gumbel temperature stays at 1, also in the presets: in the authors' program the schedule
        that the paper lists never reaches the sampler, and ``multi_lstm`` is ignored.

    Departures:
        - The authors' example lets the true values of hidden cells reach the network. Here gaps
          start as the last value carried forward.
        - After a split, a group inherits from the old group of its first member. The authors copy
          rows by position, which gives uneven groups the wrong ones.
        - Groups double every 20 epochs, but sooner if training would otherwise end before each
          cause is alone.
        - Where ``max_steps`` binds, an epoch takes a random share s of the batches. A missing cell
          that it predicts moves by 1 − 0.9^(1/s) of the way, in place of a tenth.
        - Series may differ in length. With fewer samples than ``batch_size`` they form one batch,
          where the authors' program trains nothing.
    """

    name = "cuts-plus"
    version = "2"
    requires = NEEDS_TORCH
    abilities = Abilities(takes_gaps=True, takes_several_series=True, gives_lags=False)
    presets = {  # noqa: RUF012
        "paper-lr-10-10": _paper(1, 4, (0.1, 0.01)),
        "paper-tanh-10-10": _paper(2, 4, (0.1, 0.01)),
        "paper-tanh-20-20": _paper(2, 8, (0.1, 0.01)),
        "paper-sin-20-20": _paper(2, 8, (0.1, 0.01)),
        "paper-causalrivers": _paper(2, 4, (0.1, 0.01)),
        "paper-netsim": _paper(3, 2, (0.01, 0.001)),
    }

    preset: PaperColumn | None = None
    window: Count | None = None
    epochs: Count = 64
    max_steps: Count = 1000
    batch_size: Count = 128
    groups: Count | None = None
    layers: Count = 1
    width: Count = 32
    learning_rate: tuple[Positive, Positive] = (1e-2, 1e-3)
    graph_learning_rate: tuple[Positive, Positive] = (1e-3, 1e-4)
    sparsity: tuple[Positive, Positive] = (0.1, 0.01)
    threshold: FiniteFloat | None = None
    floor: FiniteFloat | None = None
    device: str = "cpu"

    def discover(self, data: TimeSeries, *, max_lag: int, seed: int) -> Discovery:
        from retimecausal_adapters.cuts_plus._fit import fit

        window = self.window or max_lag
        varying = columns_to_fit(self.name, data, window)
        theta, filled, losses = fit(self, data.select(varying), window, seed)

        fitted = Graph.from_summary(theta > self._cut(theta), theta)
        graph = with_all_columns(fitted, varying, score=theta.min())
        completed = np.where(data.observed, data.values, data.center_and_scale()[0])
        completed[:, varying] = filled
        return Discovery(graph, completed=data.with_values(completed), trace={"loss": losses})

    def _cut(self, theta: NDArray[np.float64]) -> float:
        if self.threshold is not None:
            return self.threshold
        # The sparsity penalty moves all θ alike, and can sink every link below where it began.
        cut = two_cluster_cut(theta) if len(theta) > 1 else INITIAL_SCORE
        return cut if self.floor is None else max(cut, self.floor)


@hookimpl
def retime_methods() -> list[type[Method]]:
    return [CutsPlus]
