"""The Granger part of AERCA (Han et al. 2025), checked against its authors' code."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from retimecausal.api import Abilities, Discovery, Method, hookimpl
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph
from retimecausal_adapters._columns import with_all_columns
from retimecausal_adapters._cut import two_cluster_cut
from retimecausal_adapters._neural import (
    NEEDS_TORCH,
    Count,
    PaperColumn,
    Penalty,
    Positive,
    columns_to_fit,
)
from retimecausal_adapters._presets import WithPresets


def _paper(layers: int, width: int, sparsity: float, smoothness: float) -> dict[str, Any]:
    encoder = {"encoder_sparsity": sparsity, "encoder_smoothness": smoothness}
    return {"layers": layers, "width": width, "beta": 0.5, "learning_rate": 1e-4, **encoder}


class Aerca(Method, WithPresets):
    """AERCA: an autoencoder whose networks give autoregressive coefficients at every step.

    Attributes:
        preset: A column of the paper's table, but for its window, which is ``max_lag``.
        layers: Hidden layers in each network.
        width: Of the hidden layers.
        encoder_sparsity: λ of the encoder, on the size of the coefficients.
        encoder_smoothness: γ of the encoder, on their change from lag to lag.
        decoder_sparsity: λ of the two decoders.
        decoder_smoothness: γ of the two decoders.
        beta: The weight of the term on the residuals' mean and covariance.
        learning_rate: Of Adam.
        max_steps: The most updates. An epoch takes one for each training series.
        patience: Training stops after this many epochs without a lower validation loss.
        quantile: Keep the pairs at or above this quantile of the scores, as the authors do. By
            default the cut lies between the weak and the strong pairs.
        device: Where torch computes.

    Notes:
        The score is the median size over time of the encoder's coefficient. The paper's window is
        2, and 3 on NetSim.

        The initial weights are drawn in the authors' order, so that a seed gives their very scores.
        Between seeds the scores vary widely, since each coefficient keeps a trace of its initial
        value.

        The authors call the term under ``beta`` a KL divergence, but add the log-determinant that a
        divergence subtracts. We keep their sign.

    Departures:
        - The authors choose a quantile of all d² pair scores for each data set, which fixes the
          number of links in advance.
        - The cap counts steps, where theirs counts epochs. For one series that is the same.
        - The first 80% of the series train and the rest validate. Where either part would have no
          more than d residuals, as with a single series, each series is split in time instead. If
          that is still too few, the method declines.
        - Short series are joined until a step has 2d residuals, since the loss needs their
          covariance.
        - Scores are read on all rows together, where the authors score each held-out series apart.
    """

    name = "aerca"
    requires = NEEDS_TORCH
    abilities = Abilities(takes_several_series=True)
    presets = {  # noqa: RUF012
        "paper-lr-10-10": _paper(2, 50, 0.01, 0.1),
        "paper-tanh-10-10": _paper(4, 100, 0.2, 0.15),
        "paper-tanh-20-20": _paper(4, 100, 0.2, 0.15),
        "paper-sin-20-20": _paper(4, 100, 0.2, 0.15),
        "paper-causalrivers": _paper(4, 100, 0.2, 0.15),
        "paper-netsim": _paper(4, 100, 0.2, 0.15),
    }

    preset: PaperColumn | None = None
    layers: Count = 2
    width: Count = 50
    encoder_sparsity: Penalty = 0.5
    encoder_smoothness: Penalty = 0.5
    decoder_sparsity: Penalty = 0.5
    decoder_smoothness: Penalty = 0.5
    beta: Penalty = 0.5
    learning_rate: Positive = 1e-4
    max_steps: Count = 5000
    patience: Count = 20
    quantile: Annotated[float, Field(ge=0, le=1)] | None = None
    device: str = "cpu"

    def discover(self, data: TimeSeries, *, max_lag: int, seed: int) -> Discovery:
        from retimecausal_adapters.aerca._fit import fit

        varying = columns_to_fit(self.name, data, max_lag)
        strengths, losses = fit(self, data.select(varying).standardized(), max_lag, seed)

        # From [lag − 1, effect, cause].
        scores = np.pad(strengths.transpose(2, 1, 0), [(0, 0), (0, 0), (1, 0)])
        adjacency = (scores >= self._cut(scores.max(axis=2))) & (scores > 0)
        graph = with_all_columns(Graph(adjacency, scores), varying)
        return Discovery(graph, trace={"validation loss": losses})

    def _cut(self, pair_scores: NDArray[np.float64]) -> float:
        if self.quantile is None:
            return two_cluster_cut(pair_scores)
        return float(np.quantile(pair_scores, self.quantile))


@hookimpl
def retime_methods() -> list[type[Method]]:
    return [Aerca]
