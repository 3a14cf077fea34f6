"""Tables with the time across the top, which are turned into long ones."""

import re

import numpy as np
import pandas as pd

from retimecausal.data._cells.kinds import CLOCK
from retimecausal.data._cells.numbers import NumberReader
from retimecausal.data._cells.periods import period, runs_across
from retimecausal.data._cells.table import TEXT, holds_dates, is_text
from retimecausal.data._options import Options, matching
from retimecausal.data._tables.names import MAYBE_TIME, TIME, is_named
from retimecausal.data._wording import counted

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_FLAG = r"^(.*\d|:)(?:\s*[*†]+|\s+[A-Za-z]{1,4}|[a-z]{1,3}|\s*[(\[][A-Za-z]{1,3}[)\]])$"


def periods_of(table: pd.DataFrame, options: Options) -> dict[str, str]:
    """The columns that are periods, with the period of each. Empty if the time runs down."""
    names = table.columns.tolist()
    months = {name: name for name in names if name.lower()[:3] in _MONTHS and name.isalpha()}
    if [name.lower()[:3] for name in months] == _MONTHS:
        return {} if options.time else months
    if options.time or not runs_across(names):
        return {}
    periods = {name: found for name in names if (found := period(name))}
    if re.fullmatch(CLOCK, next(iter(periods.values()))):
        return periods
    # Stations can be numbered like years; then the time is in a column of its own.
    labels = [name for name in names if name not in periods][:20]
    timed = (
        table[name].is_unique
        and (holds_dates(table[name]) or (not is_text(table[name]) and _may_be_time(name)))
        for name in labels
    )
    return {} if any(timed) else periods


def _may_be_time(name: str) -> bool:
    return is_named(name, TIME, MAYBE_TIME)


def lengthened(
    table: pd.DataFrame, periods: dict[str, str], options: Options, notes: list[str]
) -> pd.DataFrame:
    """One row for each cell under a period, with its labels, its period and its value."""
    first, *_, last = periods
    notes.append(
        f"The time runs across the top, from {first!r} to {last!r}. If it does not, give --time."
    )
    periods = {
        n: p for n, p in periods.items() if not any(matching(i, [n]) for i in options.ignore)
    }
    cells = table[list(periods)]
    flagged = 0
    for name in cells.select_dtypes(TEXT):
        flagged += cells[name].str.fullmatch(_FLAG).sum()
        cells[name] = cells[name].str.replace(_FLAG, r"\1", regex=True)
    if flagged:
        notes.append(f"The flags of {counted(flagged, 'number')} were dropped.")
    numbers = NumberReader(cells, options.decimal, options.na)
    values = np.column_stack([numbers.strict(name) for name in cells])
    # The years before and after all readings, and the rows without any, are no part of the data.
    rows, at = np.nonzero(~np.isnan(values))

    labels = _labels(table.drop(columns=[n for n in table if n in periods or period(n)]))
    long = labels.iloc[rows].reset_index(drop=True)
    when = pd.array(list(periods.values()), TEXT)
    name = "month" if first.isalpha() else "year" if re.fullmatch(r"\d{4}", when[0]) else "time"
    long[_unused(name, long)] = when[at]
    long[_unused("value", long)] = values[rows, at]
    return long


def _labels(labels: pd.DataFrame) -> pd.DataFrame:
    """Eurostat packs the labels into one column, under a name such as ``unit,geo\\time``."""
    for name in labels.select_dtypes(TEXT):
        names = name.partition("\\")[0].split(",")
        packed = len(set(names)) == len(names) > 1 and not set(names) & set(labels)
        if packed and (labels[name].str.count(",") == len(names) - 1).all():
            labels[names] = labels.pop(name).str.split(",", expand=True).astype(TEXT)
        elif "\\" in name and names[0] and names[0] not in labels:
            labels = labels.rename(columns={name: name.partition("\\")[0]})
    # Beside the periods, a number is a total or a coordinate, unless it is a whole one.
    fractional = [n for n in labels.select_dtypes(float) if (labels[n].fillna(0) % 1).any()]
    return labels.drop(columns=fractional)


def _unused(name: str, table: pd.DataFrame) -> str:
    return name if name not in table else _unused(f"{name}_", table)
