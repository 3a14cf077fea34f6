"""Small data with an answer so plain that any sound component gets it right."""

import numpy as np

from retimecausal.data import TimeSeries
from retimecausal.graph import Graph

NAMES = ("x", "y", "z", "w")
# One link runs up the columns and one down, so that no ordering of them passes for an answer.
LINKS = ((0, 1), (3, 2))
MAX_LAG = 2
STEPS = 500
UNEQUAL_LENGTHS = (20, 30, 24, 26) * 5


def planted(lag: int = 1, lengths: tuple[int, ...] = (STEPS,)) -> TimeSeries:
    """x drives y, and w drives z. The noise is not Gaussian, and all variances are equal."""
    values = np.random.default_rng(0).uniform(-(3**0.5), 3**0.5, (STEPS + lag, len(NAMES)))
    for cause, effect in LINKS:
        values[lag:, effect] = 0.7 * values[lag:, effect] + 0.7 * values[:STEPS, cause]
    return TimeSeries(values[lag:], lengths, NAMES)


def planted_graph() -> Graph:
    links = np.zeros((len(NAMES), len(NAMES), MAX_LAG + 1), dtype=bool)
    for cause, effect in LINKS:
        links[cause, effect, 1] = True
    return Graph.from_adjacency(links, names=NAMES)


def with_gaps(data: TimeSeries) -> TimeSeries:
    gaps = np.random.default_rng(1).random(data.values.shape) < 0.1
    return data.with_values(np.where(gaps, np.nan, data.values))


def linked_across_seams() -> TimeSeries:
    """Several series in which x drives y, and each z starts where the last series' w ended."""
    data, rng = planted(lengths=UNEQUAL_LENGTHS), np.random.default_rng(2)
    values = data.values.copy()
    cause, effect = LINKS[1]
    values[:, effect] = rng.permutation(values[:, effect])
    starts = np.cumsum(UNEQUAL_LENGTHS)[:-1]
    values[starts, effect] = values[starts - 1, cause] = rng.choice([-15.0, 15.0], len(starts))
    return data.with_values(values)
