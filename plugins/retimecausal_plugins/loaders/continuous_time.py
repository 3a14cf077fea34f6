"""A linear system in continuous time, with each variable read at moments of its own."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from pydantic import PositiveInt

from retimecausal import InputError
from retimecausal.api import Dataset, Loader
from retimecausal.data import Step, TimeSeries
from retimecausal.graph import Graph
from retimecausal_plugins.loaders._random import MAX_CELLS, Floats, Range, draw_links

TICKS = 20  # Moments within a step at which a variable can be read.
BURN_IN = 200
DECAY = (0.2, 0.9)  # From one step to the next, a lone variable keeps 0.8 to 0.4 of its value.
WEIGHTS = (0.25, 0.5)
SLOWEST_DECAY = 0.05
MAX_VARIABLES = 1000


class ContinuousTime(Loader):
    """Linear systems read at random moments, named variables-edges: 10-12.

    ``dx[j] = (Σ w·x[i] − decay·x[j])·dt + dW[j]``, an Ornstein–Uhlenbeck process. A step holds the
    mean of the readings that fall in it, and is a gap if none does.

    Attributes:
        steps: The length of each series, in units of time.
        series: How many independent series the one system gives.
        rate: The range from which each variable's mean number of readings per step is drawn.

    Notes:
        The process is simulated exactly at 20 moments in each step, and each variable is read by a
        Poisson process. Weights are ±U(0.25, 0.5) and decays U(0.2, 0.9). The weights are
        multiplied by 0.95 until every mode decays at a rate of at least 0.05.
    """

    name = "continuous-time"
    example = "10-12"

    steps: PositiveInt = 2000
    series: PositiveInt = 1
    rate: Range = (0.5, 2.0)

    def load(self, name: str, *, seed: int, data_dir: Path) -> Iterable[Dataset]:
        match = re.fullmatch(r"(\d+)-(\d+)", name)
        if not (match and 0 < (d := int(match[1])) <= MAX_VARIABLES):
            raise InputError(
                f"continuous-time has no data set {name!r}; a name is variables-edges, such as "
                f'"10-12", with 1 to {MAX_VARIABLES:,} variables'
            )
        shape = ((BURN_IN + self.steps) * TICKS, self.series, d)
        if shape[0] * shape[1] * shape[2] > MAX_CELLS:
            raise InputError(f"{name} would exceed {MAX_CELLS:,} cells; lower steps or series")
        graph_rng, noise_rng, clock_rng = np.random.default_rng([seed, 2]).spawn(3)

        drift = _draw_drift(d, int(match[2]), graph_rng)
        path = _simulate(drift, noise_rng.standard_normal(shape))[BURN_IN * TICKS :]
        path = path.reshape(self.steps, TICKS, self.series, d)
        readings = clock_rng.poisson(clock_rng.uniform(*self.rate, d) / TICKS, path.shape)
        with np.errstate(invalid="ignore"):
            values = (path * readings).sum(axis=1) / readings.sum(axis=1)

        data = TimeSeries.from_arrays(list(values.swapaxes(0, 1)), step=Step(1))
        return [Dataset(data, Graph.from_adjacency(drift != 0), max_lag=2)]


def _draw_drift(d: int, edges: int, rng: np.random.Generator) -> Floats:
    """[cause, effect], with the links shrunk until the system forgets its past."""
    cross = draw_links(d, edges, 1, WEIGHTS, rng)[:, :, 1]
    decay = np.diag(rng.uniform(*DECAY, d))
    while np.linalg.eigvals(cross - decay).real.max() > -SLOWEST_DECAY:
        cross = 0.95 * cross
    return cross - decay


def _simulate(drift: Floats, noise: Floats) -> Floats:
    """The exact process at every tick, from standard normal [tick, series, variable]."""
    from scipy.linalg import expm, solve_continuous_lyapunov

    transition = expm(drift / TICKS)
    stationary = solve_continuous_lyapunov(drift.T, -np.eye(len(drift)))
    path = noise @ np.linalg.cholesky(stationary - transition.T @ stationary @ transition).T
    for tick in range(1, len(path)):
        path[tick] += path[tick - 1] @ transition
    return path
