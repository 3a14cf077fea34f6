"""One round of the algorithm, an E-step and then an S- and M-step per equation, and runs of them."""

from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import dataclass, field

import numpy as np

from retimecausal.estimator._estep import Expectation
from retimecausal.estimator._evidence import Evidence
from retimecausal.estimator._knowledge import Knowledge, reachable
from retimecausal.estimator._model import ABSENT, Model, Posterior, active_columns
from retimecausal.estimator._problem import Problem
from retimecausal.estimator._refit import Refitter
from retimecausal.estimator._sampled import SampledPosterior
from retimecausal.estimator._select import Rules, select
from retimecausal.estimator._types import Floats

# How many scores are held at once.
_CHUNK = 8_000_000
# The step, in standard errors, below which the parameters have settled. Draws bring noise.
_SETTLED, _SETTLED_IF_SAMPLED = 0.25, 1.5
# A term that hovers at the bar is let in this often, and then stays out.
_CHANCES = 2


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
        self.curved = self.lag_zero = False
        self.strength = np.zeros(model.forms.shape)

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
        for _ in range(limit):
            before = self.model.forms != ABSENT
            change = self._round(bar(), drops < _CHANCES, moves, effort)
            after = self.model.forms != ABSENT
            drops += before & ~after
            self.trace.add(stage, int(after.sum()), change)
            noisy = isinstance(self.posterior, SampledPosterior) and self.expectation.has_unknowns
            tolerance = _SETTLED_IF_SAMPLED if noisy else _SETTLED
            if (
                change < tolerance * slack
                and (before != after).sum() <= (slack - 1) * after.sum() / 50
            ):
                return True
        return False

    def evidence(self, *, curved: bool) -> Iterator[tuple[int, Evidence]]:
        """Each equation's evidence, from the last E-step."""
        d, model = self.problem.n_variables, self.tested
        width = model.parameters.shape[1] if curved else model.linear_width
        size = max(1, _CHUNK // (width * (self.problem.blocks[-1].max() + 1)))
        for start in range(0, d, size):
            effects = np.arange(start, min(start + size, d))
            for i, scores in zip(effects, self.posterior.scores(effects, curved), strict=True):
                gram = self.posterior.gram(i, active_columns(model.forms[i]))
                used = scores[: self.problem.blocks[-1, i] + 1]
                yield int(i), Evidence(used, model.parameters[i], model.forms[i], gram)

    def _round(self, bar: Floats, hopeful: np.ndarray, moves: int, effort: int) -> float:
        model, d = self.model, self.problem.n_variables
        vars(self).pop("posterior", None)  # Two at once would double the peak of memory.
        self.posterior = self.expectation(model, curved=self.curved, effort=effort)
        self.tested = deepcopy(model)
        allowed = self.known.allowed.reshape(model.forms.shape)
        bars = np.where(allowed, bar, np.inf)
        bars[self.known.required.reshape(bars.shape)] = -np.inf
        change, paths = 0.0, reachable(model.within_step)
        for i, evidence in self.evidence(curved=self.curved):
            addable = allowed[i] & hopeful[i]
            addable[:d] &= self.lag_zero & ~paths[:, i]
            # The more parents a variable has shown, the more it may gain in a round.
            rules = Rules(addable, bars[i], moves and moves + np.count_nonzero(model.forms[i]) // 2)
            forms, self.strength[i] = select(evidence, model.forms[i], rules)
            change = max(change, self.refit(self.posterior, model, i, forms, evidence))
            if not np.array_equal(forms[:d], self.tested.forms[i, :d]):
                paths = reachable(model.within_step)
        return change
