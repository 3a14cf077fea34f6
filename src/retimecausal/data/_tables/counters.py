"""Columns that count a logger's records, or repeat the time as a number."""

import numpy as np

from retimecausal.data._tables.names import RECORD, is_named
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
    if not wholes:
        return []
    order = np.lexsort((found.times.rank(method="dense"), found.series))
    within = np.diff(found.series[order]) == 0
    named, others = [], []
    for name in wholes:
        values = found.variables[name][1]
        if _advances(np.diff(values[order])[within]):
            if is_named(name, RECORD):
                named.append(name)
            elif len(np.unique(values)) == rows:
                others.append(name)
    if not others:
        return named
    rest = [v for name, (_, v) in found.variables.items() if name not in named + others]
    return named + others if sum(len(v) > 0 and np.ptp(v) > 0 for v in rest) > 1 else named


def _advances(moves: Floats) -> bool:
    if max(np.sum(moves > 0), np.sum(moves < 0)) <= 0.95 * len(moves):
        return False
    return bool(np.mean(moves == np.median(moves)) > 0.5)
