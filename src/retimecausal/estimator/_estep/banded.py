"""Cholesky factorisation, solves and selected inverse of a matrix with a band of varying width.

A symmetric matrix is stored by columns from the diagonal down: entry (k, j), k ≥ j, is at
``band[starts[j] + k - j]``. No column reaches further down than the next one, so the factor fits in
the same storage. LAPACK's banded routines would do, but for two things: they have no selected
inverse, and they do not skip zeros, of which a sparse graph leaves a great many.
"""

import numpy as np

from retimecausal.estimator._types import Floats, Ints, inlined, kernel

# An entry of the factor this far below its diagonal changes nothing in double precision.
_NEGLIGIBLE = 1e-15


@inlined
def entry(band: Floats, starts: Ints, j: int, k: int) -> float:
    """Entry (j, k) of a symmetric matrix, which must lie within the band."""
    return band[starts[min(j, k)] + abs(k - j)]


@kernel
def factorize(band: Floats, starts: Ints) -> None:
    """Overwrite a positive definite Q with the lower triangular C for which Q = C Cᵀ."""
    window, row, slots, factors = _workspace(starts)
    size = len(row)
    for j in range(len(starts) - 1):
        first, width, here, count = starts[j], starts[j + 1] - starts[j], j % size, 0
        for slot in range(size):
            slots[count], factors[count] = slot, window[slot, here]
            count += int(factors[count] != 0.0)
        _combine(row, window, slots, factors, count)
        pivot = np.sqrt(max(band[first] - row[here], 1e-12))
        for slot in range(size):
            window[here, slot] = window[slot, here] = 0.0
        band[first] = pivot
        for k in range(1, width):
            slot = _wrap(here + k, size)
            value = (band[first + k] - row[slot]) / pivot
            band[first + k] = window[here, slot] = (
                value if abs(value) > _NEGLIGIBLE * pivot else 0.0
            )


@kernel
def solve_lower(band: Floats, starts: Ints, vector: Floats) -> None:
    """Overwrite ``vector`` with C⁻¹ ``vector``."""
    for j in range(len(vector)):
        vector[j] /= band[starts[j]]
        column, rest, value = band[starts[j] + 1 : starts[j + 1]], vector[j + 1 :], vector[j]
        for k in range(len(column)):
            rest[k] -= value * column[k]


@kernel
def solve_upper(band: Floats, starts: Ints, vector: Floats) -> None:
    """Overwrite ``vector`` with C⁻ᵀ ``vector``."""
    for j in range(len(vector) - 1, -1, -1):
        column, rest, total = band[starts[j] + 1 : starts[j + 1]], vector[j + 1 :], 0.0
        for k in range(len(column)):
            total += column[k] * rest[k]
        vector[j] = (vector[j] - total) / band[starts[j]]


@kernel
def invert(band: Floats, starts: Ints) -> None:
    """Overwrite C with those entries of Z = Q⁻¹ that lie within the band.

    From the last column to the first, by Takahashi's recursion:
    Z[m, j] = (δ[m, j] / C[j, j] − Σ_{k > j} C[k, j] Z[k, m]) / C[j, j].
    """
    window, row, slots, factors = _workspace(starts)
    size = len(row)
    for j in range(len(starts) - 2, -1, -1):
        first, width, here, count = starts[j], starts[j + 1] - starts[j], j % size, 0
        pivot = band[first]
        for k in range(1, width):
            slots[count], factors[count] = _wrap(here + k, size), -band[first + k] / pivot
            count += int(factors[count] != 0.0)
        _combine(row, window, slots, factors, count)
        diagonal = 1.0 / pivot**2
        for k in range(count):
            diagonal += factors[k] * row[slots[k]]
        for k in range(1, width):
            slot = _wrap(here + k, size)
            band[first + k] = window[here, slot] = window[slot, here] = row[slot]
        band[first] = window[here, here] = diagonal


@kernel
def _workspace(starts: Ints) -> tuple[Floats, Floats, Ints, Floats]:
    """A dense copy of the columns last finished, with indices taken modulo its size, and scratch.

    Its rows all have one length, which suits the processor's vectors, as the band's do not.
    """
    size = 1
    for j in range(len(starts) - 1):
        size = max(size, starts[j + 1] - starts[j])
    size += -size % 8
    return np.zeros((size, size)), np.zeros(size), np.zeros(size + 4, np.int64), np.zeros(size + 4)


@inlined
def _combine(row: Floats, window: Floats, slots: Ints, factors: Floats, count: int) -> None:
    """Set ``row`` to the sum of ``count`` rows of the window, each times its factor."""
    for m in range(len(row)):
        row[m] = 0.0
    for k in range(count, count + 3):
        factors[k] = 0.0
    for k in range(0, count, 4):
        a, b, c, d = slots[k], slots[k + 1], slots[k + 2], slots[k + 3]
        p, q, r, s = factors[k], factors[k + 1], factors[k + 2], factors[k + 3]
        for m in range(len(row)):
            row[m] += p * window[a, m] + q * window[b, m] + r * window[c, m] + s * window[d, m]


@inlined
def _wrap(index: int, size: int) -> int:
    return index - size if index >= size else index
