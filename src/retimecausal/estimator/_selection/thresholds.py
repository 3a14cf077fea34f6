"""How much evidence a link needs."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.knowledge import Knowledge
from retimecausal.estimator._types import Bools, Floats


class ErrorRate(NamedTuple):
    """What the user asks to be controlled, and at which level."""

    control: Literal["fdr", "fwer"]
    alpha: float


@dataclass(frozen=True)
class Thresholds:
    """The thresholds for the next round, which depend on what the last one found.

    Attributes:
        neg_log_p: (effect, term), from the last round.
        choosing_lag: Whether the model's ``max_lag`` is only a limit on the order.
    """

    model: Model
    knowledge: Knowledge
    neg_log_p: Floats
    rate: ErrorRate
    choosing_lag: bool

    def strict(self) -> Floats:
        """The −log p that each term must reach: Bonferroni's, or Benjamini and Hochberg's."""
        prior_penalty, count = self.multiplicity()
        threshold = np.log(count / self.rate.alpha) + prior_penalty
        if self.rate.control == "fdr":
            # A variable's own past nearly always passes, and must not ease the way for the rest.
            own = self.model.columns.cause == np.arange(self.model.n_variables)[:, None]
            margins = -np.sort(-(self.neg_log_p - threshold)[self._candidates() & ~own])
            passing = np.flatnonzero(margins + np.log(np.arange(1, len(margins) + 1)) >= 0)
            threshold -= np.log(passing.max(initial=0) + 1)
        return np.maximum(threshold, self._echoes())

    def loose(self) -> Floats:
        """A lower threshold, for the stages in which leaving a link out is the greater harm."""
        prior_penalty, count = self.multiplicity()
        tests = count / self.model.n_variables / tuning.LOOSE_FALSE_LINKS
        loose = np.log(max(tests, tuning.LOOSE_FEWEST_TESTS)) + prior_penalty
        return np.minimum(loose, self.strict())

    def multiplicity(self) -> tuple[Floats, float]:
        """Each term's prior_penalty, and the number of tests among which the level is shared.

        While the order is sought, lag τ gets the share 1 / (τ (τ + 1)). These sum to less than 1
        however many they are, so the limit on the order does not change what is found below it.
        """
        d, candidates = self.model.n_variables, self._candidates()
        if not self.choosing_lag:
            return np.zeros(candidates.shape[1]), max(candidates.sum(), 1)
        lags = np.maximum(self.model.columns.lag, 1)
        pairs = self.knowledge.allowed[:, 1:].any(axis=1).sum()
        return np.log(lags * (lags + 1.0)), max(pairs + 0.5 * candidates[:, :d].sum(), 1)

    def _candidates(self) -> Bools:
        """(effect, term): one per hypothesis, so a lag-0 pair counts once."""
        allowed = self.knowledge.allowed.copy()
        present = self.model.within_step
        twin = allowed[:, 0].T & ~present & (present.T | np.tri(len(present), dtype=bool))
        allowed[:, 0] &= ~twin
        return self.model.columns.from_lags(allowed)

    def _echoes(self) -> Floats:
        """The evidence that lag-0 links can lend to links that do not exist.

        A variable that is measured with noise, or is faster than the sampling, does not screen off
        its neighbours in full. So x → y leaves a faint lagged y → x, and x – y – z a faint link
        between x and z. A long enough series makes any such trace significant.
        """
        d = self.model.n_variables
        direct = np.where(self.model.within_step, self.neg_log_p[:, :d], 0.0)
        beside, either_way = np.zeros((d, d)), np.maximum(direct, direct.T)
        for middle in either_way[np.count_nonzero(either_way, axis=1) > 1]:
            beside = np.maximum(beside, np.minimum.outer(middle, middle))
        np.fill_diagonal(beside, 0.0)
        return tuning.ECHO_SHARE * np.hstack(
            [beside, *[np.maximum(beside, direct.T)] * self.model.columns.max_lag]
        )
