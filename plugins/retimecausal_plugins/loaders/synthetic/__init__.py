"""Additive lagged systems with a random graph."""

import re
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import NonNegativeInt, PositiveInt, field_validator

from retimecausal import InputError
from retimecausal.api import Dataset, Loader
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph
from retimecausal_plugins.loaders._random import MAX_CELLS, Floats, Range, draw_links
from retimecausal_plugins.loaders.synthetic._nuisances import Nuisances, OrStandard
from retimecausal_plugins.loaders.synthetic._system import (
    MAX_RADIUS,
    draw_products,
    first_stable,
    simulate,
    stabilize,
)

FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "LR": lambda x: x,
    "TANH": np.tanh,
    "SIN": np.sin,
    "BUMP": lambda x: 2 * np.exp(-(x**2) / 2) - 1,
}
BURN_IN = 200
WEIGHTS = (0.5, 1.0)
MAX_STATE = 10_000


class Synthetic(Nuisances, Loader):
    """Random additive systems, named FUNCTION-noise-variables-edges-lags: LR-gaussian-10-10-2.

    The links are linear in LR, and else the function named. BUMP is a bell curve.

    ``x[t,j] = persistence·x[t−1,j] + Σ w·f(x[t−τ,i]) + noise``

    Attributes:
        steps: The length of each series.
        series: How many independent series the one system gives.
        persistence: Each variable's linear weight on its own last value, or its range.
        noise_scale: The range from which each variable's noise standard deviation is drawn.
        sorted_noise: Give the larger scales to the variables with more ancestors.
        weight_range: The range from which the size of each link's weight is drawn. An unstable
            linear system is then drawn again, where by default its weights are shrunk.
        products: How many variables also get 1.5·tanh(a)·tanh(b) from two lagged causes.
        sensor_noise: The size of an error of measurement. Like each size below, it can be true
            for the standard size.
        cycle: The largest amplitude of a sine wave in every reading.
        cycle_period: Its period in steps.
        drift: The step of a shared random walk. Each variable's own takes steps of half that.
        trend: The largest rise or fall of a straight line over the series.
        level_shifts: The mean size of two jumps in all variables at once.
        hidden_driver: The largest weight of a hidden common cause, relative to the noise.
        volatility: The shocks to the logarithm of a noise scale that all variables share.

    Notes:
        The edges are distinct ordered pairs i ≠ j. BUMP is 2·exp(−x²/2) − 1. The first 200 steps
        are discarded.

        For LR, all cross weights are multiplied by 0.95 until the spectral radius is below 0.95,
        and ``truth.weights`` holds the final values. A seed gives the same edges whatever the
        function, noise and options, unless ``weight_range`` has an unstable system drawn again.

        A seed draws each nuisance the same alone as with others. Only ``products`` changes the
        truth: both causes become links, and ``truth.weights`` is absent. At the size s, a cycle has
        an amplitude from 0.35·s to s and any phase; a trend rises or falls by s/2 to s; the shifts
        are ±(⅔ to 1⅓)·s, in the middle 80% of the series; the hidden driver is AR(0.8), with
        weights of ±(⅓ to 1)·s times a variable's noise; and volatility multiplies all noise by
        exp(v), where v is AR(0.97) with shocks of s.
    """

    name = "synthetic"
    example = "LR-gaussian-10-10-2"

    steps: PositiveInt = 2000
    series: PositiveInt = 1
    persistence: float | tuple[float, float] = 0.0
    noise_scale: Range = (1.0, 1.0)
    sorted_noise: bool = False
    weight_range: Range | None = None
    products: Annotated[NonNegativeInt, OrStandard] = 0

    @field_validator("persistence")
    @classmethod
    def _fades(cls, persistence: float | tuple[float, float]) -> float | tuple[float, float]:
        low, high = np.broadcast_to(persistence, 2)
        if not -1 < low <= high < 1:
            raise ValueError("give a number or [low, high], above -1 and below 1")
        return persistence

    def load(self, name: str, *, seed: int, data_dir: Path) -> Iterable[Dataset]:
        family = _parse(name)
        d = family.variables
        shape = (BURN_IN + self.steps, self.series, d)
        if shape[0] * shape[1] * shape[2] > MAX_CELLS:
            raise InputError(f"{name} would exceed {MAX_CELLS:,} cells; lower steps or series")
        # Spawned streams: a method that is given the same seed must not redraw this very noise.
        # A new stream goes last, which leaves the others, and so the stored problems, as they are.
        streams = np.random.default_rng([seed, 1]).spawn(7)
        graph_rng, scale_rng, noise_rng, own_rng, product_rng, state_rng, reading_rng = streams

        low, high = np.broadcast_to(self.persistence, 2)
        persistence = own_rng.uniform(low, high, d)
        own = np.zeros((d, d, family.lags + 1))
        own[:, :, 1] = np.diag(persistence)
        cross = self._cross(family, own, graph_rng)
        products = draw_products(self.products, d, family.lags, product_rng)
        run = partial(simulate, cross, FUNCTIONS[family.function], persistence, products)

        scales = self._scales(cross, scale_rng)
        noise = _draw_noise(family.noise, shape, noise_rng) * scales
        clean = run(noise)
        disturbed = self._disturb(noise, scales, state_rng)
        states = clean if disturbed is noise else run(disturbed)
        values = self._read_off(states[BURN_IN:], clean.std(axis=(0, 1)), reading_rng)

        weights = cross + own
        links = weights != 0
        links[products.causes, products.effects, products.lags] = True
        is_linear = family.function == "LR" and not self.products
        truth = Graph.from_adjacency(links, weights=weights if is_linear else None)
        data = TimeSeries.from_arrays(list(values.swapaxes(0, 1)))
        return [Dataset(data, truth, max_lag=family.lags)]

    def _cross(self, family: "_Family", own: Floats, rng: np.random.Generator) -> Floats:
        sizes = self.weight_range or WEIGHTS
        draw = partial(draw_links, family.variables, family.edges, family.lags, sizes, rng)
        if family.function != "LR":
            return draw()
        if np.abs(self.persistence).max() >= MAX_RADIUS:
            raise InputError(
                f"LR systems need a persistence between -{MAX_RADIUS} and {MAX_RADIUS}"
            )
        return first_stable(draw, own) if self.weight_range else stabilize(draw(), own)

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
    return _Family(match[1].upper(), (match[2] or "gaussian").lower(), variables, edges, lags)


def _draw_noise(kind: str, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Noise of unit variance."""
    return rng.standard_normal(shape) if kind == "gaussian" else rng.laplace(0, 0.5**0.5, shape)
