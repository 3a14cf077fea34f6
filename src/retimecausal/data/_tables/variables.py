"""The measurements of a wide or a long table, variable by variable."""

import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from retimecausal._errors import InputError
from retimecausal.data._cells.kinds import tidy
from retimecausal.data._cells.numbers import NumberReader
from retimecausal.data._cells.table import is_blank, is_text
from retimecausal.data._limits import check_variables
from retimecausal.data._options import Options
from retimecausal.data._tables.layout import Layout
from retimecausal.data._tables.observations import Variables
from retimecausal.data._tables.switches import two_words, zeros_and_ones
from retimecausal.data._time.digits import Floats
from retimecausal.data._time.grid import Ints
from retimecausal.data._wording import counted, listed

Sided = NDArray[np.int8]


def wide_variables(
    table: pd.DataFrame, numbers: NumberReader, layout: Layout, options: Options, notes: list[str]
) -> tuple[Variables, Variables]:
    """The readings, and the sides of those that are censored."""
    roles = layout.roles
    names = [name for name in options.choose(table.columns.tolist()) if name not in roles]
    columns = {name: _numbers(name, numbers, notes) for name in names}
    texts = [name for name, values in columns.items() if values is None]
    if len(texts) == len(names) or (texts and options.columns):
        raise InputError(
            f"found no numbers in {listed(texts or list(table))}; if the file was split or read "
            "wrongly, give --separator or --decimal"
        )
    if texts:
        notes.append(f"Left out, because they do not hold numbers: {listed(texts)}.")
    every_row = np.arange(len(table))
    cells = {
        name: (every_row, values, numbers.sides(name) if numbers.may_be_censored(name) else None)
        for name, values in columns.items()
        if values is not None
    }
    return _with_limits(cells, notes)


def long_variables(
    table: pd.DataFrame, numbers: NumberReader, layout: Layout, options: Options, notes: list[str]
) -> tuple[Variables, Variables]:
    assert layout.long
    roles, value = layout.roles, layout.long.value
    if others := [name for name in table if name not in roles]:
        notes.append(f"Left out: {listed(others)}.")
    values = np.ones(len(table)) if value is None else _numbers(value, numbers, notes)
    values = numbers.strict(str(value)) if values is None else values
    codes, labels = label_codes(numbers, layout.long.variable, notes, between=" ")
    names = [str(label) for label in labels]
    chosen = options.choose(names, "variable")
    check_variables(len(chosen), options.max_variables)
    order = np.argsort(codes.astype(np.min_scalar_type(len(names))), kind="stable")  # By radix.
    groups = np.split(order, np.cumsum(np.bincount(codes))[:-1])
    rows = dict(zip(names, groups, strict=True))
    sides = _sides(numbers, value, others) if value else None
    cells = {
        n: (rows[n], values[rows[n]], None if sides is None else sides[rows[n]]) for n in chosen
    }
    return _with_limits(cells, notes)


def _sides(numbers: NumberReader, value: str, others: list[str]) -> Sided | None:
    """Laboratories may give the sign of a censored reading a column of its own."""
    for name in (name for name in others if name in numbers.texts):
        rows, signs = numbers.distinct(name)
        if len(signs) < 20 and signs.isin(["<", ">"]).any():
            return (signs.isin([">", ">="]).astype(np.int8) - signs.isin(["<", "<="]))[rows]
    return numbers.sides(value) if numbers.may_be_censored(value) else None


def _with_limits(
    cells: dict[str, tuple[Ints, Floats, Sided | None]], notes: list[str]
) -> tuple[Variables, Variables]:
    variables, censored = {}, {}
    for name, (rows, values, sides) in cells.items():
        if sides is not None and sides.any():
            # What is below an unstated limit is below every reading.
            values = np.where(np.isnan(values) & (sides < 0), np.fmin.reduce(values), values)
            if (bound := (sides != 0) & ~np.isnan(values)).any():
                censored[name] = rows[bound], sides[bound].astype(float)
        variables[name] = _readings(rows, values)
    if censored:
        count = sum(len(rows) for rows, _ in censored.values())
        notes.append(
            f"Censored, so only known to lie beyond a limit: {counted(count, 'reading')} of "
            f"{listed(censored)}. The limit itself stands in wherever a number is needed."
        )
    return variables, censored


def _numbers(name: str, numbers: NumberReader, notes: list[str]) -> Floats | None:
    """A column's readings, or None if it holds words that are none."""
    if numbers.is_numeric(name):
        return numbers.strict(name)
    column = numbers.without_codes(name)
    return zeros_and_ones(column, words, notes) if (words := two_words(column)) else None


def _readings(rows: Ints, values: Floats) -> tuple[Ints, Floats]:
    gaps = np.isnan(values)
    return (rows[~gaps], values[~gaps]) if gaps.any() else (rows, values)


def label_codes(
    numbers: NumberReader, names: Sequence[str], notes: list[str], between: str = ", "
) -> tuple[Ints, pd.Index]:
    """Each row's position among the combinations of these columns' labels, which are sorted."""
    codes, labels = _sorted_labels(numbers, names[0], notes)
    for name in names[1:]:
        more, others = _sorted_labels(numbers, name, notes)
        codes, pairs = pd.factorize(codes * len(others) + more, sort=True)
        both = zip(labels[pairs // len(others)], others[pairs % len(others)], strict=True)
        labels = pd.Index([f"{first}{between}{second}" for first, second in both])
    if not labels.is_unique:
        raise InputError(f"the labels in {listed(names)} run together; rename some")
    return codes, labels.rename(", ".join(names))


def _sorted_labels(numbers: NumberReader, name: str, notes: list[str]) -> tuple[Ints, pd.Index]:
    codes, labels = numbers.distinct(name)
    if (blank := is_blank(labels.to_series())).any():
        raise InputError(f"row {numbers.rows[blank[codes].argmax()]} has no {name!r}; fill it in")
    if is_text(labels.to_series()):
        counts = pd.Series(np.bincount(codes), labels).sort_values(ascending=False, kind="stable")
        labels = labels.map(_spellings(counts, notes))
        if labels.astype(str).str.fullmatch(r"0|[1-9]\d{0,15}").all():
            labels = labels.astype(np.int64)
    elif labels.dtype == np.float64 and (np.abs(labels) < 2**53).all() and not np.any(labels % 1):
        labels = labels.astype(np.int64)
    ranks, labels = pd.factorize(labels, sort=True)
    return ranks[codes], labels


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
