"""Correlations between columns that have gaps."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_BLOCK_CELLS = 1 << 20


def blocks(values: Floats) -> Iterator[slice]:
    size = _BLOCK_CELLS // values.shape[1] + 1
    return (slice(start, start + size) for start in range(0, len(values), size))


def correlations(first: Floats, second: Floats) -> Floats:
    """[of first, of second], each over the rows where both are known; 0 if those are too few."""
    ranges = [(np.fmin.reduce(each), np.fmax.reduce(each)) for each in (first, second)]
    sums = [np.zeros((1, 1))] * 6
    for rows in blocks(first):
        x, y = (
            (each[rows] - (low / 2 + high / 2)) / np.where(high > low, high - low, 1.0)
            for each, (low, high) in zip((first, second), ranges, strict=True)
        )
        has_x, has_y = ~np.isnan(x), ~np.isnan(y)
        both = has_x.any(axis=1) & has_y.any(axis=1)
        x, y, has_x, has_y = (each[both] for each in (x, y, has_x, has_y))
        x, y = np.where(has_x, x, 0.0), np.where(has_y, y, 0.0)
        # Without gaps, one column of ones serves for all.
        has_x, has_y = ((h[:, :1] if h.all() else h).astype(float) for h in (has_x, has_y))
        pairs = [(has_x, has_y), (x, has_y), (has_x, y), (x**2, has_y), (has_x, y**2), (x, y)]
        sums = [total + left.T @ right for total, (left, right) in zip(sums, pairs, strict=True)]
    count, sum_x, sum_y, square_x, square_y, product = sums
    spread_x, spread_y = count * square_x - sum_x**2, count * square_y - sum_y**2
    enough = (spread_x > 1e-9 * count * square_x) & (spread_y > 1e-9 * count * square_y)
    enough &= count >= 10
    return np.where(enough, count * product - sum_x * sum_y, 0) / np.sqrt(
        np.where(enough, spread_x * spread_y, 1)
    )
