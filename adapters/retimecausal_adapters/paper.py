"""The ReTimeCausal paper's Algorithm 1, as a method."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any, ClassVar, Literal

from pydantic import Field

from retimecausal.api import Abilities, Discovery, Method, hookimpl
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph
from retimecausal_adapters._cut import two_cluster_cut
from retimecausal_adapters._presets import WithPresets


class PaperLoop(Method):
    """The paper's loop around some structure step.

    The options are `retimecausal.PaperReTimeCausal`'s, and ``None`` leaves one at its default.
    """

    abilities = Abilities(takes_gaps=True, takes_several_series=True)

    mechanism: Literal["auto", "linear", "nonlinear"] | None = None
    n_iter: int | None = Field(None, ge=1)
    warm_up: int | None = Field(None, ge=0)
    noise_injection: bool | None = None
    hidden_units: int | None = Field(None, ge=1)
    learning_rate: float | None = Field(None, gt=0)
    train_steps: int | None = Field(None, ge=1)
    batch_size: int | None = Field(None, ge=1)
    device: str | None = None

    def _fit(
        self,
        data: TimeSeries,
        max_lag: int,
        seed: int,
        options: dict[str, Any],
        structure: Callable[[TimeSeries], Graph] | None = None,
    ) -> Discovery:
        from retimecausal.paper import PaperReTimeCausal

        given = {name: value for name, value in options.items() if value is not None}
        model = PaperReTimeCausal(max_lag, structure=structure, random_state=seed, **given)
        model.fit(data)
        graphs = [iteration.graph.adjacency for iteration in model.history_]
        changes = [graphs[0], *(before ^ after for before, after in pairwise(graphs))]
        trace = {
            "loss": [iteration.loss for iteration in model.history_],
            "links": [float(links.sum()) for links in graphs],
            "links changed": [float(links.sum()) for links in changes],
        }
        how = "chosen from the data" if model.mechanism == "auto" else "as given"
        note = f"The mechanism is {model.mechanism_}, {how}."
        return Discovery(model.graph_, completed=model.completed_, trace=trace, notes=[note])


class Paper(WithPresets, PaperLoop):
    """ReTimeCausal as published: forward imputation, sparse regression and pruning, in a loop.

    Attributes:
        preset: The defaults are the paper's table, except that the bandwidth grows above 20
            variables. ``paper`` holds it at 10; the other two also fix the mechanism.
        cut: How the final graph is read off the scores: by the paper's ``"threshold"`` and
            pruning, or by the ``"two-cluster"`` cut between the weak and the strong pairs.
    """

    name = "retimecausal-paper"
    requires: ClassVar = {"torch": "retimecausal[torch]", "pygam": "retimecausal[pygam]"}
    presets: ClassVar = {
        "paper": {"bandwidth": 10.0},
        "paper-linear": {"mechanism": "linear"},
        "paper-nonlinear": {"mechanism": "nonlinear", "bandwidth": 10.0},
    }

    smoothing: float | None = Field(None, ge=0, lt=1)
    threshold: float | None = Field(None, ge=0)
    pruning: float | None = Field(None, ge=0)
    penalty: float | None = Field(None, ge=0)
    n_features: int | None = Field(None, ge=1)
    bandwidth: float | None = Field(None, gt=0)
    back_projection: Literal["mean-jacobian", "rms-jacobian", "frequencies"] | None = None
    lasso_steps: int | None = Field(None, ge=1)
    n_splines: int | None = Field(None, ge=4)
    reuse_tests: bool | None = None
    preset: Literal["paper", "paper-linear", "paper-nonlinear"] | None = None
    cut: Literal["threshold", "two-cluster"] = "threshold"

    def discover(self, data: TimeSeries, *, max_lag: int, seed: int) -> Discovery:
        found = self._fit(data, max_lag, seed, self.model_dump(exclude={"preset", "cut"}))
        if self.cut == "threshold" or data.n_variables == 1:
            return found
        graph = found.graph
        links = graph.scores > two_cluster_cut(graph.summary_scores())
        # The loop's weights are zero for every link that its own threshold dropped.
        return replace(found, graph=replace(graph, adjacency=links, weights=None))


@hookimpl
def retime_methods() -> list[type[Method]]:
    return [Paper]
