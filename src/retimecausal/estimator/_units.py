"""The way from a user's data to the estimator's standardised columns, and back."""

from dataclasses import dataclass

import numpy as np

from retimecausal.data import TimeSeries
from retimecausal.estimator._basis import evaluate
from retimecausal.estimator._findings import Findings
from retimecausal.estimator._model import Model
from retimecausal.estimator._problem import Problem
from retimecausal.estimator._types import Bools, Floats, Ints
from retimecausal.graph import Curve, Graph

_CURVE_POINTS = 101


@dataclass(frozen=True, eq=False)
class Units:
    """Which columns the estimator takes, and how they are standardised.

    Attributes:
        data: The user's data.
        columns: The usable columns, in the order in which the estimator takes them.
        center: (series, column) if each series has a level of its own, else (1, column).
        doubt: Like ``center``: the spread of the other series' levels, where a series never
            shows a variable; else 0.
        scale: One per column.
    """

    data: TimeSeries
    columns: Ints
    center: Floats
    doubt: Floats
    scale: Floats

    @classmethod
    def of(cls, data: TimeSeries, usable: Bools, *, levels: bool) -> "Units":
        kept = data.select(usable)
        center, scale = kept.center_and_scale()
        # The order comes from the values, not from the table. So with the same seed, even the
        # random draws are the same however the columns are arranged.
        signature = np.nanmean(np.abs(kept.values - center) / scale, axis=0)
        roughness = np.nansum(np.abs(np.diff(kept.values, axis=0)) / scale, axis=0)
        order = np.lexsort(np.array([roughness, signature], dtype=np.float32))
        centers, doubt = center[None], np.zeros((1, len(center)))
        if levels:
            series = np.ma.masked_invalid(kept.values)
            parts = np.split(series, np.cumsum(data.lengths)[:-1])
            means = np.ma.stack([part.mean(axis=0) for part in parts])
            centers = np.where(np.ma.getmaskarray(means), center, means.data)
            doubt = np.ma.getmaskarray(means) * means.std(axis=0).data
            within = np.nanstd(kept.values - np.repeat(centers, data.lengths, axis=0), axis=0)
            scale = np.where(within > 1e-9 * scale, within, scale)
        return cls(
            data, np.flatnonzero(usable)[order], centers[:, order], doubt[:, order], scale[order]
        )

    def _by_row(self, by_series: Floats) -> Floats:
        return np.repeat(by_series, self.data.lengths, axis=0) if len(by_series) > 1 else by_series

    def problem(self, max_lag: int, *, levels: bool) -> Problem:
        values = (self.data.values[:, self.columns] - self._by_row(self.center)) / self.scale
        return Problem(np.ascontiguousarray(values), self.data.positions, max_lag, levels)

    def drawn(self, values: Floats, rng: np.random.Generator) -> TimeSeries:
        """`completed`, with a draw of each level that the data do not show."""
        offsets = self.doubt * rng.standard_normal(self.doubt.shape) / self.scale
        return self.completed(values + self._by_row(offsets))

    def completed(self, values: Floats) -> TimeSeries:
        """The data, with its gaps taken from standardised ``values``.

        A column that was left out is filled with its mean, or stays empty if it has none.
        """
        data = self.data
        filled = np.tile(data.center_and_scale()[0], (len(values), 1))
        filled[:, ~data.observed.any(axis=0)] = np.nan
        filled[:, self.columns] = values * self.scale + self._by_row(self.center)
        return data.with_values(np.where(data.observed, data.values, filled))

    def deviations(self, deviations: Floats) -> Floats:
        """In the data's units; NaN in the gaps of a column that was left out."""
        restored = np.where(self.data.observed, 0.0, np.nan)
        restored[:, self.columns] = np.hypot(deviations * self.scale, self._by_row(self.doubt))
        return restored

    def graph(self, found: Findings, testable: Bools) -> Graph:
        d, n_lags = self.data.n_variables, found.links.shape[1]
        pairs = np.ix_(self.columns, self.columns)

        def place(array: Floats | Bools, blank: float) -> Floats:
            placed = np.full((d, d, n_lags), blank)
            placed[pairs] = array.transpose(2, 0, 1)
            return placed

        ratio = (self.scale[:, None] / self.scale)[:, None, :]
        scores, pair_scores = place(found.scores, 0.0), np.zeros((d, d))
        pair_scores[pairs] = found.pair_scores.T
        return Graph(
            place(found.links, 0.0) > 0,
            scores,
            p_values=10.0**-scores,
            weights=place(found.weights * ratio, 0.0),
            standard_errors=place(found.standard_errors * ratio, np.nan),
            pair_scores=pair_scores,
            testable=testable,
            names=self.data.names,
            step=self.data.step,
        )

    def curves(self, problem: Problem, model: Model, found: Findings) -> list[Curve]:
        """Each nonlinear link, over all but the outermost values of its cause."""
        low, high = np.nanquantile(problem.values, [0.005, 0.995], axis=0)
        grid = np.linspace(low, high, _CURVE_POINTS)
        features = np.dstack([grid, evaluate(problem.basis, grid)])
        names, curves = [self.data.names[j] for j in self.columns], []
        for (effect, term), covariance in found.covariances.items():
            lag, cause = divmod(term, problem.n_variables)
            design = features[:, cause] * self.scale[effect]
            x = grid[:, cause] * self.scale[cause] + self.center[:, cause].mean()
            y = design @ np.append(model.weights[effect, term], model.curves[effect, term])
            error = np.sqrt(np.abs(np.einsum("pa,ab,pb->p", design, covariance, design)))
            curves.append(Curve(names[cause], names[effect], lag, x, y, error))
        return sorted(curves, key=lambda curve: (curve.effect, curve.cause, curve.lag))
