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
from retimecausal.estimator._model.spectrum import Spectrum, has_walks
from retimecausal.estimator._mstep.mean import refit_baselines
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
# With a smaller sketch an equation's work is mostly Python's, for which threads would only queue.
_SHARED = 600_000
_NONE = np.empty(0, np.float32)


class Rounds:
    """A model, and the means of improving it.

    Attributes:
        lag_zero: Whether lag-0 terms may enter.
        most_within_step: How many of them there is room for.
        neg_log_p: (effect, term): of every term, from the last round.
        posterior: From the last round.
        tested: The model under which that posterior was computed.
        is_current: Whether that is still the model. Whoever changes the model clears this.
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
        self.expectation = Expectation(problem, rng, may_sample=False)
        self.refit = Refitter(problem.n_variables)
        self.tested, self.lag_zero, self.is_current = model.copy(), False, False
        self.most_within_step = np.inf
        self.neg_log_p = np.zeros(model.forms.shape)
        self._sketches = _NONE  # Reused, since fresh memory costs more than filling it.
        self._held: dict[int, Floats] = {}  # The gradients that go with them, by first effect.
        self.forget_drops()

    @property
    def is_sampled(self) -> bool:
        return self.expectation.is_sampled(self.model)

    def run(
        self,
        stage: str,
        thresholds: Callable[[], Floats],
        limit: int,
        *,
        moves: int = 2,
        effort: int = 1,
    ) -> bool:
        """Take up to ``limit`` rounds, and tell whether the model settled.

        ``thresholds`` gives the −log p that each term must reach.
        """
        self.forget_drops()
        for done in range(limit):
            before = self.model.present
            steps = self.step(stage, thresholds(), moves=moves, effort=effort)
            # A right model settles in a few rounds. A wrong one never stops finding flaws to mend,
            # so what counts as settled widens as the rounds go on.
            slack = max(1.0, done / tuning.FEW_ROUNDS)
            tolerance = slack * (tuning.SETTLED_IF_SAMPLED if self.is_sampled else tuning.SETTLED)
            by_chance = (slack - 1 + self.is_sampled) * before.sum() / tuning.TERMS_PER_CHANCE_MOVE
            moved = np.count_nonzero(before != self.model.present)
            change = np.quantile(steps, 1 - 1 / tuning.TERMS_PER_CHANCE_MOVE, method="higher")
            if change < tolerance and moved <= by_chance:
                return True
        return False

    def step(self, stage: str, level: Floats, *, moves: int = 2, effort: int = 1) -> list[float]:
        """Take one round, and return each equation's step in standard errors."""
        self.trace.begin(stage)
        self.refresh(effort)
        before = self.model.present
        may_enter = self._drops < tuning.MOST_TRIALS
        steps, after = self._improve(level, may_enter, moves), self.model.present
        self._drops += before & ~after
        fit = self.posterior.log_likelihood + self.problem.log_jacobian
        self.trace.add(stage, int(after.sum()), max(steps), fit)
        self.is_current = False
        return steps

    def review(self) -> None:
        """Take an E-step and test every term, without changing the model."""
        self.expect()
        tests = self.for_each_equation(lambda i, evidence: evidence.test(self.model.forms[i])[0])
        self.neg_log_p[: len(tests)] = tests

    def forget_drops(self) -> None:
        """Give another chance to the terms that have hovered at their thresholds."""
        self._drops = np.zeros(self.model.forms.shape, dtype=np.int8)

    def refresh(self, effort: int = 1) -> None:
        """Bring the posterior up to date. Where EM would crawl, refit the parameters on the way."""
        if self.is_current:
            return
        if self.model.has_latent_variables and not self.is_sampled:
            self._maximize()
        else:
            self.expect(effort)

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
                if has_walks(model):
                    spectrum = Spectrum(self.problem, self.tested, self.posterior.precision)
                    self._held[start] -= spectrum.slopes(columns)[0][effects]
            results += map(apply, effects.tolist()) if in_turn else each(apply, effects.tolist())
        return results

    def expect(self, effort: int = 1) -> None:
        """Take an E-step."""
        vars(self).pop("posterior", None)  # Two at once would double the peak of memory.
        self.tested, self._held = self.model.copy(), {}
        self.posterior = self.expectation(self.tested, effort=effort)
        self.is_current = True

    def release(self) -> None:
        """Let go of the largest things held."""
        vars(self).pop("posterior", None)
        self._sketches, self._held, self.is_current = _NONE, {}, False

    def _maximize(self) -> None:
        """Refit all the parameters together, which ends in an E-step."""
        vars(self).pop("posterior", None)
        posterior = maximize(self.expectation, self.model, tuning.QUASI_NEWTON_STEPS)
        self.posterior, self.expectation.chains = self.expectation.record(posterior), None
        self.model, self.tested, self._held = posterior.model.copy(), posterior.model, {}
        self.is_current = True

    def _improve(self, level: Floats, may_enter: Bools, moves: int) -> list[float]:
        """The S-step and the M-step."""
        model, d = self.model, self.problem.n_visible
        allowed = model.columns.from_lags(self.knowledge.allowed)
        thresholds = np.where(allowed, level, np.inf)
        thresholds[model.columns.only_lags(self.knowledge.required)] = -np.inf
        paths = reachable(model.within_step)

        def improve(i: int, evidence: Evidence) -> float:
            addable = allowed[i] & may_enter[i]
            room = self.lag_zero and model.within_step.sum() < self.most_within_step
            addable[:d] &= room & ~paths[:d, i]
            # The more parents a variable has shown, the more it may gain in a round.
            entries = moves and moves + int(np.count_nonzero(model.forms[i])) // 2
            rules = Rules(addable, thresholds[i], entries, i)
            forms, self.neg_log_p[i] = select(evidence, model.forms[i], rules)
            step = self.refit(self.posterior, model, i, forms, evidence)
            if self.lag_zero and not np.array_equal(forms[:d], self.tested.forms[i, :d]):
                paths[:] = reachable(model.within_step)
            return step

        # A link at lag 0 must not close a cycle with those that other equations have just gained.
        steps = self.for_each_equation(improve, in_turn=self.lag_zero)
        if (mean := model.observation.mean) is not None and mean.has_baseline:
            mean = refit_baselines(self.posterior, self.tested, mean)
            model.observation = replace(model.observation, mean=mean)
        return steps
