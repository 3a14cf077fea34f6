"""The scikit-learn face of the paper's algorithm."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator

from retimecausal._errors import DataWarning, InputError
from retimecausal.data import Screening, TimeSeries, as_series, screen
from retimecausal.graph import Graph
from retimecausal.graph._graph import widen
from retimecausal.paper._mechanism import choose_mechanism
from retimecausal.paper._settings import Settings, StructureStep, settle
from retimecausal.paper._structure import KernelStructure, LinearStructure

if TYPE_CHECKING:
    from retimecausal.paper._loop import State


@dataclass(frozen=True, eq=False)
class Iteration:
    """Where one iteration ended.

    Attributes:
        graph: The pruned graph.
        loss: The networks' mean squared error on the observed cells, standardised.
        imputed: The values given to ``data.values[~data.observed]``, without injected noise.
    """

    graph: Graph
    loss: float
    imputed: NDArray[np.float64]


class PaperReTimeCausal(BaseEstimator):
    """Algorithm 1 of the ReTimeCausal paper: impute forward, regress, threshold, prune, repeat.

    Where two defaults are given, they are the paper's for the linear and the nonlinear mechanism.
    Variables are standardised, and the thresholds apply on that scale.

    Args:
        max_lag: L, the largest lag.
        mechanism: ``linear``, ``nonlinear``, or ``auto`` to choose by a test for curvature.
        n_iter: K, the number of iterations.
        warm_up: The iterations in which each network reads every variable, not just its parents.
        noise_injection: Add resampled residuals to the imputed values. Off; on.
        smoothing: α, the share of the last iteration's weights that is kept.
        threshold: γ, which a weight must exceed in size. 0.2; 0.1.
        pruning: β. Linear: a second bound on the weight, 0.15. Nonlinear: on the p-value, 0.01.
        penalty: λ, the L1 weight beside half the mean squared error. 1e-2; 1e-4.
        n_features: p, the random Fourier features for each lag.
        bandwidth: σ² of the Gaussian kernel. By default 10, or d / 2 above 20 variables.
        back_projection: Φ: ``mean-jacobian``, ``rms-jacobian`` or ``frequencies``.
        lasso_steps: The most steps of the lasso solver in an iteration.
        n_splines: The basis functions for each parent in the pruning model.
        reuse_tests: Keep a variable's pruning p-values while its candidates stay the same.
        hidden_units: The width of the networks' two hidden layers.
        learning_rate: Adam's, for the networks.
        train_steps: Adam's steps in an iteration.
        batch_size: The observed targets that each network sees in a step.
        structure: A function from the completed, standardised `TimeSeries` to a `Graph` with lags
            up to ``max_lag``. It replaces the regression, smoothing, threshold and pruning.
        device: Where torch trains the networks.
        random_state: An integer fixes the result.

    Attributes:
        graph_: The last iteration's graph. Its scores are the sizes of the smoothed weights.
        completed_: The data with its gaps filled, without injected noise.
        functions_: The networks ``f_i``, whose ``predict(past)`` works on standardised values.
        mechanism_: The mechanism used.
        history_: For each iteration its ``graph``, ``loss`` and ``imputed`` values.
    """

    def __init__(
        self,
        max_lag: int = 1,
        *,
        mechanism: str = "auto",
        n_iter: int = 15,
        warm_up: int = 8,
        noise_injection: bool | None = None,
        smoothing: float = 0.7,
        threshold: float | None = None,
        pruning: float | None = None,
        penalty: float | None = None,
        n_features: int = 400,
        bandwidth: float | None = None,
        back_projection: str = "mean-jacobian",
        lasso_steps: int = 100,
        n_splines: int = 6,
        reuse_tests: bool = True,
        hidden_units: int = 16,
        learning_rate: float = 1e-3,
        train_steps: int = 100,
        batch_size: int = 64,
        structure: StructureStep | None = None,
        device: str = "cpu",
        random_state: int | None = None,
    ) -> None:
        self.max_lag = max_lag
        self.mechanism = mechanism
        self.n_iter = n_iter
        self.warm_up = warm_up
        self.noise_injection = noise_injection
        self.smoothing = smoothing
        self.threshold = threshold
        self.pruning = pruning
        self.penalty = penalty
        self.n_features = n_features
        self.bandwidth = bandwidth
        self.back_projection = back_projection
        self.lasso_steps = lasso_steps
        self.n_splines = n_splines
        self.reuse_tests = reuse_tests
        self.hidden_units = hidden_units
        self.learning_rate = learning_rate
        self.train_steps = train_steps
        self.batch_size = batch_size
        self.structure = structure
        self.device = device
        self.random_state = random_state

    def fit(self, X: Any, y: None = None) -> Self:
        """Learn the graph from data in any form that `as_series` takes. ``y`` is ignored."""
        parameters = self.get_params(deep=False)
        settings = settle(parameters, "linear")
        data = as_series(X)
        screening = _screen(data, settings.max_lag)
        standardized = data.select(screening.usable).standardized()
        mechanism: str = settings.mechanism
        if mechanism == "auto":
            mechanism = choose_mechanism(standardized, settings.max_lag)
        settings = settle(parameters, mechanism)

        _require("torch")
        from retimecausal.paper._loop import iterate

        rng = np.random.default_rng(settings.random_state)
        structure = _structure_step(standardized.n_variables, settings, mechanism, rng)
        history = []
        for state in iterate(standardized, structure, settings, rng):
            graph, completed = _in_data_units(state, data, screening)
            history.append(Iteration(graph, state.loss, completed.values[~data.observed]))

        self.graph_, self.completed_, self.functions_ = graph, completed, state.functions
        self.mechanism_, self.history_ = mechanism, history
        return self


def _screen(data: TimeSeries, max_lag: int) -> Screening:
    """The usual checks, and that each network has something to learn from."""
    screening = screen(data, max_lag)
    unseen = screening.usable & ~data.observed[data.positions >= max_lag].any(axis=0)
    if unseen.any():
        raise InputError(
            f"column {data.names[int(unseen.argmax())]!r} has no value after the first {max_lag} "
            "steps of a series; lower max_lag or leave the column out"
        )
    for warning in screening.warnings:
        warnings.warn(warning, DataWarning, stacklevel=3)
    return screening


def _structure_step(
    d: int, settings: Settings, mechanism: str, rng: np.random.Generator
) -> StructureStep:
    if settings.structure is not None:
        return settings.structure
    if mechanism == "linear":
        return LinearStructure(d, settings)
    _require("pygam")
    return KernelStructure(d, settings, seed=int(rng.integers(2**32)))


def _require(package: str) -> None:
    if not find_spec(package):
        raise ImportError(
            f"PaperReTimeCausal needs {package}; install it with: "
            f"pip install 'retimecausal[{package}]'"
        )


def _in_data_units(
    state: State, data: TimeSeries, screening: Screening
) -> tuple[Graph, TimeSeries]:
    """Undo the standardisation, and put back the variables that were left out."""
    center, scale = data.center_and_scale()
    # A variable that was left out gets its mean, if it has one.
    filled = np.tile(np.where(data.observed.any(axis=0), 0.0, np.nan), (len(data.values), 1))
    filled[:, screening.usable] = state.expected.values
    completed = data.with_values(np.where(data.observed, data.values, center + scale * filled))

    graph = widen(state.graph, screening.usable, data.names)
    units = (scale / scale[:, None])[:, :, None]
    # A link between variables never seen together could only come from the imputation.
    links = graph.adjacency & screening.testable[:, :, None]
    graph = replace(
        graph,
        adjacency=links,
        weights=None if graph.weights is None else graph.weights * units * links,
        standard_errors=None if graph.standard_errors is None else graph.standard_errors * units,
        testable=screening.testable,
        step=data.step,
    )
    return graph, completed
