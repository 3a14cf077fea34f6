"""Where the unknown states lie, and the orders in which the E-step takes them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._estep.forecasts import Forecasts
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.mean import Mean
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._types import Bools, Floats, Ints, Rows


class Cells(NamedTuple):
    """The numbering of the unknown cells, and the shape of their band."""

    number: Ints  # (rows, d); -1 where known
    flat: Ints  # each unknown cell's row × d + variable
    before: Ints  # how many are unknown before each row, and then in all
    starts: Ints  # see `banded`


@dataclass(frozen=True, eq=False)
class Unknowns:
    """What depends only on which of a problem's (rows, d) states are unknown.

    Attributes:
        narrowed: A smaller bound on the lags than the problem's. It makes the band quicker to
            factorise, but then only the model's own terms have scores.
    """

    problem: Problem
    mask: Bools
    narrowed: int | None = None
    _forecasts: dict[Mean | None, Forecasts] = field(default_factory=dict)

    @property
    def reach(self) -> int:
        return self.narrowed or self.problem.max_lag

    def forecasts(self, model: Model) -> Forecasts:
        """They are kept for as long as the seasons and baselines stay."""
        if (mean := model.observation.mean) not in self._forecasts:
            self._forecasts.clear()
            self._forecasts[mean] = Forecasts(
                self.problem, model.observation.readings(self.problem)
            )
        return self._forecasts[mean]

    def noise_scale(self, model: Model) -> Floats:
        """`Model.cell_variance` of the explained rows, with what the forecasts leave unknown."""
        scale = model.cell_variance(self.problem.rows)
        bent = model.bends and self.problem.missing_share
        return scale + self.forecasts(model).variances(model) if bent else scale

    @cached_property
    def exist(self) -> bool:
        return bool(self.mask.any()) or self.problem.levels

    @cached_property
    def cells(self) -> Cells:
        problem, flat = self.problem, np.flatnonzero(self.mask)
        number = np.full(self.mask.shape, -1)
        number[self.mask] = np.arange(len(flat))
        before = np.append(0, np.cumsum(self.mask.sum(axis=1)))
        row = flat // problem.n_variables
        series_end = problem.bounds[np.searchsorted(problem.bounds, row, side="right")]
        widths = before[np.minimum(row + self.reach + 1, series_end)] - np.arange(len(flat))
        return Cells(number, flat, before, np.append(0, np.cumsum(widths)))

    @cached_property
    def independent_groups(self) -> tuple[Rows, Ints]:
        """The rows of the unknown cells, in groups whose cells share no equation.

        Each (variable, first, last) of the second array tells whose a run of the first is.
        """
        d, period = self.problem.n_variables, self.problem.max_lag + 1
        variable, row = np.nonzero(self.mask.T)
        group = row % period * d + variable
        order = np.argsort(group, kind="stable")
        groups, first, count = np.unique(group[order], return_index=True, return_counts=True)
        return row[order].astype(np.uint32), np.column_stack([groups % d, first, first + count])

    @cached_property
    def spells(self) -> Ints:
        """(explained rows, d): each variable's rows, numbered in spells that end at a reading.

        The residuals of one spell are dependent, since one reading informs all of them. Under
        sensor noise a reading informs its neighbours too, so a spell has several.
        """
        observed = np.ascontiguousarray(~self.problem.missing[self.problem.rows])
        spells: Ints = np.cumsum(observed, axis=0) - observed
        noisy = (self.mask & ~self.problem.missing).any()
        return spells // tuning.NOISY_READINGS_PER_SPELL if noisy else spells

    @cached_property
    def blocks(self) -> Ints:
        """(explained rows, d): groups of spells, between which the scores are nearly independent.

        The more is missing, the further dependence reaches. Under unknown levels a short series is
        dependent throughout, and is kept whole.
        """
        problem = self.problem
        if problem.levels and len(problem.bounds) > tuning.MANY_SERIES:
            first_rows = problem.rows - problem.positions[problem.rows]
            series = np.unique(first_rows, return_inverse=True)[1]
            return np.repeat(series[:, None], problem.n_variables, axis=1)
        return self.spells // (1 + round(2 * problem.missing_share))

    @cached_property
    def sketch_row(self) -> Ints:
        """(explained rows, d): the row of each equation's sketch into which a score goes."""
        return np.ascontiguousarray(self.blocks % tuning.SKETCH_ROWS)

    @cached_property
    def sketch_order(self) -> list[tuple[Rows, Ints]]:
        """For each equation: the explained rows sorted by `sketch_row`, and where each begins."""
        return [
            (
                np.argsort(row, kind="stable").astype(np.uint32),
                np.append(0, np.bincount(row).cumsum()),
            )
            for row in self.sketch_row.T.astype(np.int16)
        ]

    @cached_property
    def signs(self) -> Floats:
        """Two arbitrary signs per block. They never vary, so an exact fit needs no seed."""
        return np.random.default_rng(0).choice([-1.0, 1.0], size=(len(self.problem.rows), 2))
