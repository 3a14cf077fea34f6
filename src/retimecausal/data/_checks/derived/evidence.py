"""What it takes to call a column derived: a formula that leaves nothing but rounding."""

import re
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from retimecausal.data._checks.rounding import Floats, resolution
from retimecausal.data._series import TimeSeries
from retimecausal.data._wording import option

FEWEST_ROWS = 15
# Of a variable's innovation, the most that a formula's rounding may amount to. A formula with
# fitted weights could be a strong link, and so must leave far less.
COARSE, FINE = 0.25, 0.02
_SAMPLE_ROWS, _SAMPLE_PRODUCTS = 1000, 10**8
_FAULTS = 0.03
_TELLING_NAME = re.compile(
    r"(?i)(?<![a-z])(total|tot|sum|net|all|overall|mean|avg|average|range|spread|balance|diff\w*|"
    r"delta|change|growth|returns?|lag\w*|lead|prev\w*|next|cum\w*|running|rolling|ytd|share|pct|"
    r"percent\w*|ratio|per|log|ln|gesamt|summe)(?![a-z])|[%Δ]"
)


class Evidence:
    """A series, with what the searches for formulas share.

    Attributes:
        usable: False for the columns that are left out; `leave_out` changes it in place.
        sources: The columns that were usable at first. A derived one may still explain another.
        rows: A sample, in which candidates are sought. They are then held against all rows.
    """

    def __init__(self, data: TimeSeries, usable: NDArray[np.bool_]) -> None:
        self.data, self.usable, self.sources = data, usable, np.flatnonzero(usable)
        counts = data.observed[:, usable].sum(axis=1)
        self.rows = rows = np.flatnonzero(counts > 1 if (counts > 1).any() else counts)
        most = int(np.clip(_SAMPLE_PRODUCTS / usable.sum() ** 2, 100, _SAMPLE_ROWS))
        if len(rows) > most:  # At random, since a stride could fall in step with the gaps.
            self.rows = np.sort(np.random.default_rng(0).choice(rows, most, replace=False))

    @cached_property
    def units(self) -> Floats:
        """Each variable's resolution."""
        return np.array([resolution(column) for column in self.data.values.T])

    @cached_property
    def innovations(self) -> Floats:
        """The spread of each variable about its own past. NaN if its past leaves it none."""
        now, last, earlier = (self.past(lag, self.rows) for lag in range(3))
        # A line and a wave both have x[t] + x[t-2] = c x[t-1].
        ends, middle = (_centred(each) for each in (now + earlier + 0 * last, last + 0 * now))
        weights = np.nansum(ends * middle, axis=0) / np.nansum(middle**2 + 0 * ends, axis=0)
        rests = [spread(each) for each in (now, now - last, ends - weights * middle)]
        return np.where((least := np.min(rests, axis=0)) > 1e-10 * rests[0], least, np.nan)

    def past(self, lag: int, rows: NDArray[np.intp], column: int | None = None) -> Floats:
        """The values ``lag`` steps before these rows, within their series."""
        values = self.data.values if column is None else self.data.values[:, column]
        positions, earlier = self.data.positions, (rows - lag).clip(0, len(values) - 1)
        found = values[earlier]
        found[positions[earlier] != positions[rows] - lag] = np.nan
        return found

    def follows(self, j: int, formula: Floats, slack: Floats | float, *, most: float) -> bool:
        """Whether column ``j`` is ``formula``, which rounding can have moved by ``slack``."""
        column = self.data.values[:, j]
        known = np.isfinite(column) & np.isfinite(formula)
        column, formula = column[known], formula[known]
        if len(column) < FEWEST_ROWS:
            return False
        errors = np.abs(column - formula)
        within = errors <= 1.001 * (np.broadcast_to(slack, known.shape)[known] + self.units[j] / 2)
        # Where a variable rests, as rain does at zero, any formula is right.
        moves = np.count_nonzero(np.diff(column))
        wrong = ~within | (errors > 4 * most * self.innovations[j])
        if moves < FEWEST_ROWS - 1 or wrong.sum() > _FAULTS * moves:
            return False
        return bool(np.sqrt(np.mean(errors[~wrong] ** 2)) <= most * self.innovations[j])

    def suspicion(self, j: int, others: Iterable[int]) -> tuple[bool, bool]:
        """What a name says for being derived: it holds another's, or a word such as "total"."""
        name = self.data.names[j]
        patterns = (
            rf"(?<![^\W_]){re.escape(self.data.names[k])}(?![^\W_])" for k in others if k != j
        )
        return any(re.search(each, name) for each in patterns), bool(_TELLING_NAME.search(name))

    def leave_out(self, j: int, finding: str) -> list[str]:
        """The warning, unless the user keeps the column."""
        name = self.data.names[j]
        if name in self.data.kept or not self.usable[j]:
            return []
        self.usable[j] = False
        return [
            f"{finding} Such a column hides true links and makes false ones, so {name!r} is left "
            f"out. To use it, give {option('keep', name)}."
        ]

    def derived(self, j: int, formula: str) -> list[str]:
        name = self.data.names[j]
        return self.leave_out(j, f"{name!r} is derived from other columns: {name} = {formula}.")


def _centred(values: Floats) -> Floats:
    return np.asarray(values - np.nansum(values, axis=0) / np.sum(~np.isnan(values), axis=0))


def spread(values: Floats) -> Floats:
    """Each column's standard deviation; infinite where too few rows show it."""
    counts = np.sum(~np.isnan(values), axis=0)
    spreads = np.sqrt(np.nansum(_centred(values) ** 2, axis=0) / counts)
    return np.where(counts >= FEWEST_ROWS - 2, spreads, np.inf)


def times(weight: float, term: str) -> str:
    return term if f"{weight:.4g}" == "1" else f"{weight:.4g} * {term}"
