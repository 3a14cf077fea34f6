"""Responses that are spread over many lags: one test of a window's mean for many weak ones."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._parts.part import Move, Part
from retimecausal.estimator._search.search import Search


class LongDelays(Part):
    option, name = "long_delays", "long delays"

    def held(self, search: Search) -> list[str]:
        columns = search.model.columns
        return [self.name] * bool(search.model.forms[:, columns.n_lagged : columns.n_linear].any())

    def additions(self, search: Search) -> Iterator[Move]:
        old, required = search.model.columns, self.is_required(search)
        if old.windows:
            yield Move(self.name)
            return
        if len(windows := doubling_windows(old.max_lag)) < (1 if required else 2):
            yield Move(self.name, obstacle="the largest lag is too short")
            return
        columns = replace(old, windows=windows)
        trial = search.fork(search.model.with_columns(columns))
        # A few faint lags that stand in for a window would keep it from passing.
        faint = trial.neg_log_p < tuning.CLEAR_LINK
        faint &= (columns.lag >= windows[0][0]) & ~columns.only_lags(trial.knowledge.required)
        trial.model.drop(faint & ~columns.is_loading)
        pooled, forms = slice(columns.n_lagged, columns.n_linear), trial.model.forms
        needed = np.where(trial.testable(), trial.strict(), np.inf)[: old.n_visible, pooled]
        tests = search.for_each_equation(lambda i, found: found.test(forms[i], pooled)[0], columns)
        promise = float((tests - needed).max(axis=1).clip(0.0).sum())
        yield Move(self.name, lambda: trial, promise) if required or promise else Move(self.name)

    def removals(self, search: Search) -> Iterator[Move]:
        model = search.model
        yield Move(
            self.name,
            lambda: search.fork(model.with_columns(replace(model.columns, windows=()))),
            adds=False,
        )


def doubling_windows(max_lag: int) -> tuple[tuple[int, int], ...]:
    """Lags 2–3, 4–7, 8–15 and so on. A lone last lag joins the window before it."""
    firsts = [2**k for k in range(1, max_lag.bit_length()) if 2**k < max_lag]
    return tuple(zip(firsts, [first - 1 for first in firsts[1:]] + [max_lag], strict=False))
