"""A model under way: its rounds, the user's options, and the thresholds they imply."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._estep.exact.posterior import ExactPosterior
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.knowledge import Knowledge, reachable
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._search.rounds import Rounds
from retimecausal.estimator._search.trace import Trace
from retimecausal.estimator._selection.thresholds import ErrorRate, Thresholds
from retimecausal.estimator._types import Bools, Floats

# A part enters if the data call for it, always, or never.
Choice = Literal["auto"] | bool


@dataclass(frozen=True)
class Settings:
    """The estimator's options, as far as the search reads them."""

    mechanism: Literal["auto", "linear", "nonlinear"]
    noise: Literal["auto", "gaussian", "student-t"]
    instantaneous: Choice
    error_rate: ErrorRate
    max_iter: int
    season: Choice | tuple[float, ...]
    baseline: Choice
    hidden: Literal["auto"] | int
    sensor_noise: Choice
    volatility: Choice
    interactions: Choice
    long_delays: Choice
    levels: Choice
    calendar_periods: tuple[float, ...] = ()


class Search(Rounds):
    """Rounds at the user's error rate.

    Attributes:
        choosing_lag: Whether the problem's ``max_lag`` is only a limit on the order.
        converged: Whether the last stage that could add links settled.
        variants: The readings as they are, and about each series' own levels, if both may do.
    """

    def __init__(
        self,
        problem: Problem,
        model: Model,
        knowledge: Knowledge,
        settings: Settings,
        rng: np.random.Generator,
        trace: Trace,
    ) -> None:
        super().__init__(problem, model, knowledge, rng, trace)
        self.settings = settings
        self.choosing_lag = self.converged = False
        self.variants: tuple[Problem, ...] = ()

    def fork(self, model: Model | None = None, problem: Problem | None = None) -> "Search":
        """A search that goes on from another model, which may have other columns."""
        model = model or self.model.copy()
        columns, problem = model.columns, problem or self.problem
        knowledge = self.knowledge.of(np.arange(columns.n_visible), columns.max_lag)
        knowledge = knowledge.with_hidden(columns.n_visible, columns.n_hidden)
        if columns.n_hidden != problem.n_hidden:
            problem = problem.with_hidden(columns.n_hidden)
        if columns.max_lag != problem.max_lag:
            problem = replace(problem, max_lag=columns.max_lag)
        other = Search(problem, model, knowledge, self.settings, self.expectation.rng, self.trace)
        (here, there), d = self.model.columns.shared_with(columns), columns.n_visible
        other.neg_log_p[:d, there] = self.neg_log_p[:d, here]
        other.lag_zero, other.choosing_lag = self.lag_zero, self.choosing_lag
        other.most_within_step = self.most_within_step
        other.variants, other.expectation.may_sample = self.variants, self.expectation.may_sample
        same_sensors = np.array_equal(model.observation.noisy, self.model.observation.noisy)
        other.expectation.start_from(self.expectation, chains=same_sensors)
        return other

    def adopt(self, other: "Search") -> None:
        """Go on from where a fork has got to."""
        vars(self).update(vars(other))

    @property
    def penalty(self) -> float:
        """The log-likelihood that a parameter must earn, by Schwarz's criterion."""
        return float(np.log(len(self.problem.rows))) / 2

    @property
    def thresholds(self) -> Thresholds:
        rate = self.settings.error_rate
        return Thresholds(self.model, self.knowledge, self.neg_log_p, rate, self.choosing_lag)

    def strict(self) -> Floats:
        return self.thresholds.strict()

    def loose(self) -> Floats:
        return self.thresholds.loose()

    def select(self) -> None:
        """Rounds at the user's level until nothing changes."""
        allowance = tuning.SAMPLING_ALLOWANCE * self.is_sampled

        def thresholds() -> Floats:
            return self.strict() - allowance * self.model.present

        self.converged = self.run("selection", thresholds, self.settings.max_iter)

    @property
    def exact(self) -> ExactPosterior:
        """The current posterior, while the model is being chosen."""
        self.refresh()
        assert isinstance(self.posterior, ExactPosterior)
        return self.posterior

    def testable(self) -> Bools:
        """(effect, term): the candidates, less those that would close a cycle."""
        testable = self.knowledge.allowed.copy()
        testable[:, 0] &= ~reachable(self.tested.within_step).T
        return self.model.columns.from_lags(testable) & ~self.model.columns.is_loading
