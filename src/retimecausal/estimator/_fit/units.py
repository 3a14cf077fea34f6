"""The way from a user's data to the estimator's standardised columns, and back."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from retimecausal.data import TimeSeries
from retimecausal.estimator._fit import calendar
from retimecausal.estimator._fit.counts import Lattice
from retimecausal.estimator._fit.findings import Findings
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._types import Bools, Floats, Ints
from retimecausal.graph import Graph
from retimecausal.graph._arrays import ARRAYS


@dataclass(frozen=True, eq=False)
class Units:
    """Which columns the estimator takes, and how they are standardised.

    Attributes:
        data: The user's data.
        columns: The usable columns, in the order in which the estimator takes them.
        center: (series, column) if each series has a level of its own, else (1, column).
        level_sd: Like ``center``: the spread of the other series' levels, where a series never
            shows a variable; else 0.
        scale: One per column.
        origin: The time from which seasons are counted, where rows have dates.
        lattices: Of the discrete columns, by their place among ``columns``.
        levels: Whether each series has a level of its own.
    """

    data: TimeSeries
    columns: Ints
    center: Floats
    level_sd: Floats
    scale: Floats
    origin: float | None
    lattices: dict[int, Lattice]
    levels: bool

    @classmethod
    def of(cls, data: TimeSeries, usable: Bools, *, levels: bool, discrete: bool) -> "Units":
        kept = data.select(usable)
        center, scale = kept.center_and_scale()
        # The order comes from the values, not from the table. So with the same seed, even the
        # random draws are the same however the columns are arranged.
        signature = np.nanmean(np.abs(kept.values - center) / scale, axis=0)
        roughness = np.nansum(np.abs(np.diff(kept.values, axis=0)) / scale, axis=0)
        order = np.lexsort(np.array([roughness, signature], dtype=np.float32))
        centers, level_sd = center[None], np.zeros((1, len(center)))
        if levels:
            centers, level_sd = _levels(kept, center)
            within = np.nanstd(kept.values - np.repeat(centers, data.lengths, axis=0), axis=0)
            # A variable that is constant in each series would be left with nothing to fit.
            varies = within > 1e-9 * scale
            centers, scale = np.where(varies, centers, center), np.where(varies, within, scale)
        ordered = np.flatnonzero(usable)[order], centers[:, order], level_sd[:, order], scale[order]
        found = map(Lattice.of, kept.values.T[order]) if discrete else ()
        lattices = {j: lattice for j, lattice in enumerate(found) if lattice}
        return cls(data, *ordered, calendar.first_time(data), lattices, levels)

    def by_row(self, by_series: Floats) -> Floats:
        return np.repeat(by_series, self.data.lengths, axis=0) if len(by_series) > 1 else by_series

    def problem(self, max_lag: int) -> Problem:
        values = (self.data.values[:, self.columns] - self.by_row(self.center)) / self.scale
        starts = calendar.start_times(self.data, self.origin)
        counts = None
        if self.lattices:
            counts = np.full(values.shape, np.nan)
            for j, lattice in self.lattices.items():
                counts[:, j] = lattice.counts(self.data.values[:, self.columns[j]])
        values = np.ascontiguousarray(values)
        return Problem(
            values, self.data.positions, max_lag, self.levels, starts, counts, unit=self.scale
        )

    def for_other(self, data: TimeSeries) -> "Units":
        """The same columns and scales for other data, whose series have their own levels."""
        if not self.levels:
            return replace(self, data=data)
        center, level_sd = _levels(data.select(self.columns), self.center.mean(axis=0))
        is_shared = (self.center == self.center[0]).all(axis=0) & (len(self.center) > 1)
        center = np.where(is_shared, self.center[0], center)
        return replace(self, data=data, center=center, level_sd=level_sd)

    def drawn(
        self, values: Floats, mean: TimeSeries, deviations: Floats, rng: np.random.Generator
    ) -> TimeSeries:
        """A completion from a draw of standardised ``values``, whose moments are given too.

        Each level that the data do not show is drawn, and discrete cells go onto their lattice.
        """
        offsets = self.level_sd * rng.standard_normal(self.level_sd.shape) / self.scale
        filled = self._restored(values + self.by_row(offsets))
        for j, lattice in self.lattices.items():
            k = self.columns[j]
            normal = (filled[:, k] - mean.values[:, k]) / (deviations[:, k] + 1e-300)
            filled[:, k] = lattice.draw(mean.values[:, k], normal)
        return self._in_the_gaps(filled)

    def completed(self, values: Floats) -> TimeSeries:
        """The data, with its gaps taken from standardised ``values``.

        A column that was left out is filled with its mean, or stays empty if it has none.
        """
        filled = self._restored(values)
        for j, lattice in self.lattices.items():
            filled[:, self.columns[j]] = lattice.clip(filled[:, self.columns[j]])
        return self._in_the_gaps(filled)

    def _in_the_gaps(self, filled: Floats) -> TimeSeries:
        return self.data.with_values(np.where(self.data.observed, self.data.values, filled))

    def _restored(self, values: Floats) -> Floats:
        data = self.data
        filled = np.tile(data.center_and_scale()[0], (len(values), 1))
        filled[:, ~data.observed.any(axis=0)] = np.nan
        filled[:, self.columns] = values * self.scale + self.by_row(self.center)
        return filled

    def deviations(self, deviations: Floats) -> Floats:
        """In the data's units; NaN in the gaps of a column that was left out."""
        restored = np.where(self.data.observed, 0.0, np.nan)
        restored[:, self.columns] = np.hypot(deviations * self.scale, self.by_row(self.level_sd))
        return restored

    def graph(
        self, found: Findings, shown: Bools, of_links: dict[str, Floats], testable: Bools
    ) -> Graph:
        """With the links that are ``shown``, and further members that describe those."""
        d, n_lags = self.data.n_variables, found.links.shape[1]
        pairs = np.ix_(self.columns, self.columns)

        def place(array: Floats | Bools, blank: float) -> Floats:
            placed = np.full((d, d, n_lags), blank, dtype=float)
            placed[pairs] = array.transpose(2, 0, 1)
            return placed

        ratio = (self.scale[:, None] / self.scale)[:, None, :]
        sizes = {"weights": found.weights * ratio, "standard_errors": found.standard_errors * ratio}
        members: dict[str, Any] = {}
        for name, array in (sizes | of_links).items():
            blank = ARRAYS[name][2]
            members[name] = place(np.where(shown, array, blank), blank)
        scores, pair_scores = place(found.scores, 0.0), np.zeros((d, d))
        pair_scores[pairs] = found.pair_scores.T
        return Graph(
            place(shown, 0.0) > 0,
            scores,
            p_values=10.0**-scores,
            pair_scores=pair_scores,
            testable=testable,
            names=self.data.names,
            step=self.data.step,
            **members,
        )


def _levels(data: TimeSeries, otherwise: Floats) -> tuple[Floats, Floats]:
    """Each series' means, and the spread of the other series' where it has none."""
    means = np.ma.stack([np.ma.masked_invalid(part).mean(axis=0) for part in data.series])
    unseen = np.ma.getmaskarray(means)
    return np.where(unseen, otherwise, means.data), unseen * means.std(axis=0).data
