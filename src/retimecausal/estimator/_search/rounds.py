"""A round of the algorithm (an E-step, then an S- and an M-step per equation), and runs of them."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._estep.expectation import Expectation
from retimecausal.estimator._estep.information import sketch_rows
from retimecausal.estimator._estep.posterior import Posterior
from retimecausal.estimator._model.columns import LOG_VARIANCE, Columns
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.knowledge import Knowledge, reachable
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._mstep.mean import refit_mean
from retimecausal.estimator._mstep.quasi_newton import maximize
from retimecausal.estimator._mstep.refit import Refitter
from retimecausal.estimator._search.trace import Trace
from retimecausal.estimator._selection import discrete
from retimecausal.estimator._selection.evidence import Evidence
from retimecausal.estimator._selection.stepwise import Rules, select
from retimecausal.estimator._threads import each
from retimecausal.estimator._types import Bools, Floats

R = TypeVar("R")

# How many scores are held at once.
_CHUNK = 48_000_000
# Beside its products with its neighbours, an entry of the band costs about so many operations.
_OVERHEAD = 100.0
# With a smaller sketch an equation's work is mostly Python's, for which threads would only queue.
_SHARED = 600_000
_NONE = np.empty(0, np.float32)


class Rounds:
    """A model, and the means of improving it.

    Attributes:
        lag_zero: Whether lag-0 terms may enter.
        neg_log_p: (effect, term): of every term, from the last round.
        posterior: From the last round.
        tested: The model under which that posterior was computed.
    """

    posterior: Posterior

    def __init__(
        self,
        problem: Problem,
        model: Model,
        knowledge: Knowledge,
        rng: np.random.Generator,
        trace: Trace,
    ) -> None:
        self.problem, self.model, self.knowledge, self.trace = problem, model, knowledge, trace
        self.expectation = Expectation(problem, rng)
        self.refit = Refitter(problem.n_variables)
        self.tested, self.lag_zero = model.copy(), False
        self.neg_log_p = np.zeros(model.forms.shape)
        self._sketches = _NONE  # Reused, since fresh memory costs more than filling it.
        self._held: dict[int, Floats] = {}  # The gradients that go with them, by first effect.

    @property
    def is_random(self) -> bool:
        return self.expectation.is_random(self.model)

    def run(
        self,
        stage: str,
        thresholds: Callable[[], Floats],
        limit: int,
        *,
        moves: int = 2,
        effort: int = 1,
        slack: float = 1.0,
    ) -> bool:
        """Take up to ``limit`` rounds, and tell whether the model settled.

        ``thresholds`` gives the −log p that each term must reach. With ``slack`` above 1, nearly
        settled will do.
        """
        drops = np.zeros(self.model.forms.shape, dtype=int)
        rounds_with_drops = np.zeros((self.problem.n_variables, 1), dtype=int)
        for _ in range(limit):
            self.trace.begin(stage)
            before, level = self.model.present, thresholds()
            may_enter = drops < tuning.MOST_ENTRIES
            may_enter &= rounds_with_drops < tuning.MOST_ROUNDS_WITH_DROPS
            steps = np.sort(self._round(level, may_enter, moves, effort))[::-1]
            unsettled = tuning.UNSETTLED_SHARE if slack > 1 else tuning.UNSETTLED_AT_THE_END
            change = steps[int(unsettled * (len(steps) - 1))]
            after = self.model.present
            drops += before & ~after
            rounds_with_drops += (before & ~after).any(axis=1, keepdims=True)
            self.trace.add(stage, int(after.sum()), float(steps[0]), self.posterior.log_likelihood)
            if change < self._tolerance() * slack and self._same_links(before, level, slack):
                return True
        return False

    def for_each_equation(
        self,
        function: Callable[[int, Evidence], R],
        columns: Columns | None = None,
        *,
        in_turn: bool = False,
    ) -> list[R]:
        """Apply ``function`` to each equation's evidence, on the model's columns or on more.

        The evidence is from the last E-step. Unless ``in_turn``, threads may share the equations.
        """
        d, model = self.problem.n_visible, self.tested
        columns, rows = columns or self.model.columns, sketch_rows(self.posterior.unknowns)
        if replace(columns, curved=model.columns.curved) != model.columns:
            model = model.with_columns(columns)
        shape = rows.max(), columns.width
        size = int(np.clip(_CHUNK // np.prod(shape), 1, d))
        if self._sketches.shape != (size, *shape):
            self._sketches, self._held = np.empty((size, *shape), np.float32), {}
        terms = np.empty(0)
        if self.problem.is_discrete.any():
            terms = discrete.features(self.posterior, model, columns)

        def apply(i: int) -> R:
            gradient, sketch = self._held[i - i % size][i % size], self._sketches[i % size]
            # A variance that rests on its floor is as good as it can be.
            if model.parameters[i, LOG_VARIANCE] <= self.problem.log_floor[i]:
                gradient[LOG_VARIANCE] = max(gradient[LOG_VARIANCE], 0.0)
            equation = model.parameters[i], model.forms[i], self.problem.sample_sizes[i]
            evidence = Evidence(columns, gradient, sketch[: rows[i]], *equation)
            if self.problem.is_discrete[i]:
                evidence = discrete.with_discrete_tests(evidence, i, self.posterior, model, terms)
            return function(i, evidence)

        results: list[R] = []
        in_turn = in_turn or shape[0] * shape[1] < _SHARED
        for start in range(0, d, size):
            effects = np.arange(start, min(start + size, d))
            if start not in self._held:
                sketches = self._sketches[: len(effects)]
                self._held = {start: self.posterior.scores(effects, columns, sketches)}
            results += map(apply, effects.tolist()) if in_turn else each(apply, effects.tolist())
        return results

    def expect(self, effort: int = 1) -> None:
        """Take an E-step."""
        vars(self).pop("posterior", None)  # Two at once would double the peak of memory.
        self.tested, self._held = self.model.copy(), {}
        self.posterior = self.expectation(self.tested, effort=effort)

    def maximize(self, steps: int, work: float) -> None:
        """Refit all the parameters together, which ends in an E-step.

        It takes fewer ``steps`` if they would cost more operations than ``work``.
        """
        vars(self).pop("posterior", None)
        widths = np.diff(self.expectation.unknowns(self.model).cells.starts)
        steps = min(steps, max(1, int(work / (widths @ (widths + _OVERHEAD)))))
        posterior = maximize(self.expectation, self.model, steps)
        self.posterior, self.expectation.chains = self.expectation.record(posterior), None
        self.model, self.tested, self._held = posterior.model.copy(), posterior.model, {}

    def release(self) -> None:
        """Let go of the largest things held."""
        vars(self).pop("posterior", None)
        self._sketches, self._held = _NONE, {}

    def _round(self, level: Floats, may_enter: Bools, moves: int, effort: int) -> list[float]:
        """Return each equation's step, in standard errors."""
        if self.model.has_latent_variables and not self.expectation.is_sampled(self.model):
            self.maximize(tuning.QUASI_NEWTON_STEPS, tuning.QUASI_NEWTON_WORK)
        else:
            self.expect(effort)
        model, d = self.model, self.problem.n_visible
        allowed = model.columns.from_lags(self.knowledge.allowed)
        thresholds = np.where(allowed, level, np.inf)
        thresholds[model.columns.only_lags(self.knowledge.required)] = -np.inf
        paths = reachable(model.within_step)

        def improve(i: int, evidence: Evidence) -> float:
            addable = allowed[i] & may_enter[i]
            addable[:d] &= self.lag_zero & ~paths[:d, i]
            # The more parents a variable has shown, the more it may gain in a round.
            entries = moves and moves + int(np.count_nonzero(model.forms[i])) // 2
            rules = Rules(addable, thresholds[i], entries)
            forms, self.neg_log_p[i] = select(evidence, model.forms[i], rules)
            step = self.refit(self.posterior, model, i, forms, evidence)
            if self.lag_zero and not np.array_equal(forms[:d], self.tested.forms[i, :d]):
                paths[:] = reachable(model.within_step)
            return step

        # A link at lag 0 must not close a cycle with those that other equations have just gained.
        steps = self.for_each_equation(improve, in_turn=self.lag_zero)
        if (mean := model.observation.mean) is not None:
            mean = refit_mean(self.posterior, self.tested, mean)
            model.observation = replace(model.observation, mean=mean)
        return steps

    def _tolerance(self) -> float:
        if self.is_random:
            return tuning.SETTLED_IF_SAMPLED
        return tuning.SETTLED_WITH_TAILS if self.model.noise.heavy_tailed else tuning.SETTLED

    def _same_links(self, before: Bools, level: Floats, slack: float) -> bool:
        after = self.model.present
        moved = before != after
        clear = moved & (self.neg_log_p > level + tuning.CLEAR_MARGIN)
        if slack > 1:  # Terms that leave do not count: a later stage goes on pruning.
            return clear.sum() <= (slack - 1) * after.sum() / tuning.TERMS_PER_LATE_ENTRY
        by_chance = self.is_random * after.sum() / tuning.TERMS_PER_CHANCE_MOVE
        by_chance = max(by_chance, tuning.UNSETTLED_AT_THE_END * len(after))
        return not clear.any() and moved.sum() <= by_chance
