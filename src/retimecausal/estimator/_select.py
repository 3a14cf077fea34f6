"""The S-step: add and drop the terms of one equation, by their tests."""

from dataclasses import dataclass

import numpy as np

from retimecausal.estimator._evidence import Evidence, surprise
from retimecausal.estimator._model import ABSENT, CURVED, LINEAR, active_columns
from retimecausal.estimator._types import Bools, Floats, Ints

# A link that is there anyway is allowed its curve at this level: a curve that is wrongly left out
# leaves a pattern in the residuals, for other terms to be blamed for.
_CURVE_ENTERS, _CURVE_STAYS = -np.log([0.002, 0.02])
_WORTH_A_TRY = -np.log(0.02)


@dataclass(frozen=True)
class Rules:
    """The rules for one equation in one round.

    Attributes:
        addable: (lag, cause): the terms that may enter.
        bar: For each term, the −log p that it must reach; −∞ for one that is required.
        moves: How many times terms may enter.
    """

    addable: Bools
    bar: Floats
    moves: int


def select(evidence: Evidence, forms: Ints, rules: Rules) -> tuple[Ints, Floats]:
    """Search stepwise from ``forms``. Return the new forms, and each term's −log p given those."""
    untried = rules.addable.ravel() & (forms == ABSENT)
    strength, curve = evidence.test(forms)
    if (strength < rules.bar)[forms != ABSENT].any():
        forms = _pruned(evidence, forms, rules.bar)
        strength, curve = evidence.test(forms)
    for _ in range(rules.moves):
        if len(active_columns(forms)) >= len(evidence.sketch) / 3:
            break
        trial = _with_best_term(evidence, forms, untried, rules, strength, curve)
        if np.array_equal(trial, forms):
            trial = _with_best_cause(evidence, forms, untried, rules)
        if np.array_equal(trial, forms):
            break
        forms = trial
        strength, curve = evidence.test(forms)
    forms = np.where((forms == CURVED) & (curve < _CURVE_STAYS), LINEAR, forms)
    if rules.moves and rules.addable.any():
        forms[(forms == LINEAR) & (curve > _CURVE_ENTERS)] = CURVED
    return forms, strength


def _with_best_term(
    evidence: Evidence, forms: Ints, untried: Bools, rules: Rules, strength: Floats, curve: Floats
) -> Ints:
    """Let the best absent term in on trial, even if it is short of the bar.

    If it then outdoes a term that was there, the two have swapped: that is how a link at the wrong
    lag gets put right.
    """
    best = int(np.argmax(np.where(untried, strength - rules.bar, -np.inf)))
    if not untried[best] or strength[best] < _WORTH_A_TRY:
        return forms
    trial, untried[best] = forms.copy(), False
    trial[best] = CURVED if curve[best] > _CURVE_ENTERS else LINEAR
    return _pruned(evidence, trial, rules.bar)


def _with_best_cause(evidence: Evidence, forms: Ints, untried: Bools, rules: Rules) -> Ints:
    """Let in all the absent lags of one cause, if together they pass.

    Where the change of a slow cause matters and its level does not, no one lag shows it.
    """
    absent = rules.addable & (forms == ABSENT).reshape(rules.addable.shape)
    terms = np.where(absent, np.arange(absent.size).reshape(absent.shape), -1).T
    terms = terms[(absent.sum(axis=0) > 1) & untried.reshape(absent.shape).any(axis=0)]
    if not len(terms):
        return forms
    bars = np.where(terms >= 0, rules.bar[terms], np.inf).min(axis=1)
    margins = surprise(*evidence.pooled(forms, terms)) - bars
    if margins.max() < 0:
        return forms
    trial, best = forms.copy(), terms[np.argmax(margins)]
    trial[best[best >= 0]], untried[best[best >= 0]] = LINEAR, False
    return _pruned(evidence, trial, rules.bar)


def _pruned(evidence: Evidence, forms: Ints, bar: Floats) -> Ints:
    """Drop the weakest term for as long as it is short of the bar."""
    forms = forms.copy()
    while len(present := np.flatnonzero(forms)):
        margins = evidence.test(forms, present)[0] - bar[present]
        if margins.min() >= 0:
            break
        forms[present[np.argmin(margins)]] = ABSENT
    return forms
