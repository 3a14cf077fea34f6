"""The part of the readings that follows the clock: seasons and baselines."""

from dataclasses import dataclass

import numpy as np

from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._types import Floats, Ints


@dataclass(frozen=True)
class MeanForm:
    """What one variable's mean is made of.

    Attributes:
        frequencies: Of the season's harmonics, in cycles per step.
        trend: Whether the baseline has a straight line,
        shifts: and the rows at which its level jumps,
        drift: and the variance of the steps of its random walk.
    """

    frequencies: tuple[float, ...] = ()
    trend: bool = False
    shifts: tuple[int, ...] = ()
    drift: float = 0.0

    @property
    def has_baseline(self) -> bool:
        return self.trend or bool(self.shifts) or self.drift > 0

    def season_design(self, problem: Problem) -> Floats:
        """(rows, column): the harmonics, once for each group of series that keep one phase."""
        waves = harmonics(self.frequencies, problem.clock)
        groups = problem.phase_groups
        return np.hstack([waves * (groups == g)[:, None] for g in range(groups.max() + 1)])

    def baseline_design(self, problem: Problem) -> Floats:
        """(rows, column): a constant, the line and the jumps."""
        rows, bounds = np.arange(len(problem.values)), problem.bounds
        line = [problem.positions / problem.positions.max()] if self.trend else []
        ends = bounds[np.searchsorted(bounds, self.shifts, side="right")]
        jumps = [(rows >= at) & (rows < end) for at, end in zip(self.shifts, ends, strict=True)]
        return np.column_stack([np.ones(len(rows)), *line, *jumps])


@dataclass(frozen=True, eq=False)
class Mean:
    """The fitted means of the visible variables.

    Attributes:
        periods: Of the seasons, in steps.
        season, baseline: (rows, visible variable).
        season_cost, baseline_cost: What integrating over their parameters takes from the
            log-likelihood, beside the walks' `Spectrum.cost`, which moves with the links.
    """

    periods: tuple[float, ...]
    forms: tuple[MeanForm, ...]
    season: Floats
    baseline: Floats
    season_cost: float = 0.0
    baseline_cost: float = 0.0

    @classmethod
    def zero(cls, problem: Problem) -> "Mean":
        d = problem.n_visible
        return cls((), (MeanForm(),) * d, *np.zeros((2, len(problem.values), d)))

    @property
    def has_baseline(self) -> bool:
        return any(form.has_baseline for form in self.forms)


def harmonics(frequencies: tuple[float, ...], clock: Ints) -> Floats:
    """(time, column): the cosines, and then the sines."""
    angles = 2 * np.pi * clock[:, None] * np.array(frequencies)
    return np.hstack([np.cos(angles), np.sin(angles)])
