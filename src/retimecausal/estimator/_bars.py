"""How much evidence a link needs."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from retimecausal.estimator._rounds import Rounds
from retimecausal.estimator._types import Bools, Floats

# In the loose stage, each equation may expect this many false links.
_LOOSE = 0.2
# The share of the evidence for lag-0 links below which a link beside them counts as their echo.
_ECHO = 0.05


@dataclass(frozen=True)
class Bars:
    """The bars for the next of some ``rounds``, which depend on what the last one found.

    Attributes:
        choosing_lag: Whether the problem's ``max_lag`` is only a limit on the order.
    """

    rounds: Rounds
    alpha: float
    control: Literal["fdr", "fwer"]
    choosing_lag: bool

    def strict(self) -> Floats:
        """The −log p that each term must reach: Bonferroni's, or Benjamini and Hochberg's."""
        handicap, count = self.multiplicity()
        bar = np.log(count / self.alpha) + handicap
        if self.control == "fdr":
            # A variable's own past nearly always passes, and must not ease the way for the rest.
            d = self.rounds.problem.n_variables
            own = np.tile(np.eye(d, dtype=bool), self.rounds.problem.max_lag + 1)
            margins = -np.sort(-(self.rounds.strength - bar)[self._candidates() & ~own])
            passing = np.flatnonzero(margins + np.log(np.arange(1, len(margins) + 1)) >= 0)
            bar -= np.log(passing.max(initial=0) + 1)
        return np.maximum(bar, self._echoes())

    def loose(self) -> Floats:
        """A lower bar, for the stages in which leaving a link out is the greater harm."""
        handicap, count = self.multiplicity()
        loose = np.log(max(count / self.rounds.problem.n_variables / _LOOSE, 20)) + handicap
        return np.minimum(loose, self.strict())

    def multiplicity(self) -> tuple[Floats, float]:
        """Each term's handicap, and the number of tests among which the level is shared.

        While the order is sought, lag τ gets the share 1 / (τ (τ + 1)). These sum to less than 1
        however many they are, so the limit on the order does not change what is found below it.
        """
        d, candidates = self.rounds.problem.n_variables, self._candidates()
        if not self.choosing_lag:
            return np.zeros(candidates.shape[1]), max(candidates.sum(), 1)
        lags = np.maximum(np.arange(candidates.shape[1]) // d, 1)
        pairs = self.rounds.known.allowed[:, 1:].any(axis=1).sum()
        return np.log(lags * (lags + 1.0)), max(pairs + 0.5 * candidates[:, :d].sum(), 1)

    def _candidates(self) -> Bools:
        """(effect, term): one per hypothesis, so a lag-0 pair counts once."""
        allowed = self.rounds.known.allowed.copy()
        present = self.rounds.model.within_step
        twin = allowed[:, 0].T & ~present & (present.T | np.tri(len(present), dtype=bool))
        allowed[:, 0] &= ~twin
        return allowed.reshape(self.rounds.model.forms.shape)

    def _echoes(self) -> Floats:
        """The evidence that lag-0 links can lend to links that do not exist.

        A variable that is measured with noise, or is faster than the sampling, does not screen off
        its neighbours in full. So x → y leaves a faint lagged y → x, and x – y – z a faint link
        between x and z. A long enough series makes any such trace significant.
        """
        d = self.rounds.problem.n_variables
        direct = np.where(self.rounds.model.within_step, self.rounds.strength[:, :d], 0.0)
        beside, either_way = np.zeros((d, d)), np.maximum(direct, direct.T)
        for middle in either_way[np.count_nonzero(either_way, axis=1) > 1]:
            beside = np.maximum(beside, np.minimum.outer(middle, middle))
        np.fill_diagonal(beside, 0.0)
        return _ECHO * np.hstack(
            [beside, *[np.maximum(beside, direct.T)] * self.rounds.problem.max_lag]
        )
