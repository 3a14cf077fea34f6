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
    ROW_NUMBER,
    VARIABLE,
    WHERE,
    is_named,
)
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
    if (keys and columns.repeats(keys)) or not (keys or years or "wave" in headings.marks):
        return False
    values = pd.DataFrame(headings.first_block(table, options))
    persistence = np.nan_to_num(values.corrwith(values.shift())).mean()
    return bool(options.id or years or persistence < max(0.35, 4 / np.sqrt(len(values))))


def person_keys(columns: Columns, options: Options) -> list[str]:
    """The columns that name or number each person. A count of the rows does not."""
    if options.id:
        return resolve_all(options.id, columns.table.columns.tolist())
    named = columns.named(ID, PERSON, WHERE)
    others = [
        name for name in columns.free[:1] if not is_named(name, ROW_NUMBER, RECORD, MAYBE_TIME)
    ]
    others = [
        name
        for name in others
        if name in columns.texts()
        or (columns.is_whole(name) and np.nanmin(columns.values(name)) > 1)
    ]
    if unique := [name for name in named + others if not columns.repeats([name])]:
        return unique[:1]
    return list(dict.fromkeys(named + columns.texts())) if named else []
