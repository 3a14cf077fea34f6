"""Tables in which a row is one reading or one event, and a label says of what."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from retimecausal._errors import InputError
from retimecausal.data._cells.names import (
    COUNT,
    EVENT,
    FLAG,
    ID,
    KIND,
    PLACE,
    QUANTITY,
    RECORD,
    REMARK,
    SEVERITY,
    STATISTIC,
    VALUE,
    VARIABLE,
    WHERE,
    is_named,
)
from retimecausal.data._cells.table import is_blank
from retimecausal.data._options import Options
from retimecausal.data._tables.columns import Columns
from retimecausal.data._tables.keys import naming, separating
from retimecausal.data._tables.rhythm import Rhythm
from retimecausal.data._tables.switches import is_known_pair, two_words
from retimecausal.data._time.digits import Floats
from retimecausal.data._wording import listed

_TELLING_COLUMNS = 50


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
    rhythm: Rhythm | None,
    id: tuple[str, ...],
    variable: tuple[str, ...],
    value: str | None,
    options: Options,
) -> Long | None:
    """The roles, if the table is long. One without times has no ``rhythm``."""
    events = options.events
    if events and not rhythm:
        raise InputError("a log of events needs a column of times; name it with --time")
    asked = bool(variable or value)
    keys = separating(columns, (*rhythm.names, *id, *variable)) if rhythm else []
    measured = _measurements(columns, rhythm, keys, variable)
    if rhythm and not value and (events or (events is None and _is_log(columns, rhythm, measured))):
        if kinds := variable or _kinds(columns):
            counts = next((name for name in measured if is_named(name, COUNT, VALUE)), None)
            columns.take([*kinds, counts or ""])
            return Long(kinds, counts, events=True)
        if events:
            raise InputError("name the column with the kinds of event, with --variable")

    sole = len(measured) == 1 or bool(value and not measured)
    valued = [name for name in columns.named(VALUE) if name not in keys]
    if not (sole or asked or columns.named(VARIABLE) or any(is_named(k, QUANTITY) for k in keys)):
        return None
    if not valued and all(is_named(name, STATISTIC) for name in measured):
        valued = sorted(measured, key=lambda name: not is_named(name, "mean|average|avg"))
    valued = sorted(valued, key=lambda name: name not in measured)
    value = value or (measured[0] if sole else next(iter(valued), None))
    if value and not variable and (labels := _labels(columns, keys, value, sole=sole)):
        variable = tuple(naming(columns, labels, value))
        if options.among_others and not asked and is_named(variable[0], ID, WHERE):
            variable = tuple(columns.named(VARIABLE, QUANTITY)[:1])
    if variable and value and (rhythm or asked or is_named(variable[0], VARIABLE)):
        columns.take([*variable, value])
        if events is None:
            events = bool(rhythm and _counts_events(columns, rhythm, variable, value))
        return Long(variable, value, events)
    if asked:
        raise InputError("name both columns of a long table, with --variable and --value")
    return None


def _measurements(
    columns: Columns, rhythm: Rhythm | None, keys: list[str], variable: tuple[str, ...]
) -> list[str]:
    """The columns that may hold readings; of very many, some."""
    named = columns.named(VARIABLE, QUANTITY, "name|key", PLACE)
    labels = {*keys, *columns.index, *columns.named(ID), *filter(columns.is_label, named)}
    labels |= set(filter(columns.is_whole, columns.named(RECORD)))
    names = [name for name in columns.free + columns.kept if name not in labels]
    filled = (
        n
        for n in filter(columns.numbers.is_numeric, names)
        if not np.isnan(columns.values(n)).all()
    )
    numeric = list(islice(filled, _TELLING_COLUMNS))
    if len(numeric) < 2 and not (keys and numeric):
        numeric += [
            n for n in columns.texts() if n in names and _is_switch(columns, rhythm, n, numeric)
        ]
    if keys and len(numeric) > 1:
        # A constant measures nothing, and nor does the hour at which a reading was taken.
        hours = (n for n in numeric[:8] if is_named(n, r"\w+ time", FLAG) and columns.is_whole(n))
        asides = {*hours, *(n for n in numeric[:8] if _is_constant(columns.values(n)))}
        rest = [name for name in numeric if name not in asides]
        quantities = any(is_named(key, VARIABLE, QUANTITY) for key in keys)
        if len(rest) == 1 and (quantities or all(_is_constant(columns.values(n)) for n in asides)):
            numeric = rest
    valued = keys and any(is_named(name, VALUE, VARIABLE, QUANTITY) for name in numeric + keys)
    if len(numeric) > 1 and (valued or len(keys) + len(variable) > 1):
        # A site's latitude, or the number of a table, goes with the keys.
        count = columns.count([*keys, *variable])
        numeric = [n for n in numeric if columns.count([*keys, *variable, n]) > count] or numeric
    return numeric


def _is_constant(values: Floats) -> bool:
    return bool(np.fmin.reduce(values) == np.fmax.reduce(values))


def _is_switch(columns: Columns, rhythm: Rhythm | None, name: str, numeric: list[str]) -> bool:
    """Whether two words are the values of a variable, and not the names of two variables."""
    if not (pair := two_words(columns.table[name])) or is_named(name, EVENT):
        return False
    steady = not rhythm or rhythm.is_steady()
    if is_known_pair(pair):
        return steady or not any(columns.is_label(n) for n in columns.texts() if n != name)
    return steady and not any(is_named(other, VALUE, COUNT) for other in numeric)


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


def _is_log(columns: Columns, rhythm: Rhythm, measured: list[str]) -> bool:
    """Whether nothing was measured, or the rows are called events and come at no steady pace."""
    if not measured:
        return not columns.named(VALUE) and not any(map(columns.is_garbled, columns.texts()))
    named = [name for name in columns.named(EVENT) if not is_blank(columns.table[name]).any()]
    if not any(map(columns.is_label, named)) or any(is_named(name, VALUE) for name in measured):
        return False
    return not (rhythm.is_steady() or rhythm.is_steady(named[:1]))


def _kinds(columns: Columns) -> tuple[str, ...]:
    """The column that says what happened, if any does."""
    named = columns.named(EVENT) + columns.named(KIND, VARIABLE, QUANTITY)
    others = sorted(columns.texts(), key=lambda name: is_named(name, ID, WHERE, REMARK, SEVERITY))
    return tuple(islice(filter(columns.is_label, named + others), 1))


def _counts_events(columns: Columns, rhythm: Rhythm, kinds: tuple[str, ...], name: str) -> bool:
    """A count that is often 1 and never 0 has left out its zeros."""
    values = columns.values(name)
    if not columns.is_whole(name) or values.min() != 1:
        return False
    if values.max() == 1 or is_named(name, COUNT):
        return True
    return bool(np.mean(values == 1) > 0.5) and not rhythm.is_steady(kinds)
