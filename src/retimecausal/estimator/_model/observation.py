"""How the readings relate to the states: y = x + season + baseline + sensor noise."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from retimecausal.estimator._model.mean import Mean
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._types import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Observation:
    """What stands between each visible variable's state and its readings.

    Attributes:
        mean: The seasons and baselines, if any.
        sensor_variance: For each visible variable, 0 where readings are exact; or empty.
    """

    mean: Mean | None = None
    sensor_variance: Floats = field(default_factory=lambda: np.zeros(0))

    @cached_property
    def noisy(self) -> Ints:
        """The variables that have sensor noise."""
        return np.flatnonzero(self.sensor_variance)

    def unknown(self, problem: Problem) -> Bools:
        """(rows, d): the states that the readings do not fix."""
        if not len(self.noisy):
            return problem.missing
        return problem.missing | np.isin(np.arange(problem.n_variables), self.noisy)

    def readings(self, problem: Problem) -> Floats:
        """(rows, d): what was read of each state, with NaN in the gaps."""
        return problem.values if self.mean is None else problem.values - self.offset(problem)

    def offset(self, problem: Problem) -> Floats:
        """(rows, d): what is added to each state."""
        offset = np.zeros(problem.values.shape)
        if self.mean is not None:
            offset[:, : problem.n_visible] = self.mean.season + self.mean.baseline
        return offset

    def errors(self, problem: Problem, states: Floats) -> Floats:
        """(rows, noisy variable): each reading less its state, with NaN in the gaps."""
        return self.readings(problem)[:, self.noisy] - states[:, self.noisy]

    def log_density(self, problem: Problem, states: Floats) -> float:
        """Of the noisy readings, given the states."""
        if not len(self.noisy):
            return 0.0
        variance = self.sensor_variance[self.noisy]
        deviance = self.errors(problem, states) ** 2 / variance + np.log(2 * np.pi * variance)
        return -float(np.nansum(deviance)) / 2
