"""Rhino (Gong et al. 2023), written from its description and checked against its authors' code."""

from typing import Annotated, Literal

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
    Penalty,
    Positive,
    columns_to_fit,
)
from retimecausal_adapters._presets import WithPresets


class Rhino(Method, WithPresets):
    """Rhino: a variational posterior over graphs, with neural means and history-dependent noise.

    Attributes:
        preset: The paper's table gives the temperature and the rate, which are the defaults.
        noise: ``"spline"`` lets the past shape the noise; ``"gaussian"`` costs about half.
        instantaneous: Also look for links at lag 0, which are kept acyclic.
        sparsity: λ, the prior's price for one edge, in nats.
        rounds: Of the augmented Lagrangian. The learning rates start afresh in each.
        round_steps: The most steps in a round, which ends sooner once the loss has settled.
        max_steps: The most steps over all rounds, which are shortened alike to keep to it.
        batch_size: Windows in a step.
        learning_rate: Of the graph and the means.
        noise_learning_rate: Of the noise model.
        temperature: Of the Gumbel-softmax that samples graphs.
        threshold: A link needs a probability above this. The authors use 0.5. By default the cut
            lies between the weak and the strong pairs.
        device: Where torch computes.

    Notes:
        The score is the edge probability, and the default cut is made on its log-odds. Lag-0 links
        are taken likeliest first, skipping any that would close a cycle.

    Departures:
        - The authors' defaults are λ = 1 and a rate of 0.01, on unscaled data. With that λ and rate
          their program selects 83 of the 90 pairs of the parity VAR, of which 20 are true. Ours are
          their NetSim values.
        - They train for up to 30 rounds of 6,000 steps; ours is the budget of the parity runs. Four
          rounds tighten the acyclicity constraint little, so raise ``rounds`` with
          ``instantaneous``.
        - They round the probabilities at 0.5, and average their metrics over 100 sampled graphs. On
          heavily imputed data the prior holds nearly every probability below 0.5, however well they
          are ranked.
        - The noise's spline is rational-quadratic. The rational-linear one of their NetSim
          experiment is not offered.
    """

    name = "rhino"
    requires = NEEDS_TORCH
    presets = {"paper": {"temperature": 0.25, "learning_rate": 1e-3}}  # noqa: RUF012

    preset: Literal["paper"] | None = None
    noise: Literal["spline", "gaussian"] = "spline"
    instantaneous: bool = False
    sparsity: Penalty = 25.0
    rounds: Count = 4
    round_steps: Count = 1000
    max_steps: Count | None = None
    batch_size: Count = 128
    learning_rate: Positive = 1e-3
    noise_learning_rate: Positive = 1e-3
    temperature: Positive = 0.25
    threshold: Annotated[float, Field(ge=0, le=1)] | None = None
    device: str = "cpu"

    @property
    def abilities(self) -> Abilities:  # type: ignore[override]
        return Abilities(takes_several_series=True, gives_lag_zero=self.instantaneous)

    def discover(self, data: TimeSeries, *, max_lag: int, seed: int) -> Discovery:
        from retimecausal_adapters.rhino._fit import fit

        varying = columns_to_fit(self.name, data, max_lag)
        by_lag, losses = fit(self, data.select(varying).standardized().windows(max_lag), seed)

        cut = self._cut(by_lag.max(axis=0))
        probability = np.moveaxis(by_lag, 0, -1)
        adjacency = probability > cut
        adjacency[:, :, 0] = likely_acyclic_links(probability[:, :, 0], cut)
        graph = with_all_columns(Graph(adjacency, probability), varying)
        return Discovery(graph, trace={"loss": losses})

    def _cut(self, pair_probability: NDArray[np.float64]) -> float:
        from scipy.special import expit, logit

        if self.threshold is not None:
            return self.threshold
        if len(pair_probability) == 1:
            return 0.5
        # The prior's fixed price moves all log-odds alike, and can sink every link below one half.
        return float(expit(two_cluster_cut(logit(pair_probability.clip(1e-7, 1 - 1e-7)))))


def likely_acyclic_links(probability: NDArray[np.float64], cut: float) -> NDArray[np.bool_]:
    """The links above ``cut``, likeliest first, less each one that would close a cycle."""
    links = np.zeros(probability.shape, dtype=bool)
    reaches = np.eye(len(links), dtype=bool)
    for cause, effect in sorted(np.argwhere(probability > cut), key=lambda e: -probability[*e]):
        if not reaches[effect, cause]:
            links[cause, effect] = True
            reaches |= np.outer(reaches[:, cause], reaches[effect])
    return links


@hookimpl
def retime_methods() -> list[type[Method]]:
    return [Rhino]
