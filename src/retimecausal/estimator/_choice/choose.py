"""Add, grow and drop the optional parts, one move at a time, until no move gains."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._choice.contender import Contender
from retimecausal.estimator._choice.record import Record
from retimecausal.estimator._choice.score import PARTS, fit, held, price
from retimecausal.estimator._parts.part import Move, Part
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._search.start import start_on_first_rows


def choose(search: Search) -> tuple[Search, Record]:
    """The best model that moves from this one lead to, and what became of each candidate."""
    start_on_first_rows(search)
    # Enough links at lag 0 could stand in for any part.
    search.most_within_step = tuning.SPARSE_LINKS_PER_VARIABLE * search.problem.n_visible
    choice = _Choice(Contender(search, "linear"))
    while choice.improve():
        pass
    choice.best.search.most_within_step = np.inf
    return choice.best.search, choice.record


class _Choice:
    """The best model so far, and the moves that have been tried, by `Move.key`.

    Attributes:
        resolution: The least gain that can be told from the wavering of the scores.
        retry_from: The score at which a move that lost is worth another trial. That is once the
            model has gained half of what the move fell short by.
    """

    def __init__(self, first: Contender) -> None:
        self.best, self.record, self.resolution = first, Record(), 0.0
        self.retry_from: dict[tuple[str, bool], float] = {}
        self.trials: Counter[tuple[str, bool]] = Counter()

    def improve(self) -> bool:
        """Make the first move that gains, and tell whether there was one."""
        self.best.settle()
        return any(self._try(part, move) for part, move in self._moves() if self._is_due(move))

    def _moves(self) -> Iterator[tuple[Part, Move]]:
        """Additions by their promise, then removals, and last the additions that lost before."""
        additions = sorted(self._additions(), key=self._rank, reverse=True)
        for k in range(len(additions)):
            rivals = [pair for pair in additions[k:] if pair[1].candidate == additions[k][1].rival]
            additions[k:] = rivals + [pair for pair in additions[k:] if pair not in rivals]
        again = [(part, move) for part, move in additions if move.key in self.retry_from]
        yield from (pair for pair in additions if pair not in again)
        for part in PARTS:
            if part.held(search := self.best.search) and not part.is_required(search):
                yield from ((part, move) for move in part.removals(search))
        yield from again

    def _additions(self) -> Iterator[tuple[Part, Move]]:
        search = self.best.search
        self.record.forget_obstacles()
        for part in PARTS:
            off = [Move(part.name, obstacle=f"the option {part.option} rules it out")]
            for move in off if part.is_off(search) else part.additions(search):
                if move.start is None:
                    self.record.add_obstacle(part, move.candidate, move.obstacle)
                else:
                    yield part, move

    def _rank(self, pair: tuple[Part, Move]) -> tuple[float, bool, float]:
        (part, move), search = pair, self.best.search
        if part.is_in_the_mean:
            return -PARTS.index(part), False, 0.0
        return -np.inf, part.is_required(search), move.promise

    def _is_due(self, move: Move) -> bool:
        trials = self.trials[move.key]
        is_soon = self.best.score < self.retry_from.get(move.key, -np.inf)
        return trials < tuning.MOST_TRIALS and (not is_soon or (move.swaps and not trials))

    def _try(self, part: Part, move: Move) -> bool:
        assert move.start is not None
        best, required = self.best, part.is_required(self.best.search)
        if move.adds and not required and move.promise < self.resolution:
            reason = "it promised less than the score can resolve"
            self.record.add_obstacle(part, move.candidate, reason)
            return False
        start = move.start()
        if not (move.adds or move.swaps or self._may_be_needless(move.candidate, start)):
            return False
        self.trials[move.key] += 1
        start.trace.status.step += 1
        trial = Contender(start, move.candidate)
        margin = max(0.0, self.record.gain(move.rival)) if move.rival in held(best.search) else 0.0
        if wins := required or trial.beats(best, margin):
            trial.settle()
            self.resolution = max(self.resolution, trial.resolution)
            wins = required or trial.score - best.score > self.resolution
        gain = trial.score - best.score
        if wins:
            self.best, self.resolution = trial, trial.resolution
        self.best.restore()
        # If the move was made, it is the way back that has lost.
        lost = move.candidate, move.adds != wins
        self.retry_from[lost] = self.best.score + abs(gain - margin) / 2
        converged = not (trial.is_out_of_rounds or best.is_out_of_rounds)
        self.record.add_trial(part, move, (gain, margin), wins, converged)
        return wins

    def _may_be_needless(self, candidate: str, without: Search) -> bool:
        """Whether it came in narrowly, or if its loss is small though nothing has been refitted."""
        without.expect()
        search = self.best.search
        loss, saved = fit(search) - fit(without), price(search) - price(without)
        without.is_current = not without.model.has_latent_variables
        return loss < tuning.OVERSTATED_LOSS * saved or self.record.gain(candidate) < saved
