"""Links that bend."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.columns import CURVED
from retimecausal.estimator._parts.part import Move, Part
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._selection.evidence import chi2_neg_log_p

TOO_FEW_ROWS = "causes and effects were too seldom read together"


class Curves(Part):
    option, name = "mechanism", "curves"

    def held(self, search: Search) -> list[str]:
        return [self.name] * (CURVED in search.model.forms)

    def additions(self, search: Search) -> Iterator[Move]:
        if search.model.columns.curved:
            yield Move(self.name)
        elif self.is_required(search):
            yield Move(self.name, lambda: with_curves(search, True))
        elif are_rows_scarce(search):
            yield Move(self.name, obstacle=TOO_FEW_ROWS)
        else:
            promise, within_step = _promise(search)
            move = Move(self.name, lambda: with_curves(search, True, within_step), promise)
            yield move if promise > 0 else Move(self.name)

    def removals(self, search: Search) -> Iterator[Move]:
        yield Move(self.name, lambda: with_curves(search, False), adds=False)


def with_curves(search: Search, curved: bool, lag_zero: bool = False) -> Search:
    model = search.model.copy()
    model.columns = replace(model.columns, curved=curved)
    model.straighten()
    trial = search.fork(model)
    trial.lag_zero |= lag_zero
    return trial


def are_rows_scarce(search: Search) -> bool:
    return bool(search.problem.sample_sizes.max() < tuning.FEWEST_ROWS_FOR_CURVES)


def _promise(search: Search) -> tuple[float, bool]:
    """Positive if one candidate's curve stands out, or those of the present links do together.

    It also tells whether one stands out at lag 0, where a line may show nothing.
    """
    model, visible = search.model, slice(search.problem.n_visible)
    columns = replace(model.columns, curved=True)
    curves = np.array(search.for_each_equation(lambda i, e: e.test(model.forms[i])[1], columns))
    present = curves[model.present[visible] & ~columns.is_loading]
    together = chi2_neg_log_p(2 * present.sum(keepdims=True), np.array([2 * len(present)]))[0]
    prior_penalty, count = search.thresholds.multiplicity()
    margins = np.where(search.testable()[visible], curves - prior_penalty - np.log(count), -np.inf)
    margins += (level := np.log(tuning.SCREEN_LEVEL))
    promise = max(margins.max(axis=1).clip(0.0).sum(), together + level)
    return float(promise), bool((margins[:, : model.n_variables] > 0).any())
