"""The time of each row of a table, from the one or more columns that tell it."""

import numpy as np
import pandas as pd

from retimecausal._errors import InputError
from retimecausal.data._cells.numbers import NumberReader
from retimecausal.data._tables.layout import CALENDAR, words
from retimecausal.data._time.dates import (
    dates_from_numbers,
    holds_clock_times,
    holds_dates,
    is_packed_clock,
    parse_clock,
    parse_dates,
)
from retimecausal.data._time.steps import unit_named


def read_times(
    columns: pd.DataFrame, numbers: NumberReader, day_first: bool | None, notes: list[str]
) -> pd.Series:
    """Timestamps, durations or plain numbers; missing for a row that has no time."""
    first, *others = (numbers.without_gaps(name) for name in columns)

    def as_numbers(name: str) -> pd.Series:
        return pd.Series(numbers.strict(name), index=columns.index, name=name)

    if holds_clock_times(first):
        return _past_midnight(parse_clock(first), notes)
    if holds_dates(first) or not numbers.is_numeric(first.name):
        times = parse_dates(first, day_first, notes)
    elif words(first.name) == "year" and others:
        return _assemble(
            [as_numbers(n) if numbers.is_numeric(n) else _numbered(columns[n]) for n in columns]
        )
    else:
        times = as_numbers(first.name)
        if times.notna().any() and (dates := dates_from_numbers(times, notes)) is not None:
            times = dates
    for part in others:
        times += parse_clock(part) if holds_clock_times(part) else _elapsed(as_numbers(part.name))
    return times


def unit_of(name: str) -> str:
    """The unit that a column of plain numbers counts, as in ``year`` or ``time [s]``."""
    parts = name.lower().translate(str.maketrans("_[]()/", "      ")).split()
    named = len(parts) > 1 or len(name) > 1
    return unit_named(parts[-1]) if parts and named else ""


def _elapsed(part: pd.Series) -> pd.Series:
    """What an hour, a minute, a second or a time such as 1430 adds to a date."""
    if is_packed_clock(part.to_numpy()):
        return pd.to_timedelta(part // 100 * 60 + part % 100, "min")
    return pd.to_timedelta(part, unit_named(words(str(part.name))) or "h")


def _numbered(names: pd.Series) -> pd.Series:
    """The numbers of quarters such as Q3, or of months such as March."""
    if words(str(names.name)) == "quarter":
        return names.str.extract(r"(?i)^q ?([1-4])$", expand=False).astype("Float64").astype(float)
    return pd.to_datetime(names.str[:3], format="%b", errors="coerce").dt.month


def _assemble(parts: list[pd.Series]) -> pd.Series:
    kind = words(str(parts[1].name))
    if kind == "quarter":
        parts = [parts[0], (3 * parts[1] - 2).rename("month")]
    if kind in ("week", "doy", "day of year"):
        year, number = (part.astype("Int64").astype("string") for part in parts)
        text, spelling = year + " " + number, "%G %V %u" if kind == "week" else "%Y %j"
        stamps = pd.to_datetime(text + " 1" * (kind == "week"), format=spelling, errors="coerce")
    else:
        fields = pd.DataFrame({"day": 1} | dict(zip(CALENDAR, parts, strict=False)))
        stamps = pd.to_datetime(fields, errors="coerce")
    if stamps.isna().any():
        row = stamps.isna().idxmax()
        cells = ", ".join(f"{part.name} {part.loc[row]:g}" for part in parts)
        raise InputError(f"row {row}: {cells} is not a date")
    return stamps


def _past_midnight(clock: pd.Series, notes: list[str]) -> pd.Series:
    """Count the days of a log that has clock times alone, and is in order but for midnights."""
    steps = clock.ffill().diff().fillna(pd.Timedelta(0))
    day = pd.Timedelta(days=1)
    midnights = steps < pd.Timedelta(0)
    usual = steps.median()
    if not midnights.any() or not (steps[midnights] + day).between(0 * day, 3 * usual).all():
        return clock
    notes.append("The clock times have no date; each midnight was taken to start the next day.")
    return clock + pd.to_timedelta(np.cumsum(midnights), "D")
