"""What the loaders of measured systems share: readings on a clock, and links given by name."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray


def on_grid(times: ArrayLike, readings: ArrayLike, step: float) -> NDArray[np.float64]:
    """A row for every step from the first time to the last, with gaps where none was read."""
    values, elapsed = np.asarray(readings, dtype=float), np.asarray(times, dtype=float)
    if not values.size or np.isinf(values).any():
        raise ValueError("it is empty, or holds infinite values")
    rows = (elapsed - elapsed[0]) / step
    if (rows % 1 != 0).any() or (np.diff(rows) <= 0).any():
        raise ValueError(f"its times do not rise in whole steps of {step:g}")
    if rows[-1] > 100 * len(rows):
        raise ValueError("its times span far more steps than it has rows")
    grid = np.full((int(rows[-1]) + 1, values.shape[1]), np.nan)
    grid[rows.astype(int)] = values
    return grid


def named_links(pairs: Iterable[Sequence[str]], names: Sequence[str]) -> NDArray[np.bool_]:
    """[cause, effect], from pairs of names."""
    links = np.zeros((len(names), len(names)), dtype=bool)
    for pair in pairs:
        if len(pair) != 2 or not set(pair) <= set(names):
            raise ValueError(f"{' '.join(pair)!r} is not two of the variables")
        links[names.index(pair[0]), names.index(pair[1])] = True
    if not links.any():
        raise ValueError("it holds no link")
    return links
