"""The Lorenz-96 system, a chaotic benchmark whose links are not additive."""

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PositiveInt

from retimecausal import InputError
from retimecausal.api import Dataset, Loader
from retimecausal.data import Step, TimeSeries
from retimecausal.graph import Graph

BURN_IN_TIME = 10.0
MAX_VARIABLES = 10_000


class Lorenz96(Loader):
    """Chaotic dynamics on a ring, named by the number of variables: 10.

    ``dx[i]/dt = (x[i+1] − x[i−2])·x[i−1] − x[i] + forcing``

    Attributes:
        steps: The length of each series.
        series: How many, each from its own start.
        forcing: The larger, the more chaotic; 10 and 40 are customary.
        interval: The time between samples.
        noise: The standard deviation of the measurement error.
    """

    name = "lorenz96"
    example = "10"

    steps: PositiveInt = 1000
    series: PositiveInt = 1
    forcing: float = Field(10.0, gt=0, le=100)
    interval: float = Field(0.1, ge=0.001, le=10)
    noise: float = Field(0.1, ge=0, allow_inf_nan=False)

    def load(self, name: str, *, seed: int, data_dir: Path) -> Iterable[Dataset]:
        if not (name.isdecimal() and 4 <= (d := int(name)) <= MAX_VARIABLES):
            raise InputError(
                f"lorenz96 has no data set {name!r}; the name is the number of variables, "
                f'from 4 to {MAX_VARIABLES:,}, such as "10"'
            )
        rng = np.random.default_rng([seed, 96])
        state = self._advance(self.forcing + rng.standard_normal((self.series, d)), BURN_IN_TIME)
        values = rng.normal(0, self.noise, (self.series, self.steps, d))
        for t in range(self.steps):
            state = self._advance(state, self.interval)
            values[:, t] += state

        # Time is continuous, so the truth has no lags.
        links = sum(np.roll(np.eye(d), offset, axis=0) for offset in (-2, -1, 0, 1))
        data = TimeSeries.from_arrays(list(values), step=Step(self.interval))
        return [Dataset(data, Graph.from_adjacency(links))]

    def _advance(self, x: NDArray[np.float64], time: float) -> NDArray[np.float64]:
        """Classical Runge-Kutta, in steps that shorten as the forcing speeds the system up."""
        count = math.ceil(time * 10 * max(self.forcing, 10))
        h = time / count
        for _ in range(count):
            k1 = self._velocity(x)
            k2 = self._velocity(x + h / 2 * k1)
            k3 = self._velocity(x + h / 2 * k2)
            x = x + h / 6 * (k1 + 2 * k2 + 2 * k3 + self._velocity(x + h * k3))
        return x

    def _velocity(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        ring = np.concatenate([x[:, -2:], x, x[:, :1]], axis=1)
        return (ring[:, 3:] - ring[:, :-3]) * ring[:, 1:-2] - x + self.forcing
