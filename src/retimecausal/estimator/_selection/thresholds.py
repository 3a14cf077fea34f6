"""How much evidence a link needs."""

from dataclasses import dataclass, replace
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
        misfit: For each visible variable, the share of its noise that the model should explain.
    """

    model: Model
    knowledge: Knowledge
    neg_log_p: Floats
    rate: ErrorRate
    choosing_lag: bool
    misfit: Floats | None

    def strict(self) -> Floats:
        """The −log p that each term must reach."""
        return self.nominal() + self._allowance()

    def faint(self) -> Bools:
        """(effect, term): the links that misfit could explain, if there were much of it."""
        worst = replace(self, misfit=np.full(self.model.columns.n_visible, np.inf)).strict()
        required = self.model.columns.only_lags(self.knowledge.required)
        return np.asarray(self.model.present & ~required & (self.neg_log_p < worst))

    def nominal(self) -> Floats:
        """What the error rate asks for: Bonferroni's threshold, or Benjamini and Hochberg's."""
        prior_penalty, count = self.multiplicity()
        threshold = np.log(count / self.rate.alpha) + prior_penalty
        if self.rate.control == "fdr":
            # A variable's own past nearly always passes, and must not ease the way for the rest.
            own = self.model.columns.cause == np.arange(self.model.n_variables)[:, None]
            margins = -np.sort(-(self.neg_log_p - threshold)[self._candidates() & ~own])
            passing = np.flatnonzero(margins + np.log(np.arange(1, len(margins) + 1)) >= 0)
            threshold -= np.log(passing.max(initial=0) + 1)
        threshold[self.model.columns.is_loading] = -np.log(tuning.LOADING_LEVEL)
        return threshold

    def loose(self) -> Floats:
        """A lower threshold, for the stages in which leaving a link out is the greater harm."""
        prior_penalty, count = self.multiplicity()
        tests = count / self.model.n_variables / tuning.LOOSE_FALSE_LINKS
        loose = np.log(max(tests, tuning.LOOSE_FEWEST_TESTS)) + prior_penalty
        return np.minimum(loose, self.nominal()) + self._allowance()

    def multiplicity(self) -> tuple[Floats, float]:
        """Each term's prior_penalty, and the number of tests among which the level is shared.

        While the order is sought, lag τ gets the share 1 / (τ (τ + 1)). These sum to less than 1
        however many they are, so the limit on the order does not change what is found below it.
        """
        columns, candidates = self.model.columns, self._candidates()
        # A product is the best of many pairs, each of which shares the level of one single lag.
        prior_penalty = np.zeros(columns.n_terms)
        prior_penalty[columns.n_linear :] = np.log(columns.n_lagged)
        if not self.choosing_lag:
            return prior_penalty, max(candidates[:, : columns.n_linear].sum(), 1)
        lags, visible = np.maximum(columns.lag, 1), slice(columns.n_visible)
        pairs = self.knowledge.allowed[visible, 1:, visible].any(axis=1).sum()
        count = max(pairs + 0.5 * candidates[:, visible].sum(), 1)
        return prior_penalty + np.log(lags * (lags + 1.0)), count

    def _candidates(self) -> Bools:
        """(effect, term): one per hypothesis, so a lag-0 pair counts once."""
        allowed = self.knowledge.allowed.copy()
        present = self.model.within_step
        twin = allowed[:, 0].T & ~present & (present.T | np.tri(len(present), dtype=bool))
        allowed[:, 0] &= ~twin
        return self.model.columns.from_lags(allowed) & ~self.model.columns.is_loading

    def _allowance(self) -> Floats | float:
        """(effect, term): the evidence that a flaw can lend to a link that does not exist.

        An omitted variable passes on a part of the real effects around it, in proportion to what
        it explains. So the allowance is a share of the strongest evidence at the link's two ends.
        """
        if self.misfit is None:
            return 0.0
        columns, d = self.model.columns, self.model.n_variables
        is_cross = columns.cause != np.arange(d)[:, None]
        evidence = np.where(self.model.present & is_cross, self.neg_log_p, 0.0)
        strongest = evidence.max(axis=1)
        np.maximum.at(strongest, columns.cause, evidence.max(axis=0))
        share = np.minimum(tuning.ALLOWANCE_PER_MISFIT * self.misfit, tuning.LARGEST_ALLOWANCE)
        share = np.pad(share, (0, columns.n_hidden))
        around = np.sqrt(np.outer(strongest, strongest[columns.cause]))
        return share[:, None] * around * (is_cross & ~columns.is_loading)
