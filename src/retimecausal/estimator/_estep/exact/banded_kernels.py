"""The loops over the rows and their equations that fill the band, and that read its inverse.

The unknown cells that the equations of one row can reach are numbered in one run, their *window*.
"""

from retimecausal.estimator._estep.exact.banded import Workspace
from retimecausal.estimator._estep.gaussian import Factors
from retimecausal.estimator._estep.unknowns import Cells
from retimecausal.estimator._model.columns import FIRST_WEIGHT
from retimecausal.estimator._simd import LANES, Pointer, at, combine
from retimecausal.estimator._types import Floats, Ints, Singles, inlined, kernel


@kernel
def add_equations(
    band: Floats,
    cells: Cells,
    by_place: tuple[Ints, Ints, Floats],
    rows: Ints,
    precision: Floats,
    dense: Floats,
    work: Workspace,
) -> None:
    """Add Aᵀ diag(precision) A for each row, where A is its (equation, window) coefficients.

    Args:
        by_place: The coefficients as a sparse matrix of (cell of the last rows, equation).
        dense: Zeros, as room for A.
    """
    starts, effect, factor = at(by_place[0], 0), at(by_place[1], 0), at(by_place[2], 0)
    flat, before, first_of = at(cells.flat, 0), at(cells.before, 0), at(cells.starts, 0)
    row, offsets, factors = at(work.row, 0), at(work.offsets, 0), at(work.factors, 0)
    (d, stride), matrix = dense.shape, at(dense, 0)
    reach = (len(by_place[0]) - 1) // d - 1
    for n in range(len(rows)):
        t, weight = at(rows, n)[0], at(precision, n * d)
        first, origin = before[t - reach], (t - reach) * d
        size = before[t + 1] - first
        for q in range(size - 1, -1, -1):
            place = flat[first + q] - origin
            start, count = starts[place], starts[place + 1] - starts[place]
            for k in range(count):
                i = effect[start + k]
                offsets[k], factors[k] = i * stride + q, weight[i] * factor[start + k]
                matrix[i * stride + q] = factor[start + k]
            if count:
                combine(row, matrix, offsets, factors, count, size - q)
                column = at(band, first_of[first + q])
                for m in range(size - q):
                    column[m] += row[m]
        for i in range(d):
            combine(at(dense, i * stride), matrix, offsets, factors, 0, size)


@kernel
def residual_moments(
    covariance: Floats,
    cells: Cells,
    factors: Factors,
    size: int,
    variance: Floats,
    sums: Floats,
    work: Workspace,
) -> None:
    """See `Covariance.residual_moments`."""
    equations, rows, precision = factors
    starts, place, factor = at(equations.starts, 0), at(equations.place, 0), at(equations.factor, 0)
    d, before, loaded = variance.shape[1], at(cells.before, 0), 0
    for n in range(len(rows)):
        t = at(rows, n)[0]
        first, end = before[t - equations.max_lag], before[t + 1]
        _load(covariance, at(cells.starts, 0), first, max(first, loaded), end, work)
        loaded, number, block = end, at(cells.number, t * d), at(sums, t // size * sums.shape[1])
        shared, weight, spread = at(work.row, -first), at(precision, n * d), at(variance, n * d)
        for i in range(d):
            total = 0.0
            if _with_residual(number, place, factor, starts[i], starts[i + 1], first, end, work):
                for e in range(starts[i], starts[i + 1]):
                    cell = number[place[e]]
                    value = shared[max(cell, first)] * (cell >= 0)
                    total += factor[e] * value
                    block[e] += weight[i] * value
            spread[i] = max(total, 0.0)


@kernel
def add_scores(
    covariance: Floats,
    cells: Cells,
    factors: Factors,
    sketching: tuple[Ints, Ints, Floats],
    out: tuple[Floats, Singles],
    work: Workspace,
) -> None:
    """See `Covariance.add_scores`."""
    (equations, rows, precision), (effects, sketch_row, quadratic) = factors, sketching
    gradients, sketch = out
    starts, place, factor = at(equations.starts, 0), at(equations.place, 0), at(equations.factor, 0)
    flat, before, shared = at(cells.flat, 0), at(cells.before, 0), at(work.row, 0)
    d, (_, height, width), loaded = precision.shape[1], sketch.shape, 0
    term = at(work.offsets, work.reach + LANES)
    for n in range(len(rows)):
        t = at(rows, n)[0]
        first, end = before[t - equations.max_lag], before[t + 1]
        _load(covariance, at(cells.starts, 0), first, max(first, loaded), end, work)
        loaded, number = end, at(cells.number, t * d)
        for back in range(equations.max_lag + 1):
            for cell in range(before[t - back], before[t - back + 1]):
                term[cell - first] = flat[cell] - (t - 2 * back) * d
        for slot in range(len(effects)):
            i = at(effects, slot)[0]
            if not _with_residual(
                number, place, factor, starts[i], starts[i + 1], first, end, work
            ):
                continue
            weight, swing = at(precision, n * d)[i], at(quadratic, n * d)[i]
            gradient = at(gradients, slot * width)
            rough = at(sketch, (slot * height + at(sketch_row, n * d)[i]) * width)
            for q in range(end - first):
                column, value = FIRST_WEIGHT + term[q], weight * shared[q]
                gradient[column] += value
                rough[column] += swing * value


@kernel
def sum_covariances(
    covariance: Floats, starts: Ints, numbers: Ints, weights: Floats, out: Floats
) -> None:
    """See `Covariance.weighted_sum`. Only the upper triangle of ``out`` is filled."""
    size = len(out)
    for n in range(len(weights)):
        cells = at(numbers, n * size)
        for a in range(size):
            if cells[a] >= 0:
                column, total = at(covariance, at(starts, cells[a])[0]), at(out, a * size)
                for b in range(a, size):
                    weight = at(weights, n)[0] * (cells[b] >= 0)
                    total[b] += weight * column[max(cells[b] - cells[a], 0)]


@inlined
def _load(
    covariance: Floats, starts: Pointer, first: int, new: int, end: int, work: Workspace
) -> None:
    """Copy the rows from ``new`` to ``end`` into the ring, as far back as column ``first``."""
    band = at(covariance, 0)
    for j in range(new, end):
        row = at(work.ring, (j & work.mask) * work.stride + work.reach)
        for k in range(first, j):
            row[k - j] = band[starts[k] + j - k]
        column = at(covariance, starts[j])
        for k in range(starts[j + 1] - starts[j]):
            row[k] = column[k]


@inlined
def _with_residual(
    number: Pointer,
    place: Pointer,
    factor: Pointer,
    start: int,
    stop: int,
    first: int,
    end: int,
    work: Workspace,
) -> int:
    """Set ``work.row`` to the window's covariances with a residual; count its unknown cells."""
    offsets, factors, count = at(work.offsets, 0), at(work.factors, 0), 0
    for e in range(start, stop):
        cell = number[place[e]]
        offsets[count], factors[count] = (cell & work.mask) * work.stride - cell, factor[e]
        count += cell >= 0
    if count:
        ring = at(work.ring, work.reach + first)
        combine(at(work.row, 0), ring, offsets, factors, count, end - first)
    return count
