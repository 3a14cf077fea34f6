"""What passes between components."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import NDArray

from retimecausal.data import TimeSeries
from retimecausal.graph import Check, Curve, Graph

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Dataset:
    """One problem with a known answer, as a loader gives it.

    Attributes:
        data: The series, with whatever gaps they really have.
        truth: The true graph. Only scorers ever see it.
        max_lag: The lag bound that methods get unless the specification sets one. It is part of
            the problem's statement, and must not be read off ``truth``.
        instance: Tells apart the problems under one name: a subject, a subgraph.
    """

    data: TimeSeries
    truth: Graph
    _: KW_ONLY
    max_lag: int = 1
    instance: str = ""


class FittedModel(Protocol):
    """A model that tells what its graph implies, as `retimecausal.ReTimeCausal` does."""

    @property
    def effect(self) -> Callable[..., pd.DataFrame]: ...

    @property
    def forecast(self) -> Callable[..., pd.DataFrame]: ...


@dataclass(frozen=True, eq=False)
class Discovery:
    """What a method returns when it has more to tell than its graph.

    Attributes:
        graph: The graph.
        completed: The data with the gaps filled, by a method that imputes.
        uncertainty: (rows, d), the standard deviation of each filled cell; 0 where observed.
        curves: The fitted shapes of nonlinear links.
        trace: Named quantities, with one value per iteration each.
        notes: What the method chose or noticed, one sentence each.
        check: Whether the method's model describes the data, if it tests that.
        components: Named (rows, d) parts of the readings, such as a season. What they leave is
            the remainder.
        model: An object with the methods ``effect`` and ``forecast`` of `ReTimeCausal`.
        choices: The parts that it considered for its model, like `ReTimeCausal`'s ``choices_``.
    """

    graph: Graph
    _: KW_ONLY
    completed: TimeSeries | None = None
    uncertainty: NDArray[np.float64] | None = None
    curves: Sequence[Curve] = ()
    trace: Mapping[str, Sequence[float]] = field(default_factory=dict)
    notes: Sequence[str] = ()
    check: Check | None = None
    components: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)
    model: FittedModel | None = None
    choices: pd.DataFrame | None = None


@dataclass(frozen=True, eq=False)
class Outcome:
    """A finished run, as a scorer sees it.

    Attributes:
        graph: The method's graph.
        truth: The true graph.
        data: The data before masking.
        hidden: (rows, d), true for the cells that the masker erased.
        imputed: What the imputer, or else the method, put in ``data.values[hidden]``, if either.
    """

    graph: Graph
    truth: Graph
    _: KW_ONLY
    data: TimeSeries | None = None
    hidden: NDArray[np.bool_] | None = None
    imputed: NDArray[np.float64] | None = None
