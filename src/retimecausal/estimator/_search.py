"""The course of a fit: from a simple model to as rich a one as the data ask for.

Linear lagged links come first, at a loose level, so that the gaps are filled by a model with
nothing important left out. Heavy tails, curves and lag-0 links are then admitted in turn, each only
if a test on the fit so far calls for it. In another order they stand in for one another: a curve
that is left out looks like a lag-0 link between the two effects of one cause.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from retimecausal.estimator._bars import Bars
from retimecausal.estimator._evidence import surprise
from retimecausal.estimator._gaussian import GaussianPosterior
from retimecausal.estimator._knowledge import Knowledge, reachable
from retimecausal.estimator._model import ABSENT, CURVED, LINEAR, LOG_VARIANCE, Model
from retimecausal.estimator._noise import choose_freedom
from retimecausal.estimator._orient import Orienter
from retimecausal.estimator._problem import Problem
from retimecausal.estimator._rounds import Rounds, Trace
from retimecausal.estimator._shape import shape_odds
from retimecausal.estimator._types import Bools, Floats

# The level at which a richer model is tried.
_RICHER = 0.005
# By how much −log p may fall short of the bar while draws make the tests waver.
_GRACE = 2.0
_FEWEST_FOR_CURVES = 80
_PILOT_ROWS = 4000


@dataclass(frozen=True)
class Settings:
    """The estimator's options, as far as the search reads them."""

    mechanism: Literal["auto", "linear", "nonlinear"]
    noise: Literal["auto", "gaussian", "student-t"]
    lag_zero_given: bool
    alpha: float
    control: Literal["fdr", "fwer"]
    max_iter: int


class Search(Rounds):
    """Runs of rounds, each with its own rules.

    Attributes:
        converged: Whether the last stage that could add links settled.
    """

    def __init__(
        self,
        problem: Problem,
        known: Knowledge,
        settings: Settings,
        rng: np.random.Generator,
        trace: Trace,
        *,
        choosing_lag: bool = False,
    ) -> None:
        super().__init__(problem, _first_model(problem, known), known, rng, trace)
        self.settings, self.converged = settings, False
        self.bars = Bars(self, settings.alpha, settings.control, choosing_lag)

    def explore(self) -> None:
        """Find the kind of model, and roughly its links."""
        settings = self.settings
        self._learn_from_the_start()
        settled = self.run("linear", self.bars.loose, 4, slack=4)
        if settings.noise != "gaussian":
            self.model.freedom = self._choose_freedom()
        heavy = bool(np.isfinite(self.model.freedom).any())
        if heavy or not settled:
            self.run("heavy tails" if heavy else "linear", self.bars.loose, 8, slack=4)
        self.drawn_tails = heavy
        if settings.mechanism == "nonlinear" or self._needs_curves():
            self.curved = True
            self.run("nonlinear", self.bars.loose, 4, slack=2)
        self._place_wanted()
        if settings.lag_zero_given or self.model.within_step.any() or self._needs_lag_zero():
            self._admit_lag_zero()

    def finish(self) -> None:
        """Search at the user's level until nothing changes."""
        self.converged = self._select()
        if not self.lag_zero and self._needs_lag_zero():
            self._admit_lag_zero()
            self.converged = self._select()
        self._reconsider_directions()
        if self.settings.mechanism == "auto" and self.curved and CURVED not in self.model.forms:
            self.curved = False
            self.converged = self._select()
        if self.noisy or not self.converged:
            # With more draws and no new links, until all that is left passes.
            self.run("final tests", self.bars.strict, 4, moves=0, effort=3)

    def _learn_from_the_start(self) -> None:
        """Take the first, long strides on a part of a long series, where rounds cost little."""
        problem = self.problem
        if len(problem.values) < 4 * _PILOT_ROWS or problem.levels:
            return
        first = slice(_PILOT_ROWS)
        part = Problem(problem.values[first], problem.positions[first], problem.max_lag)
        if (~part.missing[part.rows]).sum(axis=0).min() >= _PILOT_ROWS / 20:
            pilot = Rounds(part, self.model, self.known, self.expectation.rng, self.trace)
            pilot.run("first rows", self.bars.loose, 12, slack=4)

    def _choose_freedom(self) -> Floats:
        posterior = self.posterior
        if not isinstance(posterior, GaussianPosterior):
            posterior = self.expectation.exact(self.model)
        return choose_freedom(posterior, allow_gaussian=self.settings.noise == "auto")

    def _select(self) -> bool:
        grace = _GRACE if self.noisy else 0.0

        def bar() -> Floats:
            return self.bars.strict() - grace * (self.model.forms != ABSENT)

        return self.run("selection", bar, self.settings.max_iter)

    def _admit_lag_zero(self) -> None:
        self.lag_zero = True
        for _ in range(3):
            self.run("lag 0", self.bars.strict, 3, slack=4)
            if not self._reorient():
                if not self._needs_curves():
                    break
                self.curved = True

    def _reorient(self) -> bool:
        """Give the lag-0 links their best directions, and tell whether any changed."""
        return bool(self.model.within_step.any()) and self.orienter().orient()

    def _reconsider_directions(self) -> None:
        """Judge the lag-0 links again, now that the needless links around them are gone."""
        for _ in range(3):
            count = np.count_nonzero(self.model.forms)
            if not self._reorient():
                break
            self.converged = self._select()
            if np.count_nonzero(self.model.forms) >= count:
                break

    def choose_lag(self) -> "Search":
        """Finish, with the largest lag at which a link is left as the bound."""
        self.run("lag order", self.bars.strict, 3, slack=2)
        search = self._shortened()
        del self.posterior, self._sketches  # The largest things held, and of no further use.
        search.finish()
        if search._largest_lag() < search.problem.max_lag:
            search = search._shortened()
            search.finish()
        return search

    def _largest_lag(self) -> int:
        d = self.problem.n_variables
        return int(np.nonzero(self.model.forms)[1].max(initial=d) // d)

    def _shortened(self) -> "Search":
        d, max_lag = self.problem.n_variables, self._largest_lag()
        problem = Problem(self.problem.values, self.problem.positions, max_lag, self.problem.levels)
        known = self.known.of(np.arange(d), max_lag)
        short = Search(problem, known, self.settings, self.expectation.rng, self.trace)
        short.model = self.model.up_to(max_lag)
        short.strength = self.strength[:, : d * (max_lag + 1)]
        short.curved, short.lag_zero = self.curved, self.lag_zero
        short.drawn_tails = self.drawn_tails
        short.expectation.chains = self.expectation.chains
        return short

    def orienter(self) -> Orienter:
        posterior, expectation = self.posterior, self.expectation
        draws = expectation.chains
        if draws is None:
            draws = expectation.starting_points(self.tested)
        return Orienter(
            self.problem,
            self.model,
            self.known,
            draws=draws,
            precision=posterior.precision,
            shape=shape_odds(self.problem, self.model, posterior.mean),
            strength=self.strength,
            price=float(self.bars.strict().min()),
        )

    def _needs_curves(self) -> bool:
        """Whether one candidate's curve stands out, or those of the present links do together."""
        scarce = self.problem.sample_sizes.max() < _FEWEST_FOR_CURVES
        if self.curved or scarce or self.settings.mechanism != "auto":
            return False
        forms = self.tested.forms
        curves = np.array([found.test(forms[i])[1] for i, found in self.evidence(curved=True)])
        present = curves[forms != ABSENT]
        together = surprise(2 * present.sum(keepdims=True), np.array([2 * len(present)]))[0]
        handicap, count = self.bars.multiplicity()
        best = np.max(curves - handicap, where=self._testable(), initial=0.0) - np.log(count)
        return bool(max(best, together) > -np.log(_RICHER))

    def _needs_lag_zero(self) -> bool:
        d = self.problem.n_variables
        return bool((self.strength > self.bars.strict())[:, :d][self._testable()[:, :d]].any())

    def _testable(self) -> Bools:
        """The candidates, less those that would close a cycle."""
        testable = self.known.allowed.copy()
        testable[:, 0] &= ~reachable(self.tested.within_step).T
        return testable.reshape(self.model.forms.shape)

    def _place_wanted(self) -> None:
        """Turn each pair that must be linked into a required link, at its strongest lag."""
        known, d = self.known, self.problem.n_variables
        for effect, cause in np.argwhere(known.wanted):
            possible = known.allowed[effect, :, cause].copy()
            possible[0] &= not reachable(self.model.within_step)[cause, effect]
            lag = np.argmax(np.where(possible, self.strength[effect, cause::d], -1.0))
            if possible[lag]:
                known.required[effect, lag, cause] = True
                known.allowed[cause, 0, effect] &= lag > 0
                forms, term = self.model.forms[effect], lag * d + cause
                forms[term] = max(forms[term], LINEAR)


def _first_model(problem: Problem, known: Knowledge) -> Model:
    """The required links at weight 0, and each variable's persistence."""
    d = problem.n_variables
    model = Model.empty(d, problem.max_lag)
    required = known.required.copy()
    either_way = required[:, 0] & required[:, 0].T
    required[:, 0] &= ~either_way
    for effect, cause in np.argwhere(np.tril(either_way)):
        way = (cause, effect) if reachable(required[:, 0])[cause, effect] else (effect, cause)
        required[way[0], 0, way[1]] = True
    model.forms[required.reshape(model.forms.shape)] = LINEAR
    for i in np.flatnonzero(known.allowed[:, 1].diagonal() & (np.abs(problem.persistence) > 0.1)):
        model.forms[i, d + i], model.weights[i, d + i] = LINEAR, problem.persistence[i]
        model.parameters[i, LOG_VARIANCE] = np.log(1 - problem.persistence[i] ** 2)
    return model
