"""Cholesky factorisation, solves and selected inverse of a matrix with a band of varying width.

A symmetric matrix is stored by columns from the diagonal down: entry (k, j), k ≥ j, is at
``band[starts[j] + k - j]``. No column reaches further down than the next one, so the factor fits in
the same storage. LAPACK's banded routines would do, but for two things: they have no selected
inverse, and they do not skip zeros, of which a sparse graph leaves a great many.
"""

from typing import NamedTuple

import numpy as np

from retimecausal.estimator._simd import LANES, LINE, aligned_zeros, at, combine
from retimecausal.estimator._types import Floats, Ints, kernel

# An entry of the factor this far below its diagonal changes nothing in double precision.
_NEGLIGIBLE = 1e-15


class Workspace(NamedTuple):
    """Room for a few neighbouring rows of the band, and for the arguments of `combine`.

    Attributes:
        ring: Row k of the matrix is in row ``k & mask``, with its diagonal in column ``reach``.
    """

    ring: Floats
    stride: int
    mask: int
    reach: int
    row: Floats
    offsets: Ints
    factors: Floats


def workspace(starts: Ints, spare: int = 0) -> Workspace:
    """With room for two rows' worth of offsets and factors, and ``spare`` more."""
    reach = int(np.diff(starts).max(initial=1))
    reach += -reach % LINE
    # With this stride, the items that one column of the matrix has in the ring all lie at the same
    # place in a cache line.
    count, stride = 1 << reach.bit_length(), 2 * reach + LANES + LINE + 1
    row, factors = np.zeros((2, 2 * (reach + LANES) + spare))
    offsets = np.zeros(len(row), dtype=np.int64)
    return Workspace(aligned_zeros(count * stride), stride, count - 1, reach, row, offsets, factors)


@kernel
def factorize(band: Floats, starts: Ints, work: Workspace) -> None:
    """Overwrite a positive definite Q with the lower triangular C for which Q = C Cᵀ."""
    ring, stride, mask, reach = at(work.ring, 0), work.stride, work.mask, work.reach
    offsets, factors = at(work.offsets, 0), at(work.factors, 0)
    first, oldest = at(starts, 0), 0
    for j in range(len(starts) - 1):
        while oldest + first[oldest + 1] - first[oldest] <= j:
            oldest += 1
        count = 0
        for k in range(oldest, j):
            offsets[count] = place = (k & mask) * stride + j - k
            factors[count] = factor = ring[place]
            count += factor != 0.0
        column, width = at(band, first[j]), first[j + 1] - first[j]
        early = j % LINE  # Runs that begin on a cache line are read twice as fast.
        combine(at(work.row, 0), at(work.ring, -early), offsets, factors, count, width + early)
        row = at(work.row, early)
        pivot = np.sqrt(max(column[0] - row[0], 1e-12))
        # Here the ring holds the columns of C from their diagonals on, and then zeros.
        kept, scale = at(work.ring, (j & mask) * stride), 1 / pivot
        for k in range(width):
            value = (column[k] - row[k]) * scale
            column[k] = kept[k] = value if abs(value) > _NEGLIGIBLE * pivot else 0.0
        for k in range(width, width + reach):
            kept[k] = 0.0
        column[0] = pivot


@kernel
def solve_lower(band: Floats, starts: Ints, vector: Floats) -> None:
    """Overwrite ``vector`` with C⁻¹ ``vector``."""
    first = at(starts, 0)
    for j in range(len(vector)):
        column, rest = at(band, first[j]), at(vector, j)
        rest[0] = value = rest[0] / column[0]
        for k in range(1, first[j + 1] - first[j]):
            rest[k] -= value * column[k]


@kernel
def solve_upper(band: Floats, starts: Ints, vector: Floats) -> None:
    """Overwrite ``vector`` with C⁻ᵀ ``vector``."""
    first = at(starts, 0)
    for j in range(len(vector) - 1, -1, -1):
        column, rest, total = at(band, first[j]), at(vector, j), 0.0
        for k in range(1, first[j + 1] - first[j]):
            total += column[k] * rest[k]
        rest[0] = (rest[0] - total) / column[0]


@kernel
def invert(band: Floats, starts: Ints, work: Workspace) -> None:
    """Overwrite C with those entries of Z = Q⁻¹ that lie within the band.

    From the last column to the first, by Takahashi's recursion:
    Z[m, j] = (δ[m, j] / C[j, j] − Σ_{k > j} C[k, j] Z[k, m]) / C[j, j].
    """
    ring, stride, mask = at(work.ring, work.reach), work.stride, work.mask
    offsets, factors, first = at(work.offsets, 0), at(work.factors, 0), at(starts, 0)
    for j in range(len(starts) - 2, -1, -1):
        column, width, count = at(band, first[j]), first[j + 1] - first[j], 0
        scale, here = 1 / column[0], work.reach + (j & mask) * stride
        for k in range(1, width):
            offsets[count] = ((j + k) & mask) * stride + 1 - k
            factors[count] = factor = -column[k] * scale
            count += factor != 0.0
        early = (j + 1) % LINE
        out, source = at(work.ring, here + 1 - early), at(work.ring, work.reach - early)
        combine(out, source, offsets, factors, count, width - 1 + early)
        row, total = at(work.ring, here), 0.0
        for k in range(1, width):
            total += column[k] * row[k]
            column[k] = ring[((j + k) & mask) * stride - k] = row[k]
        column[0] = row[0] = (scale - total) * scale
