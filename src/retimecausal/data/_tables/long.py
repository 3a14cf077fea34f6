"""Tables in which a row is one reading or one event, and a label says of what."""

from dataclasses import dataclass

import numpy as np

from retimecausal._errors import InputError
from retimecausal.data._tables.columns import Columns
from retimecausal.data._tables.keys import naming, separating
from retimecausal.data._tables.names import (
    COUNT,
    EVENT,
    ID,
    PLACE,
    QUANTITY,
    RECORD,
    REMARK,
    VALUE,
    VARIABLE,
    WHERE,
    is_named,
)
from retimecausal.data._tables.switches import is_known_pair, two_words
from retimecausal.data._time.grid import Ints
from retimecausal.data._wording import listed

_MOST_KINDS = 200


@dataclass(frozen=True)
class Long:
    """The roles in a long table.

    Attributes:
        variable: Together, these name what each row measures.
        value: Holds the measurement; in a log without it, each row is one event.
        events: Whether the rows of a step add up, to zero if there are none.
    """

    variable: tuple[str, ...]
    value: str | None
    events: bool

    def describe(self) -> str:
        if self.events:
            return (
                f"The table is a log of events, whose kinds are in {listed(self.variable)}. Each "
                "step counts them, and is 0 without one. For readings, give --no-events."
            )
        names = "names" if len(self.variable) == 1 else "name"
        return (
            f"The table is long: {listed(self.variable)} {names} the variable, and "
            f"{self.value!r} holds its value."
        )


def find_long(
    columns: Columns,
    rows: Ints | None,
    id: tuple[str, ...],
    variable: tuple[str, ...],
    value: str | None,
    events: bool | None,
) -> Long | None:
    """The roles, if the table is long. ``rows`` groups its rows by their time, if it has one."""
    asked = bool(variable or value)
    keys = [] if rows is None else separating(columns, rows, (*id, *variable))
    measured = _measurements(columns, keys, variable)
    timed_log = rows is not None and not value and events is not False
    if (
        timed_log
        and (events or not measured)
        and (log := _log(columns, variable, measured, events))
    ):
        return log
    if events and rows is None:
        raise InputError("a log of events needs a column of times; name it with --time")

    sole = len(measured) == 1
    valued = [name for name in columns.named(VALUE) if name not in keys]
    if not (sole or asked or columns.named(VARIABLE) or any(is_named(k, QUANTITY) for k in keys)):
        return None
    valued = sorted(valued, key=lambda name: name not in measured)
    value = value or (measured[0] if sole else next(iter(valued), None))
    if value and not variable and (labels := _labels(columns, keys, value, sole=sole)):
        variable = tuple(naming(columns, labels, value))
    if variable and value and (rows is not None or asked or is_named(variable[0], VARIABLE)):
        columns.take([*variable, value])
        counts = rows is not None and _counts_events(columns, value)
        return Long(variable, value, counts if events is None else events)
    if asked:
        raise InputError("name both columns of a long table, with --variable and --value")
    return None


def _measurements(columns: Columns, keys: list[str], variable: tuple[str, ...]) -> list[str]:
    """The columns that may hold readings; of very many, some."""
    named = columns.named(ID, VARIABLE, QUANTITY, "name|key", PLACE, RECORD)
    labels = {*keys, *columns.index, *columns.named(ID), *filter(columns.is_label, named)}
    names = [name for name in columns.free + columns.kept if name not in labels][:_MOST_KINDS]
    numeric = [name for name in names if columns.numbers.is_numeric(name)]
    numeric = [name for name in numeric if not np.isnan(columns.values(name)).all()]
    if not keys or not numeric:
        pairs = {name: two_words(columns.table[name]) for name in columns.texts() if name in names}
        # Beside a column that is called "value", two words are the names of two variables.
        plain = len(numeric) == 1 and is_named(numeric[0], VALUE, COUNT)
        numeric += [
            name
            for name, pair in pairs.items()
            if pair and (is_known_pair(pair) or not (plain or is_named(name, EVENT)))
        ]
    if (keys or variable) and any(is_named(name, VALUE) for name in numeric):
        # A site's latitude, or the number of a table, goes with the keys.
        count = columns.count([*keys, *variable])
        numeric = [
            name
            for name in numeric
            if is_named(name, VALUE) or columns.count([*keys, *variable, name]) > count
        ]
    return numeric


def _labels(columns: Columns, keys: list[str], value: str, *, sole: bool) -> list[str]:
    """The columns of which one names the variable."""
    named = [name for name in columns.named(VARIABLE) if name != value]
    if not sole:
        named = list(filter(columns.is_label, named + columns.named(QUANTITY)))
        fallback = filter(columns.is_label, columns.named("name|key", ID, PLACE))
        return [name for name in keys if name in named] or named[:1] or list(fallback)[:1]
    if keys := [name for name in keys if name != value]:
        return keys
    # A sole measurement has no other to be related to, unless a label names several.
    labels = named or list(filter(columns.is_label, columns.texts() + columns.wholes()))
    labels = [name for name in labels if name != value]
    return [
        name
        for at, name in enumerate(labels)
        if all(columns.count([other, name]) > columns.count([other]) for other in labels[:at])
    ]


def _log(
    columns: Columns, variable: tuple[str, ...], measured: list[str], events: bool | None
) -> Long | None:
    """A log of events has times and kinds, and nothing that was measured."""
    labels = columns.named(EVENT) + columns.named(VARIABLE, QUANTITY) + columns.texts()
    labels = [n for n in dict.fromkeys(labels) if columns.is_label(n) or is_named(n, EVENT)]
    labels = [name for name in labels if columns.count([name]) <= _MOST_KINDS or events]
    labels = sorted(
        labels, key=lambda name: (not is_named(name, EVENT), is_named(name, ID, WHERE, REMARK))
    )
    if not (variable := variable or tuple(labels[:1])):
        if events:
            raise InputError("name the column with the kinds of event, with --variable")
        return None
    if not events and (columns.named(VALUE) or any(map(columns.is_garbled, columns.texts()))):
        return None
    value = next((name for name in measured if is_named(name, COUNT, VALUE)), None)
    columns.take([*variable, value or ""])
    return Long(variable, value, events=True)


def _counts_events(columns: Columns, name: str) -> bool:
    """A count that is often 1 and never 0 has left out its zeros."""
    if not columns.is_whole(name):
        return False
    values = columns.values(name)
    return bool(values.min() == 1 and (is_named(name, COUNT) or values.max() == 1))
