"""Variables that are 0 or 1, or small counts, in whatever units they come."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._types import Floats


@dataclass(frozen=True)
class Lattice:
    """The values ``least`` + ``step`` × count that a variable takes."""

    least: float
    step: float
    binary: bool

    @classmethod
    def of(cls, column: Floats) -> "Lattice | None":
        """For a variable with two values, or with counts that are often 0."""
        values, times = np.unique(column[np.isfinite(column)], return_counts=True)
        if len(values) < 2:
            return None
        step = np.diff(values).min()
        counts = (values - values[0]) / step
        regular = np.abs(counts - np.round(counts)).max() < 1e-6
        small = counts @ times <= tuning.LARGEST_MEAN_COUNT * times.sum()
        if len(values) == 2 or (
            regular and small and times[0] >= tuning.FEWEST_ZEROS * times.sum()
        ):
            return cls(float(values[0]), float(step), len(values) == 2)
        return None

    def counts(self, column: Floats) -> Floats:
        return np.round((column - self.least) / self.step)

    def clip(self, mean: Floats) -> Floats:
        return np.clip(mean, self.least, self.least + self.step if self.binary else None)

    def draw(self, mean: Floats, normal: Floats) -> Floats:
        """Values of this mean, at the quantiles at which ``normal`` stands in a normal law."""
        from scipy import stats

        law = stats.bernoulli if self.binary else stats.poisson
        rate = np.clip((mean - self.least) / self.step, 1e-12, 1 if self.binary else None)
        levels = np.clip(special.ndtr(normal), 1e-12, 1 - 1e-12)
        return np.asarray(self.least + self.step * law.ppf(levels, rate))
