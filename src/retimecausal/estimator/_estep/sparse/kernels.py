"""Incomplete Cholesky factorisation and selected inverse, which drop what is too small to count.

Matrices are stored by columns, from the diagonal down, as (starts, rows, values). A kernel that
writes one stops if there is no room for it.
"""

import numpy as np

from retimecausal.estimator._estep.unknowns import Cells
from retimecausal.estimator._model.columns import FIRST_WEIGHT
from retimecausal.estimator._types import Floats, Ints, Singles, inlined, kernel

Columns = tuple[Ints, Ints, Floats]
# A vector that is being summed: its values, where they are, and for each place who last wrote it.
Sum = tuple[Floats, Ints, Ints]

DONE, NO_ROOM, INDEFINITE = range(3)


@kernel
def factorize(matrix: Columns, tolerance: float, out: Columns, total: Sum, lists: Ints) -> int:
    """Q ≈ C Cᵀ for a Q with a unit diagonal. ``lists`` is (3, columns), filled with -1.

    Returns `DONE`, `NO_ROOM`, or `INDEFINITE` if what was dropped has left no positive pivot.
    """
    (starts, rows, values), (sums, places, _) = out, total
    # For each row, a list of the finished columns whose next entry is in it.
    head, following, position = lists[0], lists[1], lists[2]
    for j in range(len(starts) - 1):
        count = _add(total, j, 0, j, 0.0)
        for e in range(matrix[0][j], matrix[0][j + 1]):
            count = _add(total, j, count, matrix[1][e], matrix[2][e])
        k = head[j]
        while k >= 0:
            first, after = position[k], following[k]
            for e in range(first, starts[k + 1]):
                count = _add(total, j, count, rows[e], -values[first] * values[e])
            _enlist(k, first + 1, out, lists)
            k = after
        if sums[j] <= 0 and tolerance:
            return INDEFINITE
        end, pivot = starts[j], np.sqrt(max(sums[j], 1e-12))
        if end + count > len(rows):
            return NO_ROOM
        for m in range(count):
            row = places[m]
            if row == j or abs(sums[row]) > tolerance * pivot * pivot:
                e, end = end, end + 1
                while e > starts[j] and rows[e - 1] > row:
                    rows[e], values[e], e = rows[e - 1], values[e - 1], e - 1
                rows[e], values[e] = row, sums[row] / pivot
        starts[j + 1], values[starts[j]] = end, pivot
        _enlist(j, starts[j] + 1, out, lists)
    return DONE


@kernel
def invert(
    factor: Columns, ends: Ints, tolerance: float, out: Columns, total: Sum, ring: Columns
) -> bool:
    """Takahashi's recursion, for the rows of column j that lie before ``ends[j]``.

    The columns of ``out`` run from the last to the first. ``ring`` has room for the last finished
    ones in full: their lengths, and (slot, entry) rows and values. Tells whether there was room.
    """
    (starts, rows, values), (sums, places, _), (lengths, near, covariances) = factor, total, ring
    n, size = len(starts) - 1, len(lengths)
    for j in range(n - 1, -1, -1):
        count, scale, here = 0, 1 / values[starts[j]], j % size
        for e in range(starts[j] + 1, starts[j + 1]):
            slot, slope = rows[e] % size, -values[e] * scale
            for m in range(lengths[slot]):
                if near[slot, m] < ends[j]:
                    count = _add(total, j, count, near[slot, m], slope * covariances[slot, m])
        variance, end = scale * scale, out[0][n - 1 - j]
        for e in range(starts[j] + 1, starts[j + 1]):
            variance -= values[e] * scale * sums[rows[e]]
        if end + count >= len(out[1]):
            return False
        out[1][end], out[2][end], end = j, variance, end + 1
        near[here, 0], covariances[here, 0], lengths[here] = j, variance, 1
        for m in range(count):
            row, value = places[m], sums[places[m]]
            slot = row % size
            if abs(value) > tolerance:
                if max(lengths[here], lengths[slot]) == near.shape[1]:
                    return False
                out[1][end], out[2][end], end = row, value, end + 1
                near[here, lengths[here]], covariances[here, lengths[here]] = row, value
                near[slot, lengths[slot]], covariances[slot, lengths[slot]] = j, value
                lengths[here], lengths[slot] = lengths[here] + 1, lengths[slot] + 1
        out[0][n - j] = end
    return True


@kernel
def solve(factor: Columns, vector: Floats, lower: bool) -> None:
    """Overwrite ``vector`` with C⁻¹ ``vector`` if ``lower``, and else with C⁻ᵀ ``vector``."""
    starts, rows, values = factor
    for k in range(len(vector)):
        j = k if lower else len(vector) - 1 - k
        for e in range(starts[j] + 1, starts[j] if lower else starts[j + 1]):
            vector[j] -= values[e] * vector[rows[e]]
        vector[j] /= values[starts[j]]
        for e in range(starts[j] + 1, starts[j + 1] if lower else starts[j]):
            vector[rows[e]] -= values[e] * vector[j]


@kernel
def add_scores(
    shared: Columns,
    cells: Cells,
    layout: tuple[Ints, int, Floats],
    sketching: tuple[Ints, Ints, Floats],
    out: tuple[Floats, Singles],
) -> None:
    """See `Covariance.add_scores`.

    Args:
        shared: Cov(residual, cell), with a column for each (effect, row).
        layout: The rows, the lag bound, and the precisions.
    """
    (rows, max_lag, precision), (effects, sketch_row, quadratic) = layout, sketching
    (gradient, sketch), d = out, precision.shape[1]
    for slot in range(len(effects)):
        i = effects[slot]
        for n in range(len(rows)):
            t, b, swing = rows[n], sketch_row[n, i], quadratic[n, i]
            for e in range(shared[0][i * len(rows) + n], shared[0][i * len(rows) + n + 1]):
                flat, value = cells.flat[shared[1][e]], precision[n, i] * shared[2][e]
                lag = t - flat // d
                if 0 <= lag <= max_lag:
                    term = lag * d + flat % d
                    gradient[slot, FIRST_WEIGHT + term] += value
                    sketch[slot, b, FIRST_WEIGHT + term] += swing * value


@inlined
def _add(total: Sum, column: int, count: int, row: int, value: float) -> int:
    """Add to the sum that ``column`` is making, which has ``count`` places; return their number."""
    sums, places, writer = total
    if writer[row] != column:
        sums[row], places[count], writer[row], count = 0.0, row, column, count + 1
    sums[row] += value
    return count


@inlined
def _enlist(column: int, entry: int, factor: Columns, lists: Ints) -> None:
    if entry < factor[0][column + 1]:
        row = factor[1][entry]
        lists[1, column], lists[0, row], lists[2, column] = lists[0, row], column, entry
