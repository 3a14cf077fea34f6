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
    for j in range(len(starts) - 1):
        column = band[starts[j] : starts[j + 1]]
        pivot = np.sqrt(max(column[0], 1e-12))
        for k in range(len(column)):
            column[k] /= pivot
        column[0] = pivot
        for k in range(1, len(column)):
            factor = column[k]
            if abs(factor) > _NEGLIGIBLE * pivot:
                source, target = column[k:], band[starts[j + k] :]
                for m in range(len(source)):
                    target[m] -= factor * source[m]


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
    size = 1
    for j in range(len(starts) - 1):
        size = max(size, starts[j + 1] - starts[j])
    # The columns last finished, both triangles of them, with indices taken modulo the size.
    window, row = np.zeros((size, size)), np.zeros(size)
    for j in range(len(starts) - 2, -1, -1):
        column = band[starts[j] : starts[j + 1]]
        pivot, here = column[0], j % size
        row[:] = 0.0
        for k in range(1, len(column)):
            if abs(column[k]) > _NEGLIGIBLE * pivot:
                factor, slot = column[k] / pivot, _wrap(here + k, size)
                for m in range(size):
                    row[m] -= factor * window[slot, m]
        diagonal = 1.0 / pivot
        for k in range(1, len(column)):
            slot = _wrap(here + k, size)
            diagonal -= column[k] * row[slot]
            column[k] = window[here, slot] = window[slot, here] = row[slot]
        column[0] = window[here, here] = diagonal / pivot


@inlined
def _wrap(index: int, size: int) -> int:
    return index - size if index >= size else index
