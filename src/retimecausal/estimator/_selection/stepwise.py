"""The S-step: add and drop the terms of one equation, by their tests."""

from dataclasses import dataclass

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.columns import (
    ABSENT,
    CURVED,
    LINEAR,
)
from retimecausal.estimator._selection.evidence import Evidence, chi2_neg_log_p
from retimecausal.estimator._types import Bools, Floats, Ints

_CURVE_ENTERS, _CURVE_STAYS = -np.log([tuning.CURVE_ENTERS_LEVEL, tuning.CURVE_STAYS_LEVEL])
_WORTH_A_TRY = -np.log(tuning.TRIAL_LEVEL)


@dataclass(frozen=True)
class Rules:
    """The rules for one equation in one round.

    Attributes:
        addable: The terms that may enter.
        threshold: For each term, the −log p that it must reach; −∞ for one that is required.
        moves: How many times terms may enter.
    """

    addable: Bools
    threshold: Floats
    moves: int


def select(evidence: Evidence, forms: Ints, rules: Rules) -> tuple[Ints, Floats]:
    """Search stepwise from ``forms``. Return the new forms, and each term's −log p given those."""
    untried = rules.addable & (forms == ABSENT)
    neg_log_p, curve = evidence.test(forms)
    if (neg_log_p < rules.threshold)[forms != ABSENT].any():
        forms = _pruned(evidence, forms, rules.threshold)
        neg_log_p, curve = evidence.test(forms)
    for _ in range(rules.moves):
        if len(evidence.columns.active(forms)) >= evidence.n_rows / tuning.ROWS_PER_COLUMN:
            break
        trial = _with_best_term(evidence, forms, untried, rules, neg_log_p, curve)
        if np.array_equal(trial, forms):
            trial = _with_best_cause(evidence, forms, untried, rules)
        if np.array_equal(trial, forms):
            break
        forms = trial
        neg_log_p, curve = evidence.test(forms)
    forms = np.where((forms == CURVED) & (curve < _CURVE_STAYS), LINEAR, forms)
    if rules.moves and rules.addable.any():
        forms[(forms == LINEAR) & (curve > _CURVE_ENTERS)] = CURVED
    return forms, neg_log_p


def _with_best_term(
    evidence: Evidence, forms: Ints, untried: Bools, rules: Rules, neg_log_p: Floats, curve: Floats
) -> Ints:
    """Let the best absent term in on trial, even if it is short of the threshold.

    If it then outdoes a term that was there, the two have swapped: that is how a link at the wrong
    lag gets put right.
    """
    best = int(np.argmax(np.where(untried, neg_log_p - rules.threshold, -np.inf)))
    if not untried[best] or neg_log_p[best] < _WORTH_A_TRY:
        return forms
    trial, untried[best] = forms.copy(), False
    trial[best] = CURVED if curve[best] > _CURVE_ENTERS else LINEAR
    return _pruned(evidence, trial, rules.threshold)


def _with_best_cause(evidence: Evidence, forms: Ints, untried: Bools, rules: Rules) -> Ints:
    """Let in all the absent lags of one cause, if together they pass.

    Where the change of a slow cause matters and its level does not, no one lag shows it.
    """
    columns = evidence.columns
    absent = (rules.addable & (forms == ABSENT))[: columns.n_lagged].reshape(
        -1, columns.n_variables
    )
    is_untried = untried[: columns.n_lagged].reshape(absent.shape)
    terms = np.where(absent, np.arange(absent.size).reshape(absent.shape), -1).T
    terms = terms[(absent.sum(axis=0) > 1) & is_untried.any(axis=0)]
    if not len(terms):
        return forms
    thresholds = np.where(terms >= 0, rules.threshold[terms], np.inf).min(axis=1)
    margins = chi2_neg_log_p(*evidence.pooled(forms, terms)) - thresholds
    if margins.max() < 0:
        return forms
    trial, best = forms.copy(), terms[np.argmax(margins)]
    trial[best[best >= 0]], untried[best[best >= 0]] = LINEAR, False
    return _pruned(evidence, trial, rules.threshold)


def _pruned(evidence: Evidence, forms: Ints, threshold: Floats) -> Ints:
    """Drop the weakest term for as long as it is short of the threshold."""
    forms = forms.copy()
    while len(present := np.flatnonzero(forms)):
        margins = evidence.test(forms, present)[0] - threshold[present]
        if margins.min() >= 0:
            break
        forms[present[np.argmin(margins)]] = ABSENT
    return forms
