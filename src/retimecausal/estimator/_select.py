"""The S-step: add and drop the terms of one equation, by their tests."""

from dataclasses import dataclass

import numpy as np

from retimecausal.estimator._evidence import Evidence
from retimecausal.estimator._model import ABSENT, CURVED, LINEAR, active_columns
from retimecausal.estimator._types import Bools, Floats, Ints

# A link that is there anyway is allowed its curve at this level: a curve that is wrongly left out
# leaves a pattern in the residuals, for other terms to be blamed for.
_CURVE_ENTERS, _CURVE_STAYS = -np.log([0.002, 0.02])
_WORTH_A_TRY = -np.log(0.02)


@dataclass(frozen=True)
class Rules:
    """The rules for one equation in one round; each array has an entry per term.

    Attributes:
        addable: The terms that may enter.
        bar: The −log p that a term must reach; −∞ for one that is required.
        moves: How many terms may enter.
    """

    addable: Bools
    bar: Floats
    moves: int


def select(evidence: Evidence, forms: Ints, rules: Rules) -> tuple[Ints, Floats]:
    """Search stepwise from ``forms``. Return the new forms, and each term's −log p given those.

    The best absent term enters on trial even if it is short of the bar. If it then outdoes a term
    that was there, the two have swapped: that is how a link at the wrong lag gets put right.
    """
    forms, untried = forms.copy(), rules.addable & (forms == ABSENT)
    tests = _prune(evidence, forms, rules.bar)
    for _ in range(rules.moves):
        strength, curve = tests
        # Rounded, so that of two columns that cannot be told apart the first is taken.
        margin = np.where(untried, strength - rules.bar, -np.inf).astype(np.float32)
        best = int(np.argmax(margin))
        full = len(active_columns(forms)) >= evidence.n_blocks / 3
        if full or not untried[best] or strength[best] < _WORTH_A_TRY:
            break
        before = forms.copy()
        forms[best], untried[best] = CURVED if curve[best] > _CURVE_ENTERS else LINEAR, False
        trial = _prune(evidence, forms, rules.bar, before, tests)
        if np.array_equal(forms, before):
            break
        tests = trial
    strength, curve = tests
    if rules.moves:
        forms[(forms == LINEAR) & (curve > _CURVE_ENTERS)] = CURVED
    forms[(forms == CURVED) & (curve < _CURVE_STAYS)] = LINEAR
    return forms, strength


def _prune(
    evidence: Evidence,
    forms: Ints,
    bar: Floats,
    known: Ints | None = None,
    known_tests: tuple[Floats, Floats] | None = None,
) -> tuple[Floats, Floats]:
    """Drop, in place, the weakest term for as long as it is short of the bar."""
    while True:
        if known_tests is not None and known is not None and np.array_equal(forms, known):
            return known_tests
        tests = evidence.test(forms)
        margin = np.where(forms != ABSENT, tests[0] - bar, np.inf)
        if margin.min() >= 0:
            return tests
        forms[np.argmin(margin)] = ABSENT
