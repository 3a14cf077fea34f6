"""Surveys with a row for each person, and a column for each variable in each wave."""

import re

import numpy as np
import pandas as pd

from retimecausal.data._cells.names import (
    ID,
    MAYBE_TIME,
    PERSON,
    QUANTITY,
    RECORD,
    VARIABLE,
    WHERE,
    is_named,
)
from retimecausal.data._correlation import correlations
from retimecausal.data._options import NONE, Options, resolve_all
from retimecausal.data._tables.columns import Columns
from retimecausal.data._tables.headings import Headings
from retimecausal.data._time.digits import are_years


def are_waves(
    table: pd.DataFrame,
    headings: Headings,
    columns: Columns,
    starts: pd.Series | None,
    options: Options,
) -> bool:
    """Whether the numbers count waves. If the rows are steps in time, they count sensors."""
    years = are_years(np.array(headings.times, dtype=float))
    if not (years or headings.are_marked("wave") or len(headings.stubs) > 1) or NONE in options.id:
        return False
    if starts is not None and starts.nunique() > 1:
        known = starts.dropna()
        ordered = known.is_monotonic_increasing or known.is_monotonic_decreasing
        if ordered or not re.search(r"(?i)birth|dob|geb|interview|enrol|start", str(starts.name)):
            return False
    if len(headings.stubs) == 1:  # Some label must then name the variables.
        named = any(is_named(name, VARIABLE, QUANTITY) for name in columns.table)
        return named and not columns.repeats(columns.table.columns)
    keys = person_keys(columns, options)
    if (keys and columns.repeats(keys)) or not (keys or years or headings.marks & {"wave", "w"}):
        return False
    if options.id or years or len(table) < 5:
        return bool(options.id or years)
    # Persons may be sorted, but one row tells little about the next.
    block = headings.first_block(table, options)
    chance = 4.5 / np.sqrt(len(block))
    persons = any(is_named(key, ID, PERSON, WHERE) for key in keys)
    if (persons and max(map(len, headings.stubs)) > 1) or headings.are_marked("wave"):
        return bool(np.diag(correlations(block[1:], block[:-1])).mean() < max(0.35, chance))
    block = table[headings.columns[:60]].select_dtypes("number").to_numpy(dtype=float)
    lagged = (correlations(block[lag:], block[:-lag]) for lag in (1, 2, 3))
    return min(block.shape) > 3 and all(np.abs(each).max() < chance for each in lagged)


def person_keys(columns: Columns, options: Options) -> list[str]:
    """The columns that name or number each person."""
    if options.id:
        return resolve_all(options.id, columns.table.columns.tolist())
    named = columns.named(ID, PERSON, WHERE)
    others = [
        name
        for name in columns.free[:1]
        if not is_named(name, r"unnamed \d+|index|idx|row", RECORD, MAYBE_TIME)
    ]
    others = [
        name
        for name in others
        if name in columns.texts()
        or (columns.is_whole(name) and np.nanmin(columns.values(name)) > 0)
    ]
    if unique := [name for name in named + others if not columns.repeats([name])]:
        return unique[:1]
    return list(dict.fromkeys(named + columns.texts())) if named else []
