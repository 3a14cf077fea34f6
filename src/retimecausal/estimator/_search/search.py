"""What a stage of a fit works on: the rounds, the user's options, and the thresholds they imply."""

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
    """The estimator's options, as far as the stages read them."""

    mechanism: Literal["auto", "linear", "nonlinear"]
    noise: Literal["auto", "gaussian", "student-t"]
    lag_zero_given: bool
    error_rate: ErrorRate
    max_iter: int
    season: Choice | tuple[float, ...]
    baseline: Choice
    hidden: Literal["auto"] | int
    sensor_noise: Choice
    volatility: Choice
    interactions: Choice
    long_delays: Choice
    calendar_periods: tuple[float, ...] = ()


class Search(Rounds):
    """Rounds at the user's error rate.

    Attributes:
        choosing_lag: Whether the problem's ``max_lag`` is only a limit on the order.
        converged: Whether the last stage that could add links settled.
        notes: By part, what its stages could not decide, for the user.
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
        self.notes: dict[str, str] = {}
        self.misfit: Floats | None = None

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
        other.misfit, other.notes = self.misfit, self.notes
        same_sensors = np.array_equal(model.observation.noisy, self.model.observation.noisy)
        other.expectation.start_from(self.expectation, chains=same_sensors)
        return other

    def adopt(self, other: "Search") -> None:
        """Go on from where a fork has got to."""
        vars(self).update(vars(other))

    def is_far_ahead_of(self, trial: "Search", lead: float = tuning.CLOSE_CONTEST) -> bool:
        return self.penalized_likelihood() - trial.penalized_likelihood() > lead

    def is_beaten_by(self, trial: "Search", cost: float = 0.0) -> bool:
        """Whether a fork with a further part, which has this ``cost``, is the better model."""
        theirs = trial.penalized_likelihood() - cost
        if 0 < theirs - self.penalized_likelihood() < tuning.CLOSE_CONTEST:
            # The fork has had more rounds, which must not be what decides.
            self.explore("linear", slack=1.0)
        return theirs > self.penalized_likelihood()

    def penalized_likelihood(self) -> float:
        """By which forks are compared: of the linear part, less a penalty for each parameter."""
        model, expectation = self.model, self.expectation
        precision = expectation.precision(model)
        fit = ExactPosterior(expectation.unknowns(model), model, precision).gaussian_log_likelihood
        fit -= model.noise.cost_of_weights(precision * model.cell_variance(self.problem.rows))
        return fit - self.penalty * (np.count_nonzero(model.forms) + len(model.observation.noisy))

    @property
    def penalty(self) -> float:
        """The log-likelihood that a parameter must earn, by Schwarz's criterion."""
        return float(np.log(len(self.problem.rows))) / 2

    @property
    def thresholds(self) -> Thresholds:
        rate = self.settings.error_rate
        return Thresholds(
            self.model, self.knowledge, self.neg_log_p, rate, self.choosing_lag, self.misfit
        )

    @property
    def is_hard_to_improve(self) -> bool:
        """A nonlinear model that is still wrong: each further pass is dear, and finds new flaws."""
        return self.misfit is not None and self.model.columns.nonlinear

    def strict(self) -> Floats:
        return self.thresholds.strict()

    def loose(self) -> Floats:
        return self.thresholds.loose()

    def explore(self, stage: str, limit: int = tuning.STAGE, slack: float = tuning.SLACK) -> None:
        """A few rounds at a loose level, so that nothing important is left out."""
        self.converged = self.run(stage, self.loose, limit, slack=slack)

    def select(self, limit: int | None = None) -> None:
        """Rounds at the user's level until nothing changes."""
        allowance = tuning.SAMPLING_ALLOWANCE * self.is_random

        def thresholds() -> Floats:
            return self.strict() - allowance * self.model.present

        limit = min(limit or self.settings.max_iter, self.settings.max_iter)
        # Under misfit, steps of a standard error or two are below the model's own error.
        slack = 1.0 if self.misfit is None else tuning.LITTLE_SLACK
        slack = tuning.SLACK if self.is_hard_to_improve else slack
        self.converged = self.run("selection", thresholds, limit, slack=slack)

    def testable(self) -> Bools:
        """(effect, term): the candidates, less those that would close a cycle."""
        testable = self.knowledge.allowed.copy()
        testable[:, 0] &= ~reachable(self.tested.within_step).T
        return self.model.columns.from_lags(testable) & ~self.model.columns.is_loading
