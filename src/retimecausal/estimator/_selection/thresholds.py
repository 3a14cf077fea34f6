"""How much evidence a link needs."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.columns import CURVED
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.knowledge import Knowledge
from retimecausal.estimator._model.splines import N_CURVES
from retimecausal.estimator._types import Bools, Floats

CURVE_PRICE = float(special.chdtri(N_CURVES, tuning.CURVE_LEVEL)) / 2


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
        """The −log p that each term must reach, by Bonferroni or by Benjamini and Hochberg."""
        prior_penalty, count = self.multiplicity()
        threshold = np.log(count / self.rate.alpha) + prior_penalty
        if self.rate.control == "fdr":
            # A variable's own past nearly always passes, and must not ease the way for the rest.
            own = self.model.columns.cause == np.arange(self.model.n_variables)[:, None]
            margins = -np.sort(-(self.neg_log_p - threshold)[self._candidates() & ~own])
            passing = np.flatnonzero(margins + np.log(np.arange(1, len(margins) + 1)) >= 0)
            threshold -= np.log(passing.max(initial=0) + 1)
        return self._with_loadings(threshold)

    def loose(self) -> Floats:
        """For choosing the model, when leaving a link out is the greater harm.

        It is the same for all the models of a problem, whatever their parts.
        """
        columns = self.model.columns
        tests = columns.n_visible * (1.5 if self.choosing_lag else columns.max_lag + 0.5)
        loose = np.log(tests / tuning.LOOSE_FALSE_LINKS) + self.multiplicity()[0]
        return self._with_loadings(loose)

    def price(self) -> float:
        """The log-likelihood that the present terms had to earn to pass the `loose` threshold."""
        forms = self.model.forms[: self.model.columns.n_visible]
        lines = np.count_nonzero(forms, axis=0) @ as_gain(self.loose())
        return float(lines + np.count_nonzero(forms == CURVED) * CURVE_PRICE)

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

    def _with_loadings(self, thresholds: Floats) -> Floats:
        """A loading is no finding, and one that is left out makes false links."""
        columns = self.model.columns
        own = np.log(np.maximum(columns.lag, 1) ** 2 / tuning.LOADING_LEVEL)
        return np.where(columns.is_loading, own, thresholds)

    def _candidates(self) -> Bools:
        """(effect, term): one per hypothesis, so a lag-0 pair counts once."""
        allowed = self.knowledge.allowed.copy()
        present = self.model.within_step
        twin = allowed[:, 0].T & ~present & (present.T | np.tri(len(present), dtype=bool))
        allowed[:, 0] &= ~twin
        return self.model.columns.from_lags(allowed) & ~self.model.columns.is_loading


def as_gain(neg_log_p: Floats) -> Floats:
    """The log-likelihood ratio of one parameter whose test has this −log p."""
    return np.asarray(special.ndtri_exp(-np.maximum(neg_log_p, 0.0) - np.log(2)) ** 2 / 2)
