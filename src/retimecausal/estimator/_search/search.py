"""What a stage of a fit works on: the rounds, the user's options, and the thresholds they imply."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.knowledge import Knowledge, reachable
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._search.rounds import Rounds
from retimecausal.estimator._search.trace import Trace
from retimecausal.estimator._selection.thresholds import ErrorRate, Thresholds
from retimecausal.estimator._types import Bools, Floats


@dataclass(frozen=True)
class Settings:
    """The estimator's options, as far as the stages read them."""

    mechanism: Literal["auto", "linear", "nonlinear"]
    noise: Literal["auto", "gaussian", "student-t"]
    lag_zero_given: bool
    error_rate: ErrorRate
    max_iter: int


class Search(Rounds):
    """Rounds at the user's error rate.

    Attributes:
        choosing_lag: Whether the problem's ``max_lag`` is only a limit on the order.
        converged: Whether the last stage that could add links settled.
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

    @property
    def thresholds(self) -> Thresholds:
        rate = self.settings.error_rate
        return Thresholds(self.model, self.knowledge, self.neg_log_p, rate, self.choosing_lag)

    def strict(self) -> Floats:
        return self.thresholds.strict()

    def loose(self) -> Floats:
        return self.thresholds.loose()

    def explore(self, stage: str, limit: int = tuning.STAGE, slack: float = tuning.SLACK) -> None:
        """A few rounds at a loose level, so that nothing important is left out."""
        self.converged = self.run(stage, self.loose, limit, slack=slack)

    def select(self) -> None:
        """Rounds at the user's level until nothing changes."""
        allowance = tuning.SAMPLING_ALLOWANCE * self.is_random

        def thresholds() -> Floats:
            return self.strict() - allowance * self.model.present

        self.converged = self.run("selection", thresholds, self.settings.max_iter)

    def testable(self) -> Bools:
        """(effect, term): the candidates, less those that would close a cycle."""
        testable = self.knowledge.allowed.copy()
        testable[:, 0] &= ~reachable(self.tested.within_step).T
        return self.model.columns.from_lags(testable)
