"""Draw a lagged system, and run it. Weights are [cause, effect, lag]."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from retimecausal import InputError
from retimecausal_plugins.loaders._random import Floats

MAX_RADIUS = 0.95
MAX_DRAWS = 200
PRODUCT_WEIGHT = 1.5


@dataclass(frozen=True)
class Products:
    """Effects of two causes together. ``causes`` and ``lags`` are (2, effects)."""

    effects: NDArray[np.int64]
    causes: NDArray[np.int64]
    lags: NDArray[np.int64]


def draw_products(count: int, d: int, max_lag: int, rng: np.random.Generator) -> Products:
    """``count`` different effects, each with two different causes other than itself."""
    if count and (count > d or d < 3):
        raise InputError(f"products = {count} needs at least {max(count, 3)} variables, not {d}")
    effects = rng.choice(d, count, replace=False)
    offsets = np.array([1 + rng.choice(d - 1, 2, replace=False) for _ in effects], dtype=np.int64)
    causes = (effects + offsets.reshape(count, 2).T) % d
    return Products(effects, causes, rng.integers(1, max_lag + 1, (2, count)))


def stabilize(cross: Floats, own: Floats) -> Floats:
    """Shrink the cross weights until the linear system forgets its past."""
    while _spectral_radius(cross + own) >= MAX_RADIUS:
        cross = 0.95 * cross
    return cross


def first_stable(draw: Callable[[], Floats], own: Floats) -> Floats:
    """Draw cross weights until the linear system forgets its past."""
    for _ in range(MAX_DRAWS):
        if _spectral_radius((cross := draw()) + own) < MAX_RADIUS:
            return cross
    raise InputError(
        f"none of {MAX_DRAWS} systems with that weight_range is stable; lower it, the persistence "
        "or the number of edges"
    )


def _spectral_radius(weights: Floats) -> float:
    d, _, slices = weights.shape
    companion = np.eye(d * (slices - 1), k=-d)
    companion[:d] = weights[:, :, 1:].transpose(1, 2, 0).reshape(d, -1)
    return float(np.abs(np.linalg.eigvals(companion)).max())


def simulate(
    cross: Floats,
    function: Callable[[Floats], Floats],
    persistence: Floats,
    products: Products,
    noise: Floats,
) -> Floats:
    """Run the system from rest on ``noise``, which is [step, series, variable]."""
    lags = cross.shape[2] - 1
    oldest_first = np.ascontiguousarray(cross[:, :, :0:-1].transpose(2, 0, 1))
    values = np.concatenate([np.zeros((lags, *noise.shape[1:])), noise])
    for t in range(lags, len(values)):
        drive = (function(values[t - lags : t]) @ oldest_first).sum(axis=0)
        values[t] += persistence * values[t - 1] + drive
        if len(products.effects):
            factors = np.tanh(values[t - products.lags, :, products.causes])
            values[t, :, products.effects] += PRODUCT_WEIGHT * factors.prod(axis=0)
    return values[lags:]
