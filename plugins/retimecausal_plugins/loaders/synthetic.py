"""Additive lagged systems with a random graph."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, FiniteFloat, PositiveInt, field_validator

from retimecausal import InputError
from retimecausal.api import Dataset, Loader
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph

Floats = NDArray[np.float64]

FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "LR": lambda x: x,
    "TANH": np.tanh,
    "SIN": np.sin,
    "BUMP": lambda x: 2 * np.exp(-(x**2) / 2) - 1,
}
BURN_IN = 200
MAX_RADIUS = 0.95
MAX_CELLS = 500_000_000
MAX_STATE = 10_000


class Synthetic(Loader):
    """Random additive systems, named FUNCTION-noise-variables-edges-lags: LR-gaussian-10-10-2.

    ``x[t,j] = persistence·x[t−1,j] + Σ w·f(x[t−τ,i]) + noise``

    Attributes:
        steps: The length of each series.
        series: How many independent series the one system gives.
        persistence: Each variable's linear weight on its own last value.
        noise_scale: The range from which each variable's noise standard deviation is drawn.
        sorted_noise: Give the larger scales to the variables with more ancestors.
    """

    name = "synthetic"
    example = "LR-gaussian-10-10-2"

    steps: PositiveInt = 2000
    series: PositiveInt = 1
    persistence: float = Field(0.0, gt=-1, lt=1)
    noise_scale: tuple[FiniteFloat, FiniteFloat] = (1.0, 1.0)
    sorted_noise: bool = False

    @field_validator("noise_scale")
    @classmethod
    def _is_a_range(cls, scale: tuple[float, float]) -> tuple[float, float]:
        if not 0 < scale[0] <= scale[1]:
            raise ValueError("give [low, high] with 0 < low <= high")
        return scale

    def load(self, name: str, *, seed: int, data_dir: Path) -> Iterable[Dataset]:
        family = _parse(name)
        shape = (BURN_IN + self.steps, self.series, family.variables)
        if shape[0] * shape[1] * shape[2] > MAX_CELLS:
            raise InputError(f"{name} would exceed {MAX_CELLS:,} cells; lower steps or series")
        # Spawned streams: a method that is given the same seed must not redraw this very noise.
        graph_rng, scale_rng, noise_rng = np.random.default_rng([seed, 1]).spawn(3)

        cross = _draw_weights(family, graph_rng)
        own = np.zeros_like(cross)
        own[:, :, 1] = self.persistence * np.eye(family.variables)
        if family.function == "LR":
            cross = _stabilize(cross, own)
        noise = _draw_noise(family.noise, shape, noise_rng) * self._scales(cross, scale_rng)
        values = _simulate(cross, FUNCTIONS[family.function], self.persistence, noise)[BURN_IN:]

        weights = cross + own
        truth = Graph.from_adjacency(
            weights != 0, weights=weights if family.function == "LR" else None
        )
        data = TimeSeries.from_arrays(list(values.swapaxes(0, 1)))
        return [Dataset(data, truth, max_lag=family.lags)]

    def _scales(self, cross: Floats, rng: np.random.Generator) -> Floats:
        scales = rng.uniform(*self.noise_scale, size=len(cross))
        if self.sorted_noise:
            from scipy.sparse.csgraph import shortest_path

            ancestors = np.isfinite(shortest_path(cross.any(axis=2).astype(float))).sum(axis=0)
            scales[np.argsort(ancestors, kind="stable")] = np.sort(scales)
        return scales


class _Family(NamedTuple):
    function: str
    noise: str
    variables: int
    edges: int
    lags: int


def _parse(name: str) -> _Family:
    pattern = rf"({'|'.join(FUNCTIONS)})(?:-(gaussian|laplace))?-(\d+)-(\d+)(?:-(\d+))?"
    if not (match := re.fullmatch(pattern, name, re.IGNORECASE)):
        raise InputError(
            f"synthetic has no data set {name!r}; a name is FUNCTION-noise-variables-edges-lags, "
            f"such as LR-gaussian-10-10-2, with a function from {', '.join(FUNCTIONS)} and "
            "gaussian or laplace noise"
        )
    variables, edges, lags = int(match[3]), int(match[4]), int(match[5] or 1)
    if not 0 < variables * lags <= MAX_STATE:
        raise InputError(f"{name}: variables times lags must be from 1 to {MAX_STATE:,}")
    if edges > (pairs := variables * (variables - 1)):
        raise InputError(f"{name}: {variables} variables have room for {pairs} edges at most")
    return _Family(match[1].upper(), (match[2] or "gaussian").lower(), variables, edges, lags)


def _draw_weights(family: _Family, rng: np.random.Generator) -> Floats:
    """[cause, effect, lag]: distinct ordered pairs, each with one lag and a weight ±U(0.5, 1)."""
    d, count = family.variables, family.edges
    pairs = np.argwhere(~np.eye(d, dtype=bool))
    cause, effect = pairs[rng.choice(len(pairs), count, replace=False)].T
    lag = rng.integers(1, family.lags + 1, count)
    weights = np.zeros((d, d, family.lags + 1))
    weights[cause, effect, lag] = rng.choice([-1, 1], count) * rng.uniform(0.5, 1, count)
    return weights


def _stabilize(cross: Floats, own: Floats) -> Floats:
    """Shrink the cross weights until the linear system forgets its past."""
    if np.abs(own).max() >= MAX_RADIUS:
        raise InputError(f"LR systems need a persistence between -{MAX_RADIUS} and {MAX_RADIUS}")
    while _spectral_radius(cross + own) >= MAX_RADIUS:
        cross = 0.95 * cross
    return cross


def _spectral_radius(weights: Floats) -> float:
    d, _, slices = weights.shape
    companion = np.eye(d * (slices - 1), k=-d)
    companion[:d] = weights[:, :, 1:].transpose(1, 2, 0).reshape(d, -1)
    return float(np.abs(np.linalg.eigvals(companion)).max())


def _draw_noise(kind: str, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Noise of unit variance."""
    return rng.standard_normal(shape) if kind == "gaussian" else rng.laplace(0, 0.5**0.5, shape)


def _simulate(
    cross: Floats, function: Callable[[Floats], Floats], persistence: float, noise: Floats
) -> Floats:
    """Run the system from rest on ``noise``, which is [step, series, variable]."""
    lags = cross.shape[2] - 1
    oldest_first = np.ascontiguousarray(cross[:, :, :0:-1].transpose(2, 0, 1))
    values = np.concatenate([np.zeros((lags, *noise.shape[1:])), noise])
    for t in range(lags, len(values)):
        drive = (function(values[t - lags : t]) @ oldest_first).sum(axis=0)
        values[t] += persistence * values[t - 1] + drive
    return values[lags:]
