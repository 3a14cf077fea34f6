"""Work out which columns tell the time, which tell series apart, and which are measurements."""

import re
from dataclasses import dataclass
from itertools import takewhile

import numpy as np
import pandas as pd

from retimecausal._errors import InputError
from retimecausal.data._cells.numbers import NumberReader
from retimecausal.data._cells.table import is_blank, is_text
from retimecausal.data._options import resolve
from retimecausal.data._time.dates import (
    epoch_unit,
    holds_clock_times,
    holds_dates,
    is_packed_clock,
)
from retimecausal.data._time.steps import exact_period

NONE = "none"
"""Given for ``time`` or ``id``, says that the table has no such column."""

_TIME = (
    r"((\w+ )?(time ?stamp|date ?time|date|datum)|((unix|epoch|elapsed) ?)?(time|zeit)|epoch)"
    r"( (s|ms|us|ns|sec|seconds|min|minutes|h|hours|days|utc|local|index))?"
)
_MAYBE_TIME = (
    r"t|ts|(time ?)?step|unix|year|jahr|quarter|month|week|day|hour|minute|second|sec|"
    r"period|wave|frame|tick|sample|visit"
)
_ID = r"(\w+ )?id|(series|subject|patient|participant|person|entity|trial|run)( ?id| no)?"
_PLACE = r"station|site|country|region|city|firm|company|store|device|machine|group"
_VARIABLE = r"(var|variable|param|parameter|sensor|metric|signal|channel|tag|indicator)( name| id)?"
_VALUE = r"values?|val|reading|measurement|result|wert|obs value"
_ROW_NUMBER = r"|unnamed \d+|index|idx|row|no|nr|level 0"
PARTS_OF_YEAR = ("quarter", "week", "doy", "day of year")
CALENDAR = ("year", "month", "day", "hour", "minute", "second")


@dataclass(frozen=True)
class Layout:
    """The roles of a table's columns.

    Attributes:
        time: None, one, or several that make a time together: a date and a clock time, or
            year, month, day and so on.
        id: Tells the series of a panel apart.
        variable: In a long table, names what each row measures.
        value: In a long table, holds the measurement.
        row_numbers: Columns that only count the rows, or repeat a part of their date.
    """

    time: tuple[str, ...]
    id: str | None
    variable: str | None
    value: str | None
    row_numbers: tuple[str, ...]


def words(name: str) -> str:
    """A column's name in lower-case words, without its unit: ``PatientID`` is ``patient id``."""
    bare = re.sub(r"\s*[\[(].*[\])]$", "", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    return " ".join(re.findall(r"[^\W_]+", bare.lower())) or name


class LayoutFinder:
    """Hands out the roles one after another; a column has at most one."""

    def __init__(
        self, table: pd.DataFrame, numbers: NumberReader, *, index: list[str], kept: list[str]
    ) -> None:
        """``index`` were a frame's index; ``kept`` are what the user called measurements."""
        self._table, self._numbers = table, numbers
        self._free = [name for name in table if name not in kept]
        self._kept = kept
        self._index = [name for name in self._free if name in index or name == "Unnamed: 0"]

    def find(
        self, time: str | None, id: str | None, variable: str | None, value: str | None
    ) -> Layout:
        """The layout, with whatever the user has named taken as given."""
        no_time, no_id = (role == NONE and NONE not in self._table for role in (time, id))
        time, id = None if no_time else time, None if no_id else id
        time, id, variable, value = (self._claim(name) for name in (time, id, variable, value))
        counters = [self._take(name) for name in list(self._free) if self._counts_rows(name)]
        times = () if no_time else self._time_parts(time or self._time(id, variable))
        variable, value = self._long_columns(variable, value, timed=bool(times))
        if id is None and not no_id:
            id = self._id(times, variable)
        if counters and not (times or id or no_time) and self._orders_rows(counters[0], []):
            steps = np.diff(self._numbers.lenient(counters[0]))
            times = () if (steps == 1).all() else (counters.pop(0),)
        counters += [name for name in self._index if name in self._free]
        if times and holds_dates(self._table[times[0]]):
            parts = self._named("|".join([*CALENDAR, *PARTS_OF_YEAR, "weekday"]))
            counters += filter(self._is_whole, parts)
        return Layout(times, id, variable, value, tuple(counters))

    def _claim(self, name: str | None) -> str | None:
        return None if name is None else self._take(resolve(name, list(self._table)))

    def _take(self, name: str) -> str:
        if name in self._free:
            self._free.remove(name)
        return name

    def _named(self, pattern: str) -> list[str]:
        return [name for name in self._free if re.fullmatch(pattern, words(name))]

    def _is_whole(self, name: str) -> bool:
        if not self._numbers.is_numeric(name):
            return False
        values = self._numbers.lenient(name)
        return not np.isnan(values).all() and np.array_equal(values, values.round(), equal_nan=True)

    def _counts_rows(self, name: str) -> bool:
        if not re.fullmatch(f"{_ROW_NUMBER}|#|{_ID}", words(name)) or not self._is_whole(name):
            return False
        if words(name).startswith("unnamed"):
            alone = self._index == [name]
            return alone or (name not in self._index and self._table[name].is_unique)
        values = self._numbers.lenient(name)
        return bool(self._table[name].is_unique and epoch_unit(values) is None)

    def _time(self, *keys: str | None) -> str | None:
        """A column of dates; else one with a name or a place that only a time would have."""
        named = self._named(_TIME)
        if dates := {
            n: self._table[n].nunique() for n in self._free if holds_dates(self._table[n])
        }:
            # Not the date of birth or of the export, which hardly varies.
            varied = [name for name in dates if dates[name] >= max(dates.values()) / 2]
            return next((name for name in named if name in varied), varied[0])
        clocks = [name for name in self._free[:2] if holds_clock_times(self._table[name])]
        return next(iter(named + clocks), None) or self._numeric_time(keys)

    def _numeric_time(self, keys: tuple[str | None, ...]) -> str | None:
        groups = [key for key in keys if key]
        groups += filter(self._is_label, self._named(f"{_ID}|{_PLACE}|{_VARIABLE}"))
        if self._named("year") and self._named(f"month|{'|'.join(PARTS_OF_YEAR)}"):
            return self._named("year")[0]
        for name in filter(self._numbers.is_numeric, self._named(_MAYBE_TIME)):
            choices = [groups, *([*groups, n] for n in self._free if self._is_label(n))]
            if words(name) == "year" or any(self._orders_rows(name, by) for by in choices):
                return name
        for name in self._index[-1:]:
            if name in self._free and self._numbers.is_numeric(name):
                return name if self._orders_rows(name, self._index[:-1] or groups) else None
        first = next(iter(self._free), None)
        if first and self._numbers.is_numeric(first):
            values = self._numbers.lenient(first)
            if epoch_unit(values) and exact_period(np.diff(np.unique(values[values > 0]))):
                return first if self._orders_rows(first, groups) else None
        return None

    def _orders_rows(self, name: str, groups: list[str]) -> bool:
        """Whether a column behaves like time. ``T`` may well be a temperature."""
        values = pd.Series(self._numbers.lenient(name), index=self._table.index).dropna()
        if values.nunique() < 2:
            return False
        keys = [self._table.loc[values.index, key] for key in groups]
        steps = (values.groupby(keys) if keys else values).diff().dropna()
        if ((steps >= 0).all() or (steps <= 0).all()) and (steps != 0).mean() > 0.8:
            return True
        repeats = pd.concat([values, *keys], axis=1).duplicated().mean()
        gaps = np.diff(np.unique(values))
        even = exact_period(gaps) is not None or gaps.std() < 0.5 * gaps.mean()
        return bool(repeats < 0.02 and even)

    def _time_parts(self, time: str | None) -> tuple[str, ...]:
        if time is None:
            return ()
        parts, column = [self._take(time)], self._table[time]
        if words(time) == "year":
            for part in CALENDAR[1:]:
                found = [n for n in self._named(part) if part == "month" or self._is_whole(n)]
                if not found:
                    break
                parts.append(self._take(found[0]))
            if len(parts) == 1:
                others = self._named("|".join(PARTS_OF_YEAR))
                others = [n for n in others if words(n) == "quarter" or self._is_whole(n)]
                parts += [self._take(name) for name in others[:1]]
        elif holds_dates(column) and not column.is_unique and not _tells_the_hour(column):
            parts += [self._take(name) for name in self._time_of_day()]
        elif holds_clock_times(column):
            dates = [name for name in self._free if holds_dates(self._table[name])]
            parts = [self._take(name) for name in dates[:1]] + parts
        return tuple(parts)

    def _time_of_day(self) -> list[str]:
        """What goes with a date: a clock time, with or without its colon, or an hour and less."""
        clocks = [name for name in self._free if holds_clock_times(self._table[name])]
        numbers = filter(self._is_whole, self._named(f"hour|hr|hhmm|{_TIME}"))
        clocks += [name for name in numbers if is_packed_clock(self._numbers.lenient(name))]
        if clocks:
            return clocks[:1]
        found = (filter(self._is_whole, self._named(p)) for p in ("hour|hr", "minute", "second"))
        return list(takewhile(bool, (next(names, "") for names in found)))

    def _long_columns(
        self, variable: str | None, value: str | None, *, timed: bool
    ) -> tuple[str | None, str | None]:
        asked = bool(variable or value)
        keys = self._named(_VARIABLE)[:1] or self._named(f"name|key|{_ID}|{_PLACE}")
        keys = [name for name in keys if self._is_label(name)]
        numeric = [n for n in self._free + self._kept if self._numbers.is_numeric(n)]
        numeric = [n for n in numeric if n not in keys + self._index + self._named(_ID)]
        numeric = [name for name in numeric if not np.isnan(self._numbers.lenient(name)).all()]
        if len(numeric) == 1:
            labels = [n for n in self._free if self._is_label(n) and n not in numeric]
            # A sole measurement has no other to be related to, unless a label names several.
            keys = (
                self._named(_VARIABLE) or [n for n in labels if n not in self._named(_ID)] or keys
            )
            keys = sorted(keys, key=lambda name: name not in self._named(f"name|key|{_PLACE}"))
            value = value or numeric[0]
        elif not (asked or self._named(_VARIABLE)):
            return None, None
        value = value or next(iter(self._named(_VALUE)), None)
        variable = variable or next((name for name in keys if name != value), None)
        if variable and value and (timed or asked or self._named(_VARIABLE)):
            return self._take(variable), self._take(value)
        if asked:
            raise InputError("name both columns of a long table, with --variable and --value")
        return None, None

    def _is_label(self, name: str) -> bool:
        """Whether a column sorts the rows into groups."""
        column = self._table[name]
        if re.fullmatch(_MAYBE_TIME, words(name)):
            return False
        if self._numbers.is_numeric(name) and not self._is_whole(name):
            return False
        levels = column[~is_blank(column)].nunique()
        return bool(2 <= levels <= len(column) / 1.5) and not holds_dates(column)

    def _id(self, times: tuple[str, ...], variable: str | None) -> str | None:
        """A column that is named like an id, or one that explains why the times repeat."""
        table, keys = self._table, [*times, *([variable] if variable else [])]
        repeats = table.duplicated(keys).mean() if times else 0.0
        certain = self._named(_ID) + [name for name in self._index if name in self._free]
        named = certain + self._named(_PLACE)
        others = [name for name in self._free if name not in named] if repeats > 0.2 else []
        labels = list(filter(self._is_label, named + others))
        if variable:
            labels = [n for n in labels if table.groupby(variable)[n].nunique().max() > 1]
        if repeats > 0.2:
            crowd = table.groupby(keys).size().max()
            for name in labels:
                plausible = name in named or table[name].nunique() <= 1.5 * crowd
                if plausible and table.duplicated([*keys, name]).mean() < 0.1 * repeats:
                    return self._take(name)
        named = certain + [n for n in named if not self._numbers.is_numeric(n)]
        return next((self._take(name) for name in labels if name in named), None)


def _tells_the_hour(dates: pd.Series) -> bool:
    if is_text(dates):
        return bool(dates.str.contains(r"[T ](?:0?[1-9]|[12]\d):").any())
    return bool((dates.dropna() != dates.dropna().dt.normalize()).any())
