"""Several methods as one: their ranks are averaged, and they vote on the links."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from retimecausal.api import Abilities, Discovery, Method, hookimpl
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph
from retimecausal_adapters._members import Member, WithMembers


class Ensemble(WithMembers):
    """The mean ranks of several methods, and the links that most of them find.

    Attributes:
        methods: Each is a name, or a table with ``method``, ``options`` and ``imputer``.
        votes: How many of them must link a pair; by default more than half.
    """

    name = "ensemble"

    methods: tuple[Member, ...] = Field(min_length=2)
    votes: int | None = Field(None, ge=1)

    def model_post_init(self, context: object) -> None:
        if (self.votes or 0) > len(self.methods):
            raise ValueError(f"{len(self.methods)} methods cannot give {self.votes} votes")

    def _members(self) -> Sequence[Member]:
        return self.methods

    @property
    def abilities(self) -> Abilities:  # type: ignore[override]
        able = [pipeline.abilities for pipeline in self._pipelines()]
        gives_lags = all(each.gives_lags for each in able)
        return Abilities(
            takes_gaps=any(each.takes_gaps for each in able),
            takes_several_series=all(each.takes_several_series for each in able),
            gives_lags=gives_lags,
            gives_lag_zero=gives_lags and any(each.gives_lag_zero for each in able),
        )

    def discover(self, data: TimeSeries, *, max_lag: int, seed: int) -> Discovery:
        pipelines = self._pipelines()
        found = [pipeline.discover(data, max_lag=max_lag, seed=seed) for pipeline in pipelines]
        graphs = [each.graph for each in found]
        notes = [
            f"{member.method}: {note}"
            for member, each in zip(self.methods, found, strict=True)
            for note in each.notes
        ]

        pair_scores = np.mean([_ranks(graph.summary_scores()) for graph in graphs], axis=0)
        needed = self.votes or len(graphs) // 2 + 1
        pairs = np.sum([graph.summary() for graph in graphs], axis=0) >= needed
        masks = [graph.testable for graph in graphs if graph.testable is not None]
        testable = np.any(masks, axis=0) if len(masks) == len(graphs) else None
        if not self.abilities.gives_lags:
            return Discovery(Graph.from_summary(pairs, pair_scores, testable=testable), notes=notes)

        # A method that does not look at lag 0 has no say there.
        ranks = np.full((len(graphs), *graphs[0].scores.shape), np.nan)
        for rank, graph, pipeline in zip(ranks, graphs, pipelines, strict=True):
            first = 0 if pipeline.abilities.gives_lag_zero else 1
            rank[:, :, first:] = _ranks(graph.scores[:, :, first:])
        scores = np.ma.masked_invalid(ranks).mean(axis=0).filled(0.0)
        votes = np.sum([graph.adjacency for graph in graphs], axis=0)
        links = pairs[:, :, None] & (votes >= np.minimum(votes.max(axis=2, keepdims=True), needed))
        graph = Graph(links, scores, pair_scores=pair_scores, testable=testable)
        return Discovery(graph, notes=notes)


def _ranks(scores: NDArray[np.float64]) -> NDArray[np.float64]:
    """From near 0 for the weakest to 1 for the strongest. Ties share their mean."""
    from scipy.stats import rankdata

    return np.asarray(rankdata(scores).reshape(scores.shape) / scores.size)


@hookimpl
def retime_methods() -> list[type[Method]]:
    return [Ensemble]
