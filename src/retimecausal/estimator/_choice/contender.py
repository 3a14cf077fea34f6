"""A model on its way to convergence, and the comparison of two."""

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._choice.score import PARTS, score
from retimecausal.estimator._search.search import Search


class Contender:
    """Takes rounds only as long as they can change a decision, and keeps its best model.

    Attributes:
        scores: After each round.
    """

    def __init__(self, search: Search, stage: str) -> None:
        self.search, self.stage = search, stage
        self.scores: list[float] = []
        self._best: Search | None = None
        self._advance()

    @property
    def score(self) -> float:
        return max(self.scores)

    @property
    def is_out_of_rounds(self) -> bool:
        return len(self.scores) >= tuning.MOST_TRIAL_ROUNDS

    @property
    def resolution(self) -> float:
        """The least gain that counts: what the score still moves by, if it stopped unsettled."""
        stuck = self.is_out_of_rounds or self.scores[-1] < self.score
        wavering = abs(self.scores[-1] - self.scores[-2]) if stuck else 0.0
        return max(wavering, tuning.NEGLIGIBLE_GAIN * self.search.problem.n_readings)

    def settle(self) -> None:
        """Go on until the parameters are within about a standard error of their best."""
        while not self.is_out_of_rounds and self._pace() > self._size() / 2:
            self._advance()
        self.restore()

    def beats(self, other: "Contender", margin: float) -> bool:
        """Whichever is behind takes rounds, until it is ahead or can no longer catch up."""
        while True:
            lead = self.score - other.score - margin
            behind, deficit = other if lead > 0 else self, abs(lead)
            pace = behind._pace()
            settled = pace < tuning.SETTLED_GAIN * behind._size()
            if settled or behind.is_out_of_rounds or pace * tuning.ROUNDS_AHEAD < deficit:
                return lead > 0
            behind._advance()

    def restore(self) -> None:
        """Go back to the best model, if later rounds have lost ground."""
        if self._best is not None and self.scores[-1] < self.score:
            self.search.adopt(self._best)
            self.search.review()
            self._best = None

    def _size(self) -> int:
        return int(np.count_nonzero(self.search.model.forms)) + self.search.problem.n_visible

    def _pace(self) -> float:
        """What the last round gained. A loss ends the ascent, unless a revision caused it."""
        if len(self.scores) < 2:
            return np.inf
        hopeful = self.scores[-1] == self.score or (self.scores[-2] == self.score and self._revised)
        return abs(self.scores[-1] - self.scores[-2]) * hopeful

    def _advance(self) -> None:
        search, done = self.search, len(self.scores)
        if done and self.scores[-1] == self.score:
            self._best = search.fork()
        self._revised = False
        # After the first round, the third, the seventh and so on.
        if done and (done + 1).bit_count() == 1:
            for part in PARTS:
                self._revised |= bool(part.held(search)) and part.revise(search)
            search.is_current = not self._revised
        search.step(self.stage, search.loose())
        self.scores.append(score(search))
