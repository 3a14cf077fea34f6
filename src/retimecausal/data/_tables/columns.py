"""A table's columns while their roles are handed out, and what can be asked about them."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd

from retimecausal.data._cells.names import MAYBE_TIME, is_named, words
from retimecausal.data._cells.numbers import NumberReader
from retimecausal.data._cells.table import holds_clock_times, holds_dates, is_blank
from retimecausal.data._options import resolve_all
from retimecausal.data._time.digits import Floats, clock_seconds
from retimecausal.data._time.grid import Ints
from retimecausal.data._time.steps import exact_period

# In a very wide table, columns that are known only by their values are sought at its edges.
_LEFT_EDGE, _RIGHT_EDGE = 30, 10


class Columns:
    """A column has at most one role, and is `free` until it has been taken for one.

    Attributes:
        kept: What the user called measurements, and no role may have.
        index: The columns that were a frame's index.
    """

    def __init__(
        self, table: pd.DataFrame, numbers: NumberReader, *, index: list[str], kept: list[str]
    ) -> None:
        self.table, self.numbers, self.kept = table, numbers, kept
        self.free = table.columns.difference(kept, sort=False).tolist()
        self.index = [name for name in self.free if name in index or name == "Unnamed: 0"]
        self._groups: dict[tuple[str, ...], Ints] = {}

    def take(self, names: Iterable[str]) -> tuple[str, ...]:
        taken = tuple(names)
        self.free = [name for name in self.free if name not in taken]
        return taken

    def claim(self, given: Sequence[str]) -> tuple[str, ...]:
        """Take the columns that a user has named."""
        return self.take(resolve_all(given, self.table.columns.tolist()) if given else ())

    def named(self, *patterns: str) -> list[str]:
        return list(
            compress(
                self.free, map(re.compile("|".join(patterns)).fullmatch, map(words, self.free))
            )
        )

    @cached_property
    def _not_floats(self) -> list[str]:
        return self.table.select_dtypes(exclude="float64").columns.tolist()

    @cached_property
    def _dates(self) -> list[str]:
        return [name for name in self._not_floats if holds_dates(self.table[name])]

    def dates(self) -> list[str]:
        return [name for name in self._dates if name in self.free]

    def clocks(self) -> list[str]:
        return [n for n in self._not_floats if n in self.free and holds_clock_times(self.table[n])]

    def texts(self) -> list[str]:
        """The free columns of words."""
        others = [name for name in self._not_floats if not self.numbers.is_numeric(name)]
        return [name for name in others if name in self.free and name not in self._dates]

    def wholes(self) -> list[str]:
        """The free columns of whole numbers."""
        edges = dict.fromkeys(self.free[:_LEFT_EDGE] + self.free[-_RIGHT_EDGE:])
        return list(filter(self.is_whole, edges))

    def values(self, name: str) -> Floats:
        return self.numbers.lenient(name)

    def is_whole(self, name: str) -> bool:
        if not self.numbers.is_numeric(name):
            return False
        for values in (self.values(name)[:100], self.values(name)):
            if not np.array_equal(values, values.round(), equal_nan=True):
                return False
        return not np.isnan(values).all()

    def is_label(self, name: str) -> bool:
        """Whether a column sorts the rows into groups."""
        if is_named(name, MAYBE_TIME) or name in self._dates:
            return False
        if self.numbers.is_numeric(name) and not self.is_whole(name):
            return False
        levels = np.count_nonzero(~is_blank(self.numbers.distinct(name)[1].to_series()))
        return bool(2 <= levels <= len(self.table) / 1.5)

    def is_garbled(self, name: str) -> bool:
        """Whether a column of text starts and ends with digits, as misread numbers do."""
        cells = self.table[name].iloc[:100].astype(str)
        return bool(cells.str.fullmatch(r"\W*\d.*\d\W*").mean() > 0.5)

    def groups(self, names: Iterable[str]) -> Ints:
        """Number the distinct combinations of these columns."""
        names = tuple(dict.fromkeys(names))
        if len(names) < 2:
            return self.numbers.distinct(names[0])[0] if names else np.zeros(len(self.table), int)
        if names not in self._groups:
            codes, cells = self.numbers.distinct(names[-1])
            pairs = self.groups(names[:-1]) * len(cells) + codes
            if pairs.max() < 4 * len(pairs):  # A table is quicker than hashing.
                self._groups[names] = (np.cumsum(np.bincount(pairs) > 0) - 1)[pairs]
            else:
                self._groups[names] = pd.factorize(pairs)[0]
        return self._groups[names]

    def count(self, names: Iterable[str]) -> int:
        return int(self.groups(names).max() + 1)

    def repeats(self, names: Iterable[str]) -> float:
        """The share of the rows that these columns do not tell from an earlier one."""
        return 1 - self.count(names) / len(self.table)

    def changes(self, name: str) -> int:
        """How often a row differs in this column from the one before."""
        return int(np.count_nonzero(np.diff(self.groups([name]))))

    def runs(self, name: str) -> bool:
        """Whether a column mostly moves by one stride when it moves, as a part of a date does."""
        readings = [self.values(name), clock_seconds(self.values(name))]
        for moves in (np.diff(each[~np.isnan(each)]) for each in readings if each is not None):
            strides, counts = np.unique(moves[moves != 0], return_counts=True)
            if len(strides) < 2:
                return True
            # It may start again now and then, but does not wander back and forth.
            back = counts[np.sign(strides) != np.sign(strides[counts.argmax()])].sum()
            if counts.max() > 0.55 * counts.sum() and back <= 0.3 * counts.sum():
                return True
        return False

    def orders_rows(self, name: str, groups: Sequence[str]) -> bool:
        """Whether a column behaves like time. ``T`` may well be a temperature."""
        values = pd.Series(self.values(name)).dropna()
        if values.empty or values.min() == values.max():
            return False
        within = self.groups(groups)[values.index]
        steps = (values.groupby(within) if groups else values).diff().dropna()
        if ((steps >= 0).all() or (steps <= 0).all()) and (steps != 0).mean() > 0.8:
            return True
        repeats = pd.DataFrame({"value": values, "group": within}).duplicated().mean()
        gaps = np.diff(np.unique(values))
        even = exact_period(gaps) is not None or gaps.std() < 0.5 * gaps.mean()
        return bool(repeats < 0.02 and even)
