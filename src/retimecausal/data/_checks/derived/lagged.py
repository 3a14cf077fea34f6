"""Columns that follow from one other and its past: lagged copies, changes, running sums."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from retimecausal.data._checks.derived.evidence import COARSE, FINE, Evidence, spread, times
from retimecausal.data._checks.rounding import Floats
from retimecausal.data._correlation import correlations

Past = Callable[[int], Floats]
"""The source, so many steps before."""

_LAGS = (*range(1, 15), 24, 28, 30, 48, 52)
_SEASONS = (2, 3, 4, 7, 12, 24, 52)
_WINDOWS = (2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 20, 24, 28, 30)
_MOST_SOURCES = 3
_MANY_VARIABLES = 300


@dataclass(frozen=True)
class Form:
    """A way to compute one column from another.

    Attributes:
        text: The formula, with ``{0}`` for the source.
        value: Its result.
        gain: The most by which it magnifies an error in the source.
        scales: The factors that may go with it; any, if empty.
        inverse: The formula of the source, if that may be the derived one.
    """

    text: str
    value: Callable[[Past], Floats]
    gain: Callable[[Past], Floats | float] = lambda x: 1.0
    scales: tuple[float, ...] = (1,)
    inverse: str = ""


def _lag(k: int) -> Form:
    return Form(f"{{0}}[t-{k}]", lambda x: x(k), inverse=f"{{0}}[t+{k}]")


def _change(k: int) -> Form:
    return Form(f"({{0}}[t] - {{0}}[t-{k}])", lambda x: x(0) - x(k), lambda x: 2)


def _mean(first: int, last: int) -> Form:
    ends = " to ".join(f"{{0}}[t{-k:+d}]".replace("+0", "") for k in (last, first))
    lags = range(first, last + 1)
    return Form(f"mean({ends})", lambda x: np.mean([*map(x, lags)], axis=0), scales=(1, len(lags)))


def _relative(x: Past) -> Floats:
    return (np.abs(x(0)) + np.abs(x(1))) / np.minimum(np.abs(x(0)), np.abs(x(1))) ** 2


_RUNNING = "the running sum of {0}"
_STEP = Form("({0}[t] - {0}[t-1])", lambda x: x(0) - x(1), lambda x: 2, (), _RUNNING)
_USUAL = [_lag(1), _STEP]
_FORMS = [
    *_USUAL,
    *map(_lag, _LAGS[1:]),
    *map(_change, _SEASONS),
    Form("({0}[t+1] - {0}[t])", lambda x: x(-1) - x(0), lambda x: 2, inverse=_RUNNING),
    Form(
        "({0}[t] - {0}[t-1], or {0}[t] where that starts again)",
        lambda x: np.where(x(0) < x(1), x(0), x(0) - x(1)),
        lambda x: 2,
        inverse=f"{_RUNNING}, which starts again now and then",
    ),
    Form("({0}[t] / {0}[t-1] - 1)", lambda x: x(0) / x(1) - 1, _relative, (1, 100)),
    Form(
        "log({0}[t] / {0}[t-1])",
        lambda x: np.log(x(0) / x(1)),
        lambda x: 1 / np.abs(x(0)) + 1 / np.abs(x(1)),
        (1, 100, 400, 1200),
    ),
    Form("log({0})", lambda x: np.log(x(0)), lambda x: 1 / np.abs(x(0)), (1, 1 / np.log(10), 100)),
    *(_mean(0, window - 1) for window in _WINDOWS),
    *(_mean(-half, half) for half in (1, 2, 3)),
]


def find_lagged(evidence: Evidence) -> Iterator[str]:
    sources, everywhere = evidence.sources, np.arange(len(evidence.data.values))
    sample: Past = cache(lambda lag: evidence.past(lag, evidence.rows)[:, sources])
    spreads = spread(sample(0))
    # With a trend, a variable is much like its neighbour at any lag.
    least = 1 - (2 * COARSE * evidence.innovations[sources] / spreads) ** 2
    for form in _FORMS if len(sources) <= _MANY_VARIABLES else _USUAL:
        values = form.value(sample)
        alike = correlations(sample(0), np.where(np.isfinite(values), values, np.nan)) ** 2
        np.fill_diagonal(alike, 0)
        for at in np.flatnonzero(alike.max(axis=1) > least):
            best = np.argsort(-alike[at])[:_MOST_SOURCES]
            for k in best[alike[at, best] > least[at]]:
                j, source = sources[at], sources[k]
                if evidence.usable[j] and _is_near(
                    form, sample(0)[:, at], values[:, k], evidence, j
                ):
                    past = cache(partial(evidence.past, rows=everywhere, column=source))
                    yield from _try(evidence, form, j, source, past)


def _is_near(form: Form, column: Floats, value: Floats, evidence: Evidence, j: int) -> bool:
    """Whether the sample bears the formula out in size too, and not only in shape."""
    errors = (np.abs(column - scale * value) for scale in form.scales)
    shares = (np.sum(e < evidence.innovations[j]) / np.sum(np.isfinite(e)) for e in errors)
    return not form.scales or any(share > 0.9 for share in shares)


def _try(evidence: Evidence, form: Form, j: int, source: int, past: Past) -> list[str]:
    column, value, names = evidence.data.values[:, j], form.value(past), evidence.data.names
    known = np.isfinite(column) & np.isfinite(value)
    fitted = float(column[known] @ value[known] / (value[known] @ value[known]))
    slack = form.gain(past) * evidence.units[source] / 2
    tries = [(scale, COARSE) for scale in form.scales or (1, -1)] + [(fitted, FINE)] * (
        not form.scales
    )
    for scale, most in tries:
        if not evidence.follows(j, scale * value, abs(scale) * slack, most=most):
            continue
        if form.inverse and _is_the_other_way(evidence, form, j, source):
            return evidence.derived(source, times(1 / scale, form.inverse.format(names[j])))
        if not evidence.usable[source] and form.inverse:
            return []  # The source may have been left out for this very column.
        text = times(scale, form.text.format(names[source]))
        return evidence.derived(j, text[1:-1] if text[0] == "(" else text)
    return []


def _is_the_other_way(evidence: Evidence, form: Form, j: int, source: int) -> bool:
    """A change and its level, or a running sum and its terms? A lag, or a lead?"""
    column, other = evidence.data.values[:, [j, source]].T
    first = np.flatnonzero((evidence.data.positions == 0) & ~np.isnan(other))
    if not form.inverse.startswith(_RUNNING):
        # A shift leaves a lag without its start, and a lead without its end.
        last = np.cumsum(evidence.data.lengths) - 1
        by_cells = np.isnan(other[last]).all() and not np.isnan(column[first]).all()
    elif len(first) and np.isnan(column[first]).all():
        by_cells = False
    elif len(first) and column[first].any() and np.allclose(column[first], other[first]):
        by_cells = True
    else:
        # A running sum wanders off, and a level stays near its mean.
        moves = np.diff(other)[evidence.data.positions[1:] > 0]
        by_cells = np.nanstd(other) > 3 * np.nanstd(moves) or np.nanmin(column) >= 0
    own, others = evidence.suspicion(j, [source]), evidence.suspicion(source, [j])
    return bool(by_cells) if own == others else others > own
