"""Responses that are spread over many lags: one test of a window's mean for many weak ones."""

from dataclasses import replace

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.columns import ABSENT
from retimecausal.estimator._search.search import Search


def doubling_windows(max_lag: int) -> tuple[tuple[int, int], ...]:
    """Lags 2–3, 4–7, 8–15 and so on. A lone last lag joins the window before it."""
    firsts = [2**k for k in range(1, max_lag.bit_length()) if 2**k < max_lag]
    return tuple(zip(firsts, [first - 1 for first in firsts[1:]] + [max_lag], strict=False))


def admit(search: Search) -> None:
    option, old = search.settings.long_delays, search.model.columns
    windows = doubling_windows(old.max_lag)
    if option is False or len(windows) < (2 if option == "auto" else 1):
        return
    columns = replace(old, windows=windows)
    model = search.tested.with_columns(columns)
    trial = search.fork(model)
    # A few faint lags that stand in for a window would keep it from passing.
    faint = trial.neg_log_p < trial.strict() + tuning.CLEAR_MARGIN
    faint &= (columns.lag >= windows[0][0]) & ~columns.only_lags(trial.knowledge.required)
    model.forms[faint], model.weights[faint] = ABSENT, 0.0
    if option == "auto":
        pooled, forms = slice(columns.n_lagged, columns.n_linear), trial.model.forms
        needed = np.where(trial.testable(), trial.strict(), np.inf)[:, pooled]
        tests = search.for_each_equation(lambda i, found: found.test(forms[i], pooled)[0], columns)
        if not (tests > needed[: len(tests)]).any():
            return
    trial.explore("long delays")
    search.adopt(trial)
