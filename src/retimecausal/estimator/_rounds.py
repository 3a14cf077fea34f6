"""A round of the algorithm (an E-step, then an S- and an M-step per equation), and runs of them."""

from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import dataclass, field

import numpy as np

from retimecausal.estimator._estep import Expectation
from retimecausal.estimator._evidence import Evidence
from retimecausal.estimator._information import sketch_rows
from retimecausal.estimator._knowledge import Knowledge, reachable
from retimecausal.estimator._model import ABSENT, LOG_VARIANCE, Model, Posterior, n_columns
from retimecausal.estimator._problem import Problem
from retimecausal.estimator._refit import Refitter
from retimecausal.estimator._select import Rules, select
from retimecausal.estimator._types import Bools, Floats

# How many scores are held at once.
_CHUNK = 24_000_000
# The step, in standard errors, below which the parameters have settled. Student-t weights
# creep on without changing any test, and draws bring noise.
_SETTLED, _SETTLED_WITH_TAILS, _SETTLED_IF_SAMPLED = 0.25, 0.5, 2.0
# A term that is further above the bar than this, in −log p, did not enter by chance.
_MARGINAL = 4.0
# A term that hovers at the bar is let in this often, and then stays out.
_CHANCES = 2
# Near-equivalent terms can take turns without end. An equation that has had to give up terms in
# this many rounds of one stage gets no new ones.
_SETBACKS = 4


@dataclass
class Trace:
    """One entry per round: its stage, the links after it, and its largest step."""

    on_round: Callable[[str, int], None]
    stage: list[str] = field(default_factory=list)
    links: list[int] = field(default_factory=list)
    change: list[float] = field(default_factory=list)

    def add(self, stage: str, links: int, change: float) -> None:
        self.stage.append(stage)
        self.links.append(links)
        self.change.append(change)
        self.on_round(stage, links)


class Rounds:
    """A model, and the means of improving it.

    Attributes:
        curved: Whether terms may be nonlinear.
        lag_zero: Whether lag-0 terms may enter.
        drawn_tails: Whether Student-t noise is sampled. Mean-field EM is quicker, but biased.
        strength: (effect, term): −log p of every term, from the last round.
        posterior: From the last round.
        tested: The model under which that posterior was computed.
    """

    posterior: Posterior
    tested: Model

    def __init__(
        self,
        problem: Problem,
        model: Model,
        known: Knowledge,
        rng: np.random.Generator,
        trace: Trace,
    ) -> None:
        self.problem, self.model, self.known, self.trace = problem, model, known, trace
        self.expectation = Expectation(problem, rng)
        self.refit = Refitter(problem.n_variables)
        self.curved = self.lag_zero = self.drawn_tails = False
        self.strength = np.zeros(model.forms.shape)
        self._sketches = np.empty(0)  # Reused, since fresh memory costs more than filling it.
        self._held: dict[int, Floats] = {}  # The gradients that go with them, by first effect.

    @property
    def sampled(self) -> bool:
        tails = self.drawn_tails and self.expectation.has_unknowns
        return self.curved or self.problem.levels or tails

    @property
    def noisy(self) -> bool:
        return self.sampled and self.expectation.has_unknowns

    def run(
        self,
        stage: str,
        bar: Callable[[], Floats],
        limit: int,
        *,
        moves: int = 2,
        effort: int = 1,
        slack: float = 1.0,
    ) -> bool:
        """Take up to ``limit`` rounds, and tell whether the model settled.

        ``bar`` gives the −log p that each term must reach. With ``slack`` above 1, nearly settled
        will do.
        """
        drops = np.zeros(self.model.forms.shape, dtype=int)
        setbacks = np.zeros((self.problem.n_variables, 1), dtype=int)
        for _ in range(limit):
            before, level = self.model.forms != ABSENT, bar()
            change = self._round(level, (drops < _CHANCES) & (setbacks < _SETBACKS), moves, effort)
            after = self.model.forms != ABSENT
            drops += before & ~after
            setbacks += (before & ~after).any(axis=1, keepdims=True)
            self.trace.add(stage, int(after.sum()), change)
            if change < self._tolerance() * slack and self._same_links(before, level, slack):
                return True
        return False

    def _same_links(self, before: Bools, bar: Floats, slack: float) -> bool:
        after = self.model.forms != ABSENT
        moved = before != after
        clear = moved & (self.strength > bar + _MARGINAL)
        if slack > 1:  # Terms that leave do not count: a later stage goes on pruning.
            return clear.sum() <= (slack - 1) * after.sum() / 50
        # Among hundreds of links, the noise of the draws always moves one across the bar.
        return not clear.any() and moved.sum() <= self.noisy * after.sum() / 100

    def evidence(self, *, curved: bool) -> Iterator[tuple[int, Evidence]]:
        """Each equation's evidence, from the last E-step."""
        d, model = self.problem.n_variables, self.tested
        rows = sketch_rows(self.problem)
        shape = rows.max(), n_columns(self.problem, curved)
        size = int(np.clip(_CHUNK // np.prod(shape), 1, d))
        if self._sketches.shape != (size, *shape):
            self._sketches, self._held = np.empty((size, *shape)), {}
        for start in range(0, d, size):
            effects = np.arange(start, min(start + size, d))
            sketches = self._sketches[: len(effects)]
            if start not in self._held:
                sketches.fill(0.0)
                self._held = {start: self.posterior.scores(effects, sketches)}
            gradients = self._held[start]
            # A variance that rests on its floor is as good as it can be.
            resting = model.parameters[effects, LOG_VARIANCE] <= self.problem.log_floor[effects]
            gradients[resting & (gradients[:, LOG_VARIANCE] < 0), LOG_VARIANCE] = 0.0
            for i, gradient, sketch in zip(effects.tolist(), gradients, sketches, strict=True):
                equation = model.parameters[i], model.forms[i], self.problem.sample_sizes[i]
                yield i, Evidence(gradient, sketch[: rows[i]], *equation)

    def _tolerance(self) -> float:
        if self.noisy:
            return _SETTLED_IF_SAMPLED
        return _SETTLED_WITH_TAILS if np.isfinite(self.model.freedom).any() else _SETTLED

    def _round(self, bar: Floats, hopeful: Bools, moves: int, effort: int) -> float:
        model, d = self.model, self.problem.n_variables
        vars(self).pop("posterior", None)  # Two at once would double the peak of memory.
        self.posterior = self.expectation(model, sampled=self.sampled, effort=effort)
        self.tested, self._held = deepcopy(model), {}
        allowed = self.known.allowed.reshape(model.forms.shape)
        bars = np.where(allowed, bar, np.inf)
        bars[self.known.required.reshape(bars.shape)] = -np.inf
        change, paths = 0.0, reachable(model.within_step)
        for i, evidence in self.evidence(curved=self.curved):
            addable = (allowed[i] & hopeful[i]).reshape(-1, d)
            addable[0] &= self.lag_zero & ~paths[:, i]
            # The more parents a variable has shown, the more it may gain in a round.
            rules = Rules(
                addable, bars[i], moves and moves + int(np.count_nonzero(model.forms[i])) // 2
            )
            forms, self.strength[i] = select(evidence, model.forms[i], rules)
            change = max(change, self.refit(self.posterior, model, i, forms, evidence))
            if not np.array_equal(forms[:d], self.tested.forms[i, :d]):
                paths = reachable(model.within_step)
        return change
