"""The loops of the tests."""

import math

from retimecausal.estimator._simd import Pointer, at
from retimecausal.estimator._types import Floats, Ints, Singles, inlined, kernel

_COLLINEAR = 1e-10
# Rows that are turned at once, so that both what is read and what is written stay in the cache.
_TILE = 64


@kernel
def transpose(sketch: Singles, out: Floats) -> None:
    n, width = sketch.shape
    for first in range(0, n, _TILE):
        for column in range(width):
            source, row = at(sketch, first * width + column), at(out, column * n + first)
            for k in range(min(_TILE, n - first)):
                row[k] = source[k * width]


@kernel
def within_groups(columns: Floats, groups: Ints, own: Floats) -> None:
    """Fill the lower triangles of ``own`` with the inner products of each group's ``columns``."""
    (count, size), n = groups.shape, columns.shape[1]
    for g in range(count):
        group = at(groups, g * size)
        for a in range(size):
            for b in range(a + 1):
                if min(group[a], group[b]) >= 0:
                    x, y = at(columns, group[a] * n), at(columns, group[b] * n)
                    at(own, (g * size + a) * size)[b] = _inner(x, y, n)


@kernel
def gains(
    regression: tuple[Floats, Floats, Ints, Floats],
    groups: Ints,
    moments: tuple[Floats, Floats, Floats],
    scratch: Floats,
    chi_squares: Floats,
    dof: Ints,
) -> None:
    """Take each group's active columns out of the regression, and put its columns in one by one.

    This is Goodnight's sweep operator, on the group's part of a matrix that has been swept on all
    the active columns.

    Args:
        regression: The inverse and the estimates of the active columns; each column's place among
            those, or -1; and each column's cross-product with the response.
        moments: Of the groups' columns: with each other, with the active ones, and the slopes of
            their regressions on those.
    """
    (inverse, estimates, places, response), (own, cross, slopes) = regression, moments
    (count, size), n = groups.shape, len(estimates)
    table, side = at(scratch, 0), size + 1  # The last row and column are the response's.
    place, fitted = at(places, 0), at(estimates, 0)
    for g in range(count):
        group, square = at(groups, g * size), at(own, g * size * size)
        for k in range(size):
            a, row = place[max(group[k], 0)], g * size + k
            explained = _inner(at(cross, row * n), fitted, n)
            value = fitted[a] if a >= 0 else at(response, max(group[k], 0))[0] - explained
            table[k * side + size] = table[size * side + k] = value
            for m in range(k + 1):
                b, theirs = place[max(group[m], 0)], at(slopes, (g * size + m) * n)
                if a >= 0:
                    value = -at(inverse, a * n)[b] if b >= 0 else theirs[a]
                elif b >= 0:
                    value = at(slopes, row * n)[b]
                else:
                    value = square[k * size + m] - _inner(at(cross, row * n), theirs, n)
                table[k * side + m] = table[m * side + k] = value
        for k in range(size):
            if group[k] >= 0 and place[group[k]] >= 0:
                _sweep(table, side, k, -1.0)
        for k in range(size):
            pivot = table[k * side + k]
            if group[k] >= 0 and pivot > _COLLINEAR * square[k * size + k] > 0:
                at(chi_squares, g * size)[k] = (
                    table[k * side + size] * table[k * side + size] / pivot
                )
                at(dof, g * size)[k] = 1
                if k + 1 < size:
                    _sweep(table, side, k, 1.0)


@kernel
def combine_tests(chi_squares: Floats, dof: Ints, n: float, either: Floats, curve: Floats) -> None:
    """From the `gains` of each term's line and curves: see `Evidence.test`."""
    count, size = chi_squares.shape
    for g in range(count):
        gain, free, bent, bends = at(chi_squares, g * size), at(dof, g * size), 0.0, 0
        for k in range(1, size):
            bent, bends = bent + gain[k], bends + free[k]
        best, of_curve = _neg_log_p(gain[0], 1, n), 0.0
        if size > 1:
            whole, of_curve = (
                _neg_log_p(gain[0] + bent, free[0] + bends, n),
                _neg_log_p(bent, bends, n),
            )
            best = max(max(best, whole) - math.log(2), min(best, whole))
        at(either, g)[0], at(curve, g)[0] = best, of_curve


@inlined
def _neg_log_p(chi_square: float, dof: int, n: float) -> float:
    """For a few degrees of freedom, where the tail of χ² is a short sum.

    Through the likelihood ratio, which in a small sample is less than Wald's statistic.
    """
    half = n * math.log1p(max(chi_square, 0.0) / n) / 2
    total, term, shape = 0.0, 1.0, 1.0  # The sum is p × exp(half).
    if dof % 2 or not dof:
        root, shape = math.sqrt(half), 1.5
        term = 2 * root / math.sqrt(math.pi)
        far = (1 - 0.5 / half) / (root * math.sqrt(math.pi))
        total = math.exp(half) * math.erfc(root) if half < 600 else far
    for k in range(dof // 2):
        total, term = total + term, term * half / (shape + k)
    return max(half - math.log(total), 0.0)


@inlined
def _inner(x: Pointer, y: Pointer, n: int) -> float:
    total = 0.0
    for k in range(n):
        total += x[k] * y[k]
    return total


@inlined
def _sweep(table: Pointer, side: int, k: int, sign: float) -> None:
    """Put column ``k`` into the regression (``sign`` 1), or take it out (-1)."""
    pivot = table[k * side + k]
    for a in range(side):
        for b in range(side):
            if a != k and b != k:
                table[a * side + b] -= table[a * side + k] * table[k * side + b] / pivot
    for a in range(side):
        table[a * side + k] = table[k * side + a] = sign * table[a * side + k] / pivot
    table[k * side + k] = -1 / pivot
