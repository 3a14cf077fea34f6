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

_CURVE_ENTERS, _WORTH_A_TRY = -np.log([tuning.CURVE_LEVEL, tuning.TRIAL_LEVEL])


@dataclass(frozen=True)
class Rules:
    """The rules for one equation in one round.

    Attributes:
        addable: The terms that may enter.
        threshold: For each term, the −log p that it must reach; −∞ for one that is required.
        moves: How many times terms may enter.
        effect: Whose equation it is.
    """

    addable: Bools
    threshold: Floats
    moves: int
    effect: int


def select(evidence: Evidence, forms: Ints, rules: Rules) -> tuple[Ints, Floats]:
    """Search stepwise from ``forms``. Return the new forms, and each term's −log p given those."""
    untried = rules.addable & (forms == ABSENT)
    neg_log_p, curve = evidence.test(forms)
    if (neg_log_p < rules.threshold)[forms != ABSENT].any():
        forms = _pruned(evidence, forms, rules)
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
    forms = np.where((forms == CURVED) & (curve < _WORTH_A_TRY), LINEAR, forms)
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
    return _pruned(evidence, trial, rules)


def _with_best_cause(evidence: Evidence, forms: Ints, untried: Bools, rules: Rules) -> Ints:
    """Let in two neighbouring lags of one cause, or all its absent ones, if together they pass.

    Where the change of a slow cause matters and its level does not, no one lag shows it.
    """
    columns, d = evidence.columns, evidence.columns.n_variables
    absent = (rules.addable & (forms == ABSENT))[: columns.n_lagged].reshape(-1, d)
    is_untried = untried[: columns.n_lagged].reshape(absent.shape)
    terms = np.where(absent, np.arange(absent.size).reshape(absent.shape), -1)
    pairs = np.dstack([terms[:-1], terms[1:]])[is_untried[:-1] & is_untried[1:]]
    # As in Granger's test, the effect's own past may have to reach as far back.
    own = terms[pairs[:, 1] // d, rules.effect]
    blocks = np.column_stack([pairs, own])[(own >= 0) & (own != pairs[:, 1])]
    wholes = terms.T[(absent.sum(axis=0) > 2) & is_untried.any(axis=0)]
    options = [
        _best_group(evidence, forms, group, rules)
        for group in (pairs, blocks, wholes)
        if len(group)
    ]
    margin, best = max(options, key=lambda option: option[0], default=(-1.0, terms))
    if margin < 0:
        return forms
    trial = forms.copy()
    trial[best], untried[best] = LINEAR, False
    return _pruned(evidence, trial, rules)


def _best_group(evidence: Evidence, forms: Ints, terms: Ints, rules: Rules) -> tuple[float, Ints]:
    """By how much the best row of ``terms`` passes, and its terms; -1 is no term."""
    thresholds = np.where(terms >= 0, rules.threshold[terms], np.inf).min(axis=1)
    margins = chi2_neg_log_p(*evidence.pooled(forms, terms)) - thresholds
    best = terms[np.argmax(margins)]
    return float(margins.max()), best[best >= 0]


def _pruned(evidence: Evidence, forms: Ints, rules: Rules) -> Ints:
    """Drop the weakest term for as long as it is short of the threshold.

    The effect's own past is also a control. It gets the benefit of the doubt if a link needs it.
    """
    forms, threshold = forms.copy(), rules.threshold.copy()
    is_own = evidence.columns.cause == rules.effect
    while len(present := np.flatnonzero(forms)):
        tests = evidence.test(forms, present)[0]
        margins = tests - threshold[present]
        if margins.min() >= 0:
            break
        weakest, links = present[margins.argmin()], present[(margins >= 0) & ~is_own[present]]
        form, forms[weakest] = forms[weakest], ABSENT
        is_control = is_own[weakest] and np.isfinite(threshold[weakest]) and len(links)
        if is_control and tests[margins.argmin()] > _WORTH_A_TRY:
            # A link that merely hovers at its threshold does not count.
            needed = threshold[links] - _WORTH_A_TRY / 2
            if (evidence.test(forms, links)[0] < needed).any():
                forms[weakest], threshold[weakest] = form, _WORTH_A_TRY
    return forms
