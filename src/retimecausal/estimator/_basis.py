"""The smooth functions from which a nonlinear term is built.

Each variable has a natural cubic spline space with knots at its own quantiles. The basis spans the
part of that space which is orthogonal to straight lines, so adding it to a linear term leaves the
term's weight with its meaning: the average slope.
"""

from typing import NamedTuple

import numpy as np

from retimecausal.estimator._types import Floats, inlined, kernel

_QUANTILES = (0.02, 0.2, 0.5, 0.8, 0.98)
N_KNOTS = len(_QUANTILES)
N_CURVES = N_KNOTS - 2

# Gauss-Hermite quadrature for a standard normal variable.
_NODES, _MASSES = np.polynomial.hermite_e.hermegauss(5)
_MASSES = _MASSES / _MASSES.sum()


class Basis(NamedTuple):
    """Piecewise cubics, tabulated as the coefficients of 1, x, x² and x³ between the knots."""

    knots: Floats  # (variable, knot)
    pieces: Floats  # (variable, curve, piece, power)


def make_basis(values: Floats) -> Basis:
    """The basis for (rows, d) standardised values with gaps."""
    columns = [column[~np.isnan(column)] for column in values.T]
    knots = np.array([np.quantile(column, _QUANTILES) for column in columns])
    return Basis(knots, np.array([_pieces(*pair) for pair in zip(columns, knots, strict=True)]))


def _pieces(sample: Floats, knots: Floats) -> Floats:
    """Curves that have unit variance on ``sample``; zero ones where it has too few values."""
    pieces = np.zeros((N_CURVES, N_KNOTS + 1, 4))
    distinct = knots[np.r_[True, np.diff(knots) > 1e-4]]
    if len(distinct) < 3:
        return pieces
    # Sums of the cubes (x − knot)₊³ are linear in both tails if their weights annul 1 and knot.
    natural = np.linalg.svd(np.vander(distinct, 2).T)[2][2:]
    cubes = np.stack([-(distinct**3), 3 * distinct**2, -3 * distinct, distinct**0], axis=1)
    reached = np.r_[-np.inf, knots][:, None] >= distinct
    raw = np.einsum("ck,pk,kn->cpn", natural, reached, cubes)
    raw[:, -1, 2:] = 0.0
    curves = np.maximum(sample[:, None] - distinct, 0.0) ** 3 @ natural.T
    line = np.vander(sample, 2, increasing=True)
    trend = np.linalg.lstsq(line, curves)[0]
    raw[:, :, :2] -= trend.T[:, None, :]
    _, spread, axes = np.linalg.svd(curves - line @ trend, full_matrices=False)
    kept = spread > 1e-7 * np.linalg.norm(curves)
    whitening = axes[kept] / spread[kept, None] * np.sqrt(len(sample))
    pieces[: kept.sum()] = np.einsum("oc,cpn->opn", whitening, raw)
    return pieces


@inlined
def piece_of(knots: Floats, variable: int, x: float) -> int:
    """Which piece of a variable's curves holds ``x``."""
    piece = 0
    for k in range(N_KNOTS):
        piece += int(x > knots[variable, k])
    return piece


@inlined
def cubic(table: Floats, row: int, piece: int, x: float) -> float:
    """The value of a (row, piece, power) table."""
    upper = table[row, piece, 2] + x * table[row, piece, 3]
    return table[row, piece, 0] + x * (table[row, piece, 1] + x * upper)


@kernel
def evaluate(basis: Basis, values: Floats) -> Floats:
    """The curves at (rows, d) values, as (rows, d, curve)."""
    knots, table = basis.knots, basis.pieces.reshape(-1, N_KNOTS + 1, 4)
    curves = np.empty((len(values), values.shape[1], N_CURVES))
    for t in range(len(values)):
        for j in range(values.shape[1]):
            piece = piece_of(knots, j, values[t, j])
            for k in range(N_CURVES):
                curves[t, j, k] = cubic(table, j * N_CURVES + k, piece, values[t, j])
    return curves


def expect(basis: Basis, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """E f(x) and E f′(x) for Gaussian cells, each (rows, d, curve); E f′ is 0 where x is known."""
    deviation = np.sqrt(variance)
    value, slope = np.zeros((2, *mean.shape, N_CURVES))
    for node, mass in zip(_NODES, _MASSES, strict=True):
        curves = evaluate(basis, mean + node * deviation)
        curves *= mass
        value += curves
        curves *= node  # Stein: E f′(x) = E[f(x) z] / deviation.
        slope += curves
    slope /= np.where(deviation > 0, deviation, np.inf)[:, :, None]
    return value, slope
