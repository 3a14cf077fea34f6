"""The measurements of a wide or a long table, variable by variable."""

import unicodedata

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from retimecausal._errors import InputError
from retimecausal.data._cells.kinds import tidy
from retimecausal.data._cells.numbers import NumberReader
from retimecausal.data._cells.table import is_blank, is_text
from retimecausal.data._options import Options
from retimecausal.data._tables.layout import Layout
from retimecausal.data._time.axis import Floats
from retimecausal.data._time.grid import Ints
from retimecausal.data._wording import counted, listed

Variables = dict[str, tuple[Ints, Floats]]
"""For each variable, the positions of the rows in which it was read, and what was read."""


def wide_variables(
    table: pd.DataFrame, numbers: NumberReader, layout: Layout, options: Options, notes: list[str]
) -> Variables:
    roles = {*layout.time, layout.id, *layout.row_numbers}
    names = [name for name in options.choose(list(table)) if name not in roles]
    texts = [name for name in names if not numbers.is_numeric(name)]
    if len(texts) == len(names) or (texts and options.columns):
        raise InputError(
            f"found no numbers in {listed(texts or list(table))}; if the file was split or read "
            "wrongly, give --separator or --decimal"
        )
    if texts:
        notes.append(f"Left out, because they do not hold numbers: {listed(texts)}.")
    columns = {name: numbers.strict(name) for name in names if name not in texts}
    return {name: _readings(column, ~np.isnan(column)) for name, column in columns.items()}


def long_variables(
    table: pd.DataFrame, numbers: NumberReader, layout: Layout, options: Options, notes: list[str]
) -> Variables:
    assert layout.variable
    assert layout.value
    roles = {*layout.time, layout.id, layout.variable, layout.value, *layout.row_numbers}
    if others := [name for name in table if name not in roles]:
        notes.append(f"Left out: {listed(others)}.")
    values = numbers.strict(layout.value)
    codes, labels = label_codes(table[layout.variable], notes)
    names = [str(label) for label in labels]
    known = ~np.isnan(values)
    return {
        name: _readings(values, known & (codes == names.index(name)))
        for name in options.choose(names, "variable")
    }


def _readings(values: Floats, read: NDArray[np.bool_]) -> tuple[Ints, Floats]:
    return np.flatnonzero(read), values[read]


def label_codes(column: pd.Series, notes: list[str]) -> tuple[Ints, pd.Index]:
    """Each row's position among the column's labels, which are sorted."""
    if (blank := is_blank(column)).any():
        raise InputError(f"row {column.index[blank][0]} has no {column.name!r}; fill it in")
    if is_text(column):
        column = column.map(_spellings(column.value_counts(), notes))
        if column.astype(str).str.fullmatch(r"0|[1-9]\d{0,15}").all():
            column = column.astype(np.int64)
    codes, labels = pd.factorize(column, sort=True)
    return codes, labels.rename(column.name)


def _spellings(counts: pd.Series, notes: list[str]) -> dict[str, str]:
    """Each label's tidy form, or the usual one of which it is a rare misspelling."""
    usual: dict[str, tuple[str, int]] = {}
    spellings = {}
    for label, count in counts.items():
        name = spellings[label] = tidy(label)
        key = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        common, most = usual.setdefault(key, (name, count))
        if name != common and len(key) > 2 and count * 4 < most:
            spellings[label] = common
            notes.append(f"In {counted(count, 'row')}, {name!r} was taken to mean {common!r}.")
    return spellings
