"""Work out which columns tell the time, which tell series apart, and which are measurements."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np
import pandas as pd

from retimecausal.data._cells.names import (
    COORDINATE,
    DATE_PART,
    EVENT,
    ID,
    PLACE,
    REMARK,
    ROW_NUMBER,
    SESSION,
    WHERE,
    is_named,
    words,
)
from retimecausal.data._options import NONE, Options
from retimecausal.data._tables.columns import Columns
from retimecausal.data._tables.diaries import find_rounds
from retimecausal.data._tables.echoes import find_echoes
from retimecausal.data._tables.keys import separating
from retimecausal.data._tables.long import Long, find_long
from retimecausal.data._tables.parts import Parts
from retimecausal.data._tables.rhythm import Rhythm
from retimecausal.data._tables.timeline import read_times
from retimecausal.data._tables.when import (
    find_time,
    given_time,
    is_date,
    packed_dates,
    refuse_unread_time,
)
from retimecausal.data._time.digits import epoch_unit
from retimecausal.data._wording import listed


@dataclass(frozen=True)
class Layout:
    """The roles of a table's columns.

    Attributes:
        time: The columns that tell the time, if any do.
        times: What they tell for each row.
        id: Together, these tell the series of a panel apart.
        long: Set if a row is one reading or one event.
        bookkeeping: Columns that only count the rows, repeat their date, or name their source.
    """

    time: Parts
    times: pd.Series | None
    id: tuple[str, ...]
    long: Long | None
    bookkeeping: tuple[str, ...]

    @property
    def roles(self) -> set[str]:
        long = (*self.long.variable, self.long.value or "") if self.long else ()
        return {*self.time.values(), *self.id, *long, *self.bookkeeping}

    def describe(self) -> list[str]:
        notes = ["There is no time column, so the rows are taken as equal steps, in their order."]
        if self.time:
            notes = [f"The time is in {listed(self.time.values())}."]
        if self.id:
            each = "value" if len(self.id) == 1 else "combination"
            notes.append(f"Each {each} of {listed(self.id)} is a series of its own.")
        if self.long:
            notes.append(self.long.describe())
        if self.bookkeeping:
            notes.append(
                "Left out, because they only number, date or label the rows: "
                f"{listed(self.bookkeeping)}."
            )
        return notes


def find_layout(columns: Columns, options: Options, notes: list[str]) -> Layout:
    """Hand out the roles one after another, with whatever the user has named taken as given."""
    no_time, no_id = (
        list(role) == [NONE] and NONE not in columns.table for role in (options.time, options.id)
    )
    asked_time = columns.claim(() if no_time else options.time)
    id, variable = columns.claim(() if no_id else options.id), columns.claim(options.variable)
    value = next(iter(columns.claim([options.value] if options.value else ())), None)
    numbered = [name for name in columns.named(ROW_NUMBER, "#", ID) if _counts_rows(columns, name)]
    counters = list(columns.take(numbered))

    time: Parts = {}
    rounds: tuple[str, ...] = ()
    if asked_time:
        time = given_time(columns, asked_time)
    elif not no_time:
        time = find_time(columns, (*id, *variable))
        if not no_id and (found := find_rounds(columns, time, (*id, *variable))):
            time, rounds = {"time": found[0]}, found[1]
    columns.take([*time.values(), *rounds])
    spelling: list[str] = []
    times = read_times(time, columns.numbers, options, spelling) if time else None
    rhythm = None if times is None else Rhythm(columns, tuple(time.values()), times)

    long = find_long(columns, rhythm, (*id, *rounds), variable, value, options)
    if not (id or no_id):
        id = columns.take(_ids(columns, rhythm, rounds, long))
    id = (*id, *rounds)
    unordered = counters and not (time or id or no_time) and columns.orders_rows(counters[0], [])
    if unordered and (np.diff(columns.values(counters[0])) != 1).any():
        time = {"time": counters.pop(0)}
        times = read_times(time, columns.numbers, options, spelling)
    if not (time or no_time):
        refuse_unread_time(columns)
    bookkeeping = (
        *counters,
        *_bookkeeping(columns, time, id, rounds),
        *find_echoes(columns, times),
    )
    layout = Layout(time, times, id, long, tuple(dict.fromkeys(bookkeeping)))
    notes += layout.describe() + spelling
    return layout


def _counts_rows(columns: Columns, name: str) -> bool:
    if not columns.is_whole(name):
        return False
    unique = columns.repeats([name]) == 0
    if words(name).startswith("unnamed"):
        return columns.index == [name] or (name not in columns.index and unique)
    return unique and epoch_unit(columns.values(name)) is None


def _ids(
    columns: Columns, rhythm: Rhythm | None, rounds: Sequence[str], long: Long | None
) -> list[str]:
    """The columns that explain why times repeat or interleave, or those named like an id."""
    variable = long.variable if long else ()
    timed = rhythm if not (long and long.events) else None
    if timed and (keys := separating(columns, [*timed.names, *rounds, *variable])):
        return sorted(keys, key=columns.table.columns.get_loc)
    named = columns.named(ID) + [name for name in columns.index if name in columns.free]
    places = columns.named(WHERE if variable else PLACE)
    named += [name for name in places if not columns.numbers.is_numeric(name)]
    labels = [name for name in named if columns.is_label(name) and not is_named(name, EVENT)]
    if variable:
        labels = [n for n in labels if columns.count([*variable, n]) > columns.count(variable)]
    if labels and not rhythm:
        return [labels[0], *filter(columns.is_label, columns.named(SESSION))]
    return labels[:1] or (timed.interleaved(variable) if timed and not rounds else [])


def _bookkeeping(
    columns: Columns, time: Parts, id: Sequence[str], rounds: Sequence[str]
) -> list[str]:
    """The free columns that are no measurements, although they may hold numbers."""
    names = [name for name in columns.index if name in columns.free]
    if not time:
        return names
    first = next(iter(time.values()))
    if rounds or len(time) > 1 or is_date(columns, first):
        names += filter(columns.is_whole, columns.named(DATE_PART))
        names += [name for name in packed_dates(columns) if columns.count([name]) > 4]
    if "hour" in time:  # Without a header, nothing else shows that 0 or 60 is the minute.
        after = columns.table.columns[columns.table.columns.get_loc(time["hour"]) + 1 :][:1]
        names += [n for n in columns.named(r"x\d") if n in after and columns.count([n]) == 1]
    # A station's number or its height has one value, and a telling name or a place at the start.
    order = columns.table.columns
    left = [name for name in order[: order.get_loc(first)][:10] if name in columns.free]
    left = list(
        takewhile(lambda name: columns.count([name]) == 1, filter(columns.numbers.is_numeric, left))
    )
    fixed = [n for n in columns.named(COORDINATE) if columns.count([*id, n]) == columns.count(id)]
    fixed += [name for name in columns.named(ID, WHERE, REMARK) if columns.count([name]) == 1]
    names += left + list(filter(columns.numbers.is_numeric, fixed))
    return list(dict.fromkeys(names))
