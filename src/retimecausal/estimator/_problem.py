"""The data as the estimator works on it, and what depends on nothing but the data."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from retimecausal.estimator._basis import Basis, make_basis
from retimecausal.estimator._types import Bools, Floats, Ints, Rows

_MANY_SERIES = 100
_CORRELATIONS = np.tanh(np.linspace(-2.5, 7.0, 96))


@dataclass(frozen=True, eq=False)
class Problem:
    """Standardised series, end to end.

    The model explains the rows that have ``max_lag`` rows of their series before them. The others,
    at the start of each series, follow a prior: an independent AR(1) process per variable.

    Attributes:
        values: (rows, d), with NaN in the gaps.
        positions: For each row, how many rows of its series come before it.
        max_lag: The largest lag of a candidate link.
        levels: Whether each series has an unknown level of its own for each variable.
    """

    values: Floats
    positions: Ints
    max_lag: int
    levels: bool = False

    @property
    def n_variables(self) -> int:
        return self.values.shape[1]

    @cached_property
    def missing(self) -> Bools:
        return np.isnan(self.values)

    @cached_property
    def rows(self) -> Ints:
        """The rows that the model explains."""
        return np.flatnonzero(self.positions >= self.max_lag)

    @cached_property
    def bounds(self) -> Ints:
        """The first row of each series, and then the number of rows."""
        return np.append(np.flatnonzero(self.positions == 0), len(self.positions))

    @cached_property
    def basis(self) -> Basis:
        return make_basis(self.values)

    @cached_property
    def persistence(self) -> Floats:
        """Each variable's AR(1) coefficient, by maximum likelihood across its gaps."""
        return np.array([_persistence(column, self.positions) for column in self.values.T])

    @cached_property
    def log_floor(self) -> Floats:
        """The log of each variable's least noise variance: that of rounding to its finest step.

        A gauge that repeats its reading most of the time would otherwise be fitted with no noise.
        """
        steps = [np.diff(np.unique(column[~np.isnan(column)])) for column in self.values.T]
        finest = np.array([np.min(step[step > 1e-6], initial=1.0) for step in steps])
        return np.log(np.maximum(finest**2 / 12, 1e-9))

    @cached_property
    def sample_sizes(self) -> Floats:
        """Roughly, how often each variable is observed together with a parent."""
        observed = ~self.missing[self.rows]
        # However sparse the rest, a persistent parent is partly known from its neighbours.
        return np.maximum(observed.sum(axis=0) * max(observed.mean(), 0.125), 1.0)

    @cached_property
    def independent_gaps(self) -> tuple[Rows, Ints]:
        """The rows of the missing cells, in groups whose cells share no equation.

        Each (variable, first, last) of the second array tells whose a run of the first is.
        """
        period = self.max_lag + 1
        variable, row = np.nonzero(self.missing.T)
        group = row % period * self.n_variables + variable
        order = np.argsort(group, kind="stable")
        groups, first, count = np.unique(group[order], return_index=True, return_counts=True)
        runs = np.column_stack([groups % self.n_variables, first, first + count])
        return row[order].astype(np.uint32), runs

    @cached_property
    def spells(self) -> Ints:
        """(explained rows, d): each variable's rows, numbered in spells that end at an observation.

        The residuals of one spell are dependent, since one observation informs all of them.
        """
        observed = ~self.missing[self.rows]
        return np.cumsum(observed, axis=0) - observed

    @cached_property
    def blocks(self) -> Ints:
        """(explained rows, d): groups of spells, between which the scores are nearly independent.

        The more is missing, the further dependence reaches. Under unknown levels a short series is
        dependent throughout, and is kept whole.
        """
        if self.levels and len(self.bounds) > _MANY_SERIES:
            series = np.unique(self.rows - self.positions[self.rows], return_inverse=True)[1]
            return np.repeat(series[:, None], self.n_variables, axis=1)
        return self.spells // (1 + round(2 * self.missing.mean()))

    @cached_property
    def signs(self) -> Floats:
        """Two arbitrary signs per block. They never vary, so an exact fit needs no seed."""
        return np.random.default_rng(0).choice([-1.0, 1.0], size=(len(self.rows), 2))


def _persistence(column: Floats, positions: Ints) -> float:
    seen = np.flatnonzero(~np.isnan(column))
    gaps = np.diff(seen)
    inside = gaps <= positions[seen[1:]]
    before, after = column[seen[:-1]][inside], column[seen[1:]][inside]
    distances, group, counts = np.unique(gaps[inside], return_inverse=True, return_counts=True)
    bb, ab, aa = (np.bincount(group, v) for v in (before**2, before * after, after**2))
    carried = _CORRELATIONS[:, None] ** distances
    variance = 1 - carried**2
    deviance = counts * np.log(variance) + (aa - 2 * carried * ab + carried**2 * bb) / variance
    # Any ρ must clearly beat 0. Sampled every other step, ρ and −ρ fit alike, and ρ is taken.
    handicap = 10.0 * (np.abs(_CORRELATIONS) > 0.01) + 4.0 * (_CORRELATIONS < -0.01)
    return float(_CORRELATIONS[np.argmin(deviance.sum(axis=1) + handicap)])
