"""Tell whether two problems are the same, though their values were rounded differently.

A hash of rounded values would not do: among many values, one always lies on the edge of rounding
up. So a fingerprint is a hash of all that is discrete, and a few random projections of the values,
which are compared with a tolerance. Fingerprints are stored: this arithmetic must not change.
"""

import hashlib

import numpy as np
from numpy.typing import NDArray

from retimecausal.compare._identity.hashing import digest
from retimecausal.data import TimeSeries

# In standard deviations, for the root mean square of the differences between two data sets.
_TOLERANCE = 1e-9
_PROJECTIONS = 3
# The spread of a column is at least this share of its mean, for a constant's is rounding error.
_LEAST_SPREAD = 1e-4


def fingerprint(data: TimeSeries, truth_hash: str, max_lag: int | str) -> str:
    exact = digest(data.observed, data.lengths, data.names, str(data.step), truth_hash, max_lag)
    cells = _without_units(data)
    rows, columns = _weights(b"rows", len(cells)), _weights(b"columns", data.n_variables)
    projections = ((rows.T @ cells) * columns.T).sum(axis=1) / np.sqrt(cells.size)
    return " ".join([exact, *(f"{number:.11f}" for number in projections)])


def agree(one: str | None, other: str | None) -> bool:
    """Whether both fingerprints are known, and are of the same problem."""
    try:
        (exact, *numbers), (other_exact, *others) = str(one).split(), str(other).split()
        distances = [abs(float(a) - float(b)) for a, b in zip(numbers, others, strict=True)]
        return exact == other_exact and max(distances) <= _TOLERANCE
    except ValueError:
        return False


def _without_units(data: TimeSeries) -> NDArray[np.float64]:
    """The columns standardized, so that all count alike, over rows for their means and spreads."""
    values = np.where(data.observed, data.values, 0.0)
    largest = np.abs(values).max(axis=0)
    largest[largest == 0] = 1.0
    values /= largest
    counts = np.maximum(data.observed.sum(axis=0), 1)
    mean = values.sum(axis=0) / counts
    values = np.where(data.observed, values - mean, 0.0)
    spread = np.sqrt((values**2).sum(axis=0) / counts) + _LEAST_SPREAD * np.abs(mean)
    spread[spread == 0] = 1.0
    return np.vstack([values / spread, mean, np.log(spread) + np.log(largest)])


def _weights(seed: bytes, count: int) -> NDArray[np.float64]:
    """Of either sign, and from 0.5 to 1 in size. numpy's generators may change between releases."""
    stream = hashlib.shake_128(seed).digest(2 * count * _PROJECTIONS)
    uniform = np.frombuffer(stream, "<i2").reshape(count, _PROJECTIONS) / 2**16
    return uniform + np.copysign(0.5, uniform)
