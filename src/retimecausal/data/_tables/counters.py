"""Columns that count a logger's records, or repeat the time as a number."""

import numpy as np

from retimecausal.data._cells.names import RECORD, is_named
from retimecausal.data._tables.observations import Observations
from retimecausal.data._time.digits import Floats

_FEWEST_ROWS = 20


def find_counters(found: Observations) -> list[str]:
    """The variables that advance by one stride from each row to the next.

    Without a telling name, a counter must number the whole table, which an age in a panel does
    not, and must leave two variables to relate.
    """
    rows = len(found.times)
    wholes = [
        name
        for name, (_, values) in found.variables.items()
        if len(values) == rows >= _FEWEST_ROWS and values[0] % 1 == values[-1] % 1 == 0
    ]
    wholes = [
        name for name in wholes if _is_distinct(found.variables[name][1]) or is_named(name, RECORD)
    ]
    if not wholes:
        return []
    order = np.lexsort((found.times.rank(method="dense"), found.series))
    within = np.diff(found.series[order]) == 0
    counters = [n for n in wholes if _advances(np.diff(found.variables[n][1][order])[within])]
    named = [name for name in counters if is_named(name, RECORD)]
    others = [name for name in counters if name not in named]
    if not others:
        return named
    rest = [v for name, (_, v) in found.variables.items() if name not in named + others]
    return named + others if sum(len(v) > 0 and np.ptp(v) > 0 for v in rest) > 1 else named


def _advances(moves: Floats) -> bool:
    if max(np.sum(moves > 0), np.sum(moves < 0)) <= 0.95 * len(moves):
        return False
    return bool(np.mean(moves == np.median(moves)) > 0.5)


def _is_distinct(values: Floats) -> bool:
    ordered = np.sort(values)
    return bool((ordered[1:] != ordered[:-1]).all())
