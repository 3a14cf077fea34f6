"""Work out which columns tell the time, which tell series apart, and which are measurements."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from retimecausal.data._options import NONE, Options
from retimecausal.data._tables.columns import Columns
from retimecausal.data._tables.diaries import find_rounds
from retimecausal.data._tables.keys import separating
from retimecausal.data._tables.long import Long, find_long
from retimecausal.data._tables.names import (
    DATE_PART,
    EVENT,
    ID,
    PLACE,
    ROW_NUMBER,
    SESSION,
    WHERE,
    is_named,
    words,
)
from retimecausal.data._tables.parts import Parts
from retimecausal.data._tables.when import find_time, given_time, is_date, packed_dates
from retimecausal.data._time.digits import epoch_unit
from retimecausal.data._time.grid import Ints
from retimecausal.data._wording import listed


@dataclass(frozen=True)
class Layout:
    """The roles of a table's columns.

    Attributes:
        time: The columns that tell the time, if any do.
        id: Together, these tell the series of a panel apart.
        long: Set if a row is one reading or one event.
        bookkeeping: Columns that only count the rows, repeat their date, or name their source.
    """

    time: Parts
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


def find_layout(columns: Columns, options: Options) -> Layout:
    """Hand out the roles one after another, with whatever the user has named taken as given."""
    no_time, no_id = (
        list(role) == [NONE] and NONE not in columns.table for role in (options.time, options.id)
    )
    asked_time = columns.claim(() if no_time else options.time)
    id, variable = columns.claim(() if no_id else options.id), columns.claim(options.variable)
    value = next(iter(columns.claim([options.value] if options.value else ())), None)
    counters = list(
        columns.take([n for n in columns.named(ROW_NUMBER, "#", ID) if _counts_rows(columns, n)])
    )

    time: Parts = {}
    rounds: tuple[str, ...] = ()
    if asked_time:
        time = given_time(columns, asked_time)
    elif not no_time:
        time = find_time(columns, (*id, *variable))
        if not no_id and (found := find_rounds(columns, time, (*id, *variable))):
            time, rounds = {"time": found[0]}, found[1]
    columns.take([*time.values(), *rounds])

    rows = columns.groups(time.values()) if time else None
    long = find_long(columns, rows, (*id, *rounds), variable, value, options.events)
    variable = long.variable if long else ()
    if not (id or no_id):
        id = columns.take(_ids(columns, rows, rounds, variable, events=bool(long and long.events)))
    id = (*id, *rounds)
    if counters and not (time or id or no_time) and columns.orders_rows(counters[0], []):
        evenly = (np.diff(columns.values(counters[0])) == 1).all()
        time = {} if evenly else {"time": counters.pop(0)}
    return Layout(time, id, long, (*counters, *_bookkeeping(columns, time, bool(rounds))))


def _counts_rows(columns: Columns, name: str) -> bool:
    if not columns.is_whole(name):
        return False
    unique = columns.repeats([name]) == 0
    if words(name).startswith("unnamed"):
        return columns.index == [name] or (name not in columns.index and unique)
    return unique and epoch_unit(columns.values(name)) is None


def _ids(
    columns: Columns,
    rows: Ints | None,
    rounds: Sequence[str],
    variable: Sequence[str],
    *,
    events: bool,
) -> list[str]:
    """The columns that explain why the times repeat, or else those that are named like an id."""
    order = columns.table.columns.get_loc
    if (
        rows is not None
        and not events
        and (keys := separating(columns, rows, [*rounds, *variable]))
    ):
        return sorted(keys, key=order)
    named = columns.named(ID) + [name for name in columns.index if name in columns.free]
    places = columns.named(WHERE if variable and not events else PLACE)
    named += [name for name in places if not columns.numbers.is_numeric(name)]
    labels = [name for name in named if columns.is_label(name) and not is_named(name, EVENT)]
    if variable:
        labels = [n for n in labels if columns.count([*variable, n]) > columns.count(variable)]
    if labels and rows is None:
        return [labels[0], *filter(columns.is_label, columns.named(SESSION))]
    return labels[:1]


def _bookkeeping(columns: Columns, time: Parts, in_rounds: bool) -> list[str]:
    """The free columns that are no measurements, although they may hold numbers."""
    names = [name for name in columns.index if name in columns.free]
    if not time:
        return names
    first = next(iter(time.values()))
    if in_rounds or len(time) > 1 or is_date(columns, first):
        names += filter(columns.is_whole, columns.named(DATE_PART))
        names += [name for name in packed_dates(columns) if columns.count([name]) > 4]
    # A station's number or its height: one value, in a column that is so named or placed.
    order = columns.table.columns
    left = [name for name in order[: order.get_loc(first)][:10] if name in columns.free]
    constant = [n for n in [*left, *columns.named(ID, WHERE)] if _is_one_number(columns, n)]
    if any(name not in constant and columns.numbers.is_numeric(name) for name in left):
        constant = [name for name in constant if is_named(name, ID, WHERE)]
    return list(dict.fromkeys(names + constant))


def _is_one_number(columns: Columns, name: str) -> bool:
    if not columns.numbers.is_numeric(name):
        return False
    return bool((columns.values(name) == columns.values(name)[0]).all())
