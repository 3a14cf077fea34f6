"""Links that bend."""

from dataclasses import replace

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.columns import CURVED
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._selection.evidence import chi2_neg_log_p


def admit(search: Search) -> None:
    if search.settings.mechanism == "nonlinear" or are_needed(search):
        allow(search, True)
        search.explore("nonlinear", slack=tuning.LITTLE_SLACK)


def reconsider(search: Search) -> None:
    """Go back to the linear model, whose tests are sharper, if no link has kept a curve."""
    model = search.model
    if search.settings.mechanism == "auto" and model.columns.curved and CURVED not in model.forms:
        allow(search, False)
        search.select()


def allow(search: Search, curved: bool) -> None:
    search.model.columns = replace(search.model.columns, curved=curved)


def are_needed(search: Search) -> bool:
    """Whether one candidate's curve stands out, or those of the present links do together."""
    columns, tested = search.model.columns, search.tested
    scarce = search.problem.sample_sizes.max() < tuning.FEWEST_ROWS_FOR_CURVES
    if columns.curved or scarce or search.settings.mechanism != "auto":
        return False
    curved = replace(columns, curved=True)
    curves = np.array(search.for_each_equation(lambda i, e: e.test(tested.forms[i])[1], curved))
    visible = slice(columns.n_visible)
    present = curves[tested.present[visible] & ~columns.is_loading]
    together = chi2_neg_log_p(2 * present.sum(keepdims=True), np.array([2 * len(present)]))[0]
    prior_penalty, count = search.thresholds.multiplicity()
    best = np.max(curves - prior_penalty, where=search.testable()[visible], initial=0.0) - np.log(
        count
    )
    return bool(max(best, together) > -np.log(tuning.RICHER_MODEL_LEVEL))
