"""The data as the estimator works on it, and what depends on nothing but the data."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.splines import Basis, make_basis
from retimecausal.estimator._types import Bools, Floats, Ints

_CORRELATIONS = np.tanh(np.arange(-25, 71) / 10)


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
        start_times: Of each series, in steps, where they share a calendar.
        counts: (rows, visible variable): the readings of those that are discrete, as 0, 1, 2, …
        n_hidden: How many of the columns, the last ones, are hidden drivers, and wholly missing.
        offset: A first estimate of the visible variables' means, for the splines and the prior.
        unit: Of each visible variable, in the data's units.
    """

    values: Floats
    positions: Ints
    max_lag: int
    levels: bool = False
    start_times: Ints | None = None
    counts: Floats | None = None
    n_hidden: int = 0
    offset: Floats | None = None
    unit: Floats | float = 1.0

    def like(self, fitted: "Problem") -> "Problem":
        """These readings, with the splines and the prior of the problem that a model was fit to."""
        problem = self.with_hidden(fitted.n_hidden)
        vars(problem).update(basis=fitted.basis, persistence=fitted.persistence)
        return problem

    def with_hidden(self, count: int) -> "Problem":
        padding = (0, 0), (0, count)
        values = np.pad(self.values[:, : self.n_visible], padding, constant_values=np.nan)
        return replace(self, values=values, n_hidden=count)

    @property
    def n_visible(self) -> int:
        return self.n_variables - self.n_hidden

    @property
    def n_variables(self) -> int:
        return self.values.shape[1]

    @cached_property
    def missing(self) -> Bools:
        return np.isnan(self.values)

    @cached_property
    def n_readings(self) -> int:
        return int(np.count_nonzero(~self.missing))

    @cached_property
    def missing_share(self) -> float:
        return float(self.missing[:, : self.n_visible].mean())

    @cached_property
    def rows(self) -> Ints:
        """The rows that the model explains."""
        return np.flatnonzero(self.positions >= self.max_lag)

    @cached_property
    def bounds(self) -> Ints:
        """The first row of each series, and then the number of rows."""
        return np.append(np.flatnonzero(self.positions == 0), len(self.positions))

    @cached_property
    def clock(self) -> Ints:
        """The time of each row, in steps."""
        if self.start_times is None:
            return self.positions
        return self.positions + np.repeat(self.start_times, np.diff(self.bounds))

    @cached_property
    def phase_groups(self) -> Ints:
        """For each row: its series if a few long ones can each have their own season, else 0."""
        lengths = np.diff(self.bounds)
        apart = len(lengths) <= tuning.FEW_SERIES and lengths.min() >= tuning.LONG_SERIES
        return np.repeat(np.arange(len(lengths)) * apart, lengths)

    @cached_property
    def is_discrete(self) -> Bools:
        if self.counts is None:
            return np.zeros(self.n_variables, dtype=bool)
        return np.pad(np.isfinite(self.counts).any(axis=0), (0, self.n_hidden))

    @property
    def _centered(self) -> Floats:
        if self.offset is None:
            return self.values
        return self.values - np.pad(self.offset, ((0, 0), (0, self.n_hidden)))

    @cached_property
    def basis(self) -> Basis:
        return make_basis(self._centered)

    @cached_property
    def persistence(self) -> Floats:
        """Each variable's AR(1) coefficient, by maximum likelihood across its gaps."""
        values = self._centered
        if self.offset is not None:
            values = values / np.sqrt(np.ma.masked_invalid(values).var(axis=0).filled(1.0) + 1e-12)
        return np.array([_persistence(column, self.positions) for column in values.T])

    @property
    def log_jacobian(self) -> float:
        """What a log-likelihood of these values gains in the data's units."""
        return -float(((~self.missing[:, : self.n_visible]).sum(axis=0) * np.log(self.unit)).sum())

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
        return np.maximum(
            observed.sum(axis=0)
            * max(observed[:, : self.n_visible].mean(), tuning.LEAST_PARENT_SHARE),
            1.0,
        )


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
    # Seen at every other step, ρ and −ρ fit alike. So a negative one pays half as much again.
    signs, price = np.sign(_CORRELATIONS), -2 * np.log(tuning.SCREEN_LEVEL)
    totals = deviance.sum(axis=1) + price * (np.abs(signs) + (signs < 0) / 2)
    return float(_CORRELATIONS[np.argmin(totals)])
