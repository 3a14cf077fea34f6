"""Draws that the generators share."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, FiniteFloat

from retimecausal import InputError

Floats = NDArray[np.float64]
MAX_CELLS = 500_000_000


def _positive_range(ends: tuple[float, float]) -> tuple[float, float]:
    if not 0 < ends[0] <= ends[1]:
        raise ValueError("give [low, high] with 0 < low <= high")
    return ends


Range = Annotated[tuple[FiniteFloat, FiniteFloat], AfterValidator(_positive_range)]


def signed_uniform(
    low: float, high: float, shape: int | tuple[int, ...], rng: np.random.Generator
) -> Floats:
    """±U(low, high)."""
    return rng.choice([-1, 1], shape) * rng.uniform(low, high, shape)


def draw_links(d: int, count: int, lags: int, sizes: Range, rng: np.random.Generator) -> Floats:
    """[cause, effect, lag]: distinct ordered pairs, each with one lag and a weight ±U(sizes)."""
    pairs = np.argwhere(~np.eye(d, dtype=bool))
    if count > len(pairs):
        raise InputError(f"{d} variables have room for {len(pairs)} edges at most, not {count}")
    cause, effect = pairs[rng.choice(len(pairs), count, replace=False)].T
    lag = rng.integers(1, lags + 1, count)
    weights = np.zeros((d, d, lags + 1))
    weights[cause, effect, lag] = signed_uniform(*sizes, count, rng)
    return weights
