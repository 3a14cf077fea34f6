"""Find the columns that tell the time."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from retimecausal._errors import InputError
from retimecausal.data._cells.names import (
    DAY,
    ID,
    MAYBE_TIME,
    PARTS,
    PLACE,
    SESSION,
    TIME,
    VARIABLE,
    WHERE,
    is_named,
)
from retimecausal.data._cells.table import holds_clock_times, holds_dates, is_text, labelled_counts
from retimecausal.data._tables.columns import Columns
from retimecausal.data._tables.keys import separating
from retimecausal.data._tables.parts import Parts, as_given, with_finer_parts
from retimecausal.data._time.digits import are_packed_dates, are_years, epoch_unit, is_packed_clock
from retimecausal.data._time.grid import Ints
from retimecausal.data._time.steps import exact_period
from retimecausal.data._wording import option

_CALENDAR = r"t|ts|(time ?)?step|year|quarter|month|week|day|hour|period|wave|visit|when|\w+date"
_LIKE_A_TIME = r"\d:\d\d|^(?:\d.*[ ./-]|\S{3,} (?:.*[ ./-])?)?(?:19|20)\d\d(?:$|[^\d])"


def given_time(columns: Columns, names: Sequence[str]) -> Parts:
    """The time in the columns that a user has named, with the finer parts of a single one."""
    first, role = names[0], "time"
    if holds_clock_times(columns.table[first]) and len(names) == 1:
        dates = columns.dates() + packed_dates(columns)
        return {"time": dates[0], "clock": first} if dates else {"clock": first}
    if not is_date(columns, first):
        role = "year" if _is_year(columns, first) else "month" if _is_month(first) else "day"
    if len(names) > 1:
        return as_given(columns, role, names)
    if role == "time":
        return _with_time_of_day(columns, first)
    parts = with_finer_parts(columns, role, first) if role == "year" else {}
    return parts if len(parts) > 1 else _alone(columns, first)


def find_time(columns: Columns, keys: Sequence[str]) -> Parts:
    """A column of dates; else the first reading that is not just a piece of a later one."""
    if dates := columns.dates():
        return _with_time_of_day(columns, _main_date(columns, dates))
    readings = list(_readings(columns))
    for parts in readings:
        if not any(set(parts.values()) < set(other.values()) for other in readings):
            return parts
    return _numeric_time(columns, keys)


def packed_dates(columns: Columns) -> list[str]:
    """The free columns that hold dates as digits, whatever their names."""
    names = [name for name in columns.wholes() if not is_named(name, ID, WHERE)]
    return [name for name in names if are_packed_dates(columns.values(name))]


def _readings(columns: Columns) -> Iterator[Parts]:
    for name in columns.named(TIME)[:1]:
        if columns.named(*PARTS["year"]) and _holds_decimal_years(columns, name):
            continue  # Its parts are exact.
        yield _with_time_of_day(columns, name) if is_date(columns, name) else _alone(columns, name)
    if packed := packed_dates(columns):
        parts = _with_time_of_day(columns, _main_date(columns, packed))
        ids = list(filter(columns.is_label, columns.named(ID)))  # Each has one date of birth.
        if columns.count([*ids, *parts.values()]) > max(4, columns.count(ids)):
            yield parts
    years = columns.named(*PARTS["year"]) + columns.wholes()
    anchors = [("year", name) for name in dict.fromkeys(years) if _is_year(columns, name)]
    anchors += [("month", name) for name in filter(columns.is_whole, columns.named("month|mon?"))]
    anchors += [("day", n) for n in filter(columns.is_whole, columns.named(DAY, *PARTS["doy"]))]
    for role, name in anchors:
        parts = with_finer_parts(columns, role, name)
        # Without a year, a date is taken only where it takes all its parts to order the rows.
        if len(parts) > 1 and (role == "year" or _is_sorted(columns, parts)):
            yield parts
    likely = columns.free[:2] + columns.named(MAYBE_TIME)
    yield from ({"clock": name} for name in columns.clocks() if name in likely)


def _is_sorted(columns: Columns, parts: Parts) -> bool:
    first, *finer = parts.values()
    return columns.runs(first) and columns.changes(first) < columns.changes(finer[-1]) / 2


def is_date(columns: Columns, name: str) -> bool:
    if columns.numbers.is_numeric(name):
        return are_packed_dates(columns.values(name))
    return holds_dates(columns.table[name])


def _holds_decimal_years(columns: Columns, name: str) -> bool:
    """Such as 2024.04, beside a column of months."""
    if not columns.numbers.is_numeric(name) or columns.is_whole(name):
        return False
    return are_years(columns.values(name)) and bool(columns.named(*PARTS["month"]))


def _is_year(columns: Columns, name: str) -> bool:
    if not columns.is_whole(name):
        return False
    if is_named(name, *PARTS["year"]):
        return True
    return are_years(columns.values(name)) and not is_named(name, ID, WHERE) and columns.runs(name)


def _is_month(name: str) -> bool:
    return is_named(name, *PARTS["month"])


def _main_date(columns: Columns, names: list[str]) -> str:
    """Not the date of birth or of the export, which hardly varies."""
    if len(names) == 1:
        return names[0]
    counts = {name: columns.count([name]) for name in names}
    varied = [name for name in names if counts[name] >= max(counts.values()) / 2]
    return next((name for name in varied if is_named(name, TIME)), varied[0])


def _with_time_of_day(columns: Columns, name: str) -> Parts:
    whole = columns.repeats([name]) == 0 or tells_the_hour(columns, name)
    return {"time": name} if whole else with_finer_parts(columns, "time", name)


def tells_the_hour(columns: Columns, name: str) -> bool:
    dates: pd.Series = columns.numbers.distinct(name)[1].to_series()
    if columns.numbers.is_numeric(name):
        return bool(np.fmax.reduce(columns.values(name)) >= 1e9)
    if is_text(dates):
        return bool(dates.str.contains(r"[T ](?:0?[1-9]|[12]\d):|^\d{8}[-:_ T]?\d").any())
    parts = (part.dropna() for part in (dates.iloc[:100], dates))  # The first few mostly tell.
    return any((part != part.dt.normalize()).any() for part in parts)


def _alone(columns: Columns, name: str) -> Parts:
    """What a column tells that has no other to go with it."""
    if not columns.numbers.is_numeric(name):
        return {"clock" if holds_clock_times(columns.table[name]) else "time": name}
    if is_packed_clock(columns.values(name)):
        return {"clock": name}
    counts_steps = is_named(name, TIME, MAYBE_TIME) or name in columns.index
    return {"year" if not counts_steps and _is_year(columns, name) else "time": name}


def _numeric_time(columns: Columns, keys: Sequence[str]) -> Parts:
    """A column with a name, a place or values that only a time would have."""
    groups = [*keys, *filter(columns.is_label, columns.named(ID, SESSION, PLACE, VARIABLE))]
    for name in filter(columns.numbers.is_numeric, columns.named(MAYBE_TIME)):
        if is_named(name, "year") or _orders_some_series(columns, name, groups):
            return _alone(columns, name)
    for name in columns.index[-1:]:
        if name in columns.free and columns.numbers.is_numeric(name):
            ordered = columns.orders_rows(name, columns.index[:-1] or groups)
            return _alone(columns, name) if ordered else {}
    for name in columns.wholes():
        year = _is_year(columns, name) and columns.count([name]) > 3
        if (year or is_packed_clock(columns.values(name))) and _runs_in_turns(
            columns, name, groups
        ):
            return _alone(columns, name)
    for name in filter(columns.numbers.is_numeric, columns.free[:1]):
        values = columns.values(name)
        if are_years(values) or epoch_unit(values):
            gaps = np.diff(np.unique(values[values > 0]))
            even = exact_period(gaps) or (len(gaps) > 10 and gaps.std() < 0.02 * gaps.mean())
            if even and columns.orders_rows(name, groups):
                return {"year" if are_years(values) else "time": name}
    for name in (name for name in columns.named(_CALENDAR) if name in columns.numbers.texts):
        counts = labelled_counts(columns.table[name])
        if counts is not None and counts.nunique() > 1:
            return {"time": name}
    return {}


def refuse_unread_time(columns: Columns) -> None:
    """Left out as text, such a column would let absent rows close up, and lags go wrong."""
    named = columns.named(_CALENDAR, *(other for _, other in PARTS.values()))
    for name in (name for name in columns.texts() if name in named + columns.free[:2]):
        if is_named(name, ID, WHERE, r".*birth.*") or columns.count([name]) < 5:
            continue
        cells = columns.table[name].iloc[:1000]
        shape = r"\d" if is_named(name, _CALENDAR) else _LIKE_A_TIME
        if cells.str.contains(shape).mean() > 0.5 or (
            name in named and _skips(columns.groups([name]))
        ):
            raise InputError(
                f"row {cells.index[0]}, column {name!r}: {cells.iloc[0]!r} looks like the time, "
                "but cannot be read; write it like 2024-01-31 14:00 or as a number, or take the "
                f"rows as equal steps with {option('time', 'none')}"
            )


def _skips(codes: Ints) -> bool:
    """Whether labels such as the days of the week follow each other in a cycle, but not always."""
    moves = pd.DataFrame({"from": codes[:-1], "to": codes[1:]})[np.diff(codes) != 0].value_counts()
    return (
        bool(0.75 < moves.groupby("from").max().sum() / moves.sum() < 1)
        and moves.sum() > 2 * codes.max()
    )


def _runs_in_turns(columns: Columns, name: str, groups: list[str]) -> bool:
    """Whether each series passes through the column's values, be they sorted or not."""
    if columns.runs(name) and (not columns.repeats([name]) or separating(columns, [name])):
        return True
    return _orders_some_series(columns, name, groups)


def _orders_some_series(columns: Columns, name: str, groups: list[str]) -> bool:
    """Whether it orders the rows within ``groups``, and perhaps within other labels too."""
    if columns.orders_rows(name, groups):
        return True
    labels = [n for n in columns.texts() + columns.wholes() if n != name and columns.is_label(n)]
    order = columns.table.columns
    left = [n for n in labels if order.get_loc(n) < order.get_loc(name)]
    choices = [[label] for label in labels]
    if len(left) > 1 and columns.count([*groups, *left]) < len(columns.table) / 3:
        choices.append(left)
    return any(columns.orders_rows(name, [*groups, *more]) for more in choices)
