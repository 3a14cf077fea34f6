"""The labels that tell apart the rows of one time, and which of them names the variable."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from retimecausal._errors import InputError
from retimecausal.data._cells.names import (
    ID,
    QUANTITY,
    REMARK,
    SESSION,
    VARIABLE,
    WHERE,
    is_named,
)
from retimecausal.data._tables.columns import Columns
from retimecausal.data._wording import listed, option

_MOST_KEYS = 4
_MOST_LABELS = 10
_REPEATING = 0.2
_CLEARLY = 2
_NO_DIFFERENCE = 0.03


def separating(columns: Columns, known: Sequence[str]) -> list[str]:
    """The fewest labels that explain why rows are alike in the ``known`` columns."""
    if (repeats := columns.repeats(known)) == 0:
        return []
    labels = [*columns.named(ID), *columns.index, *columns.named(WHERE, SESSION)]
    named = [name for name in labels + columns.named(VARIABLE, QUANTITY) if name in columns.free]
    labels = list(
        filter(columns.is_label, dict.fromkeys(named + columns.texts() + columns.wholes()))
    )
    labels = labels[:_MOST_LABELS]
    if repeats <= _REPEATING:
        return _mopping_up(columns, known, [], [name for name in labels if name in named])
    labels = [name for name in labels if not _is_composite(columns, name, labels)]
    for size in range(1, _MOST_KEYS + 1):
        for keys in combinations(labels, size):
            # A measurement or a remark with many values would tell any rows apart.
            within = columns.groups([*known, *(key for key in keys if key in named)])
            unnamed = [key for key in keys if key not in named]
            plausible = columns.count(unnamed) <= 1.5 * np.bincount(within).max()
            if plausible and columns.repeats([*known, *keys]) < 0.1 * repeats:
                return _mopping_up(columns, known, list(keys), [n for n in labels if n in named])
    return []


def _mopping_up(
    columns: Columns, known: Sequence[str], keys: list[str], named: list[str]
) -> list[str]:
    """Add a label that is named like a key, and is needed by only some of the rows."""
    for name in named:
        left = columns.repeats([*known, *keys])
        if left * len(columns.table) >= 10 and columns.repeats([*known, *keys, name]) < 0.1 * left:
            keys = [*keys, name]
    return keys


def _is_composite(columns: Columns, name: str, labels: list[str]) -> bool:
    """Whether a label only numbers the combinations of others, as InfluxDB's ``table`` does."""
    count = columns.count([name])
    coarser = [n for n in labels if columns.count([n]) < count == columns.count([name, n])]
    telling = any(is_named(n, VARIABLE, QUANTITY) or n in columns.numbers.texts for n in coarser)
    return telling and not is_named(name, WHERE) and columns.count(coarser) == count


def naming(columns: Columns, keys: Sequence[str], value: str | None) -> list[str]:
    """Those of a long table's keys that say what was measured. The others tell series apart."""
    ranks = {key: _rank(key) for key in keys}
    best = [key for key in keys if ranks[key] == min(ranks.values())]
    if ranks[best[0]] == 0:
        return best
    # A sensor may be a quantity or a site, and an unknown name may be anything.
    unsure = [key for key in keys if ranks[key] in (1, 2)] or best
    if len(unsure) == 1 or value is None or ranks[best[0]] > 2:
        return best[:1]
    shares = {key: _share_explained(columns, key, value) + _NO_DIFFERENCE for key in unsure}
    first, second, *_ = sorted(unsure, key=shares.__getitem__, reverse=True)
    if shares[first] > _CLEARLY * shares[second]:
        return [first]
    if len(best) == 1:
        return best
    raise InputError(
        f"each of {listed(best)} may name the variables, or tell series apart; say which names "
        f"the variables, as in {option('variable', best[0])}"
    )


def _rank(name: str) -> int:
    """How likely a label is to name the variables; 0 is the likeliest."""
    kinds = [(0, QUANTITY), (1, rf"{VARIABLE}|name|key"), (3, WHERE), (4, f"{ID}|{SESSION}")]
    return next((rank for rank, pattern in [*kinds, (5, REMARK)] if is_named(name, pattern)), 2)


def _share_explained(columns: Columns, key: str, value: str) -> float:
    """Quantities differ in their levels more than sites do. This is η² of the values' ranks."""
    ranks = pd.Series(columns.values(value)).rank()
    means = ranks.groupby(columns.groups([key])).transform("mean")
    return float(means[ranks.notna()].var() / ranks.var()) if ranks.nunique() > 1 else 0.0
