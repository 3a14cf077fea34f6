"""The smooth functions from which a nonlinear term is built.

Each variable has a natural cubic spline space with knots at its own quantiles. The basis spans the
part of that space which is orthogonal to straight lines, so adding it to a linear term leaves the
term's weight with its meaning: the average slope.

A spline is stored as the coefficients of 1, x and the `_ramps` of x. That form has no branches and
no lookups, so the processor evaluates several at once.
"""

from typing import NamedTuple

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._simd import Pointer, at
from retimecausal.estimator._types import Floats, inlined, kernel

_N_KNOTS = len(tuning.KNOT_QUANTILES)
N_CURVES = _N_KNOTS - 2

_Ramps = tuple[float, float, float, float, float]


class Basis(NamedTuple):
    """`N_CURVES` splines for each variable."""

    knots: Floats  # (knot, variable)
    splines: Floats  # (curve, coefficient, variable)


def make_basis(values: Floats) -> Basis:
    """The basis for (rows, d) standardised values with gaps."""
    knots, splines = zip(*(_splines(column[~np.isnan(column)]) for column in values.T), strict=True)
    return Basis(*(np.stack(part, axis=-1).copy() for part in (knots, splines)))


def _splines(sample: Floats) -> tuple[Floats, Floats]:
    """Knots, and curves that have unit variance on ``sample``; zero ones for too few values."""
    quantiles = np.quantile(sample if len(sample) else 0.0, tuning.KNOT_QUANTILES)
    distinct = quantiles[np.r_[True, np.diff(quantiles) > 1e-4]]
    knots = np.pad(distinct, (0, _N_KNOTS - len(distinct)), mode="edge")
    splines = np.zeros((N_CURVES, 2 + _N_KNOTS))
    if len(distinct) < 3:
        return knots, splines
    # Sums of the cubes (x − knot)₊³ are linear in both tails if their weights annul 1 and knot.
    natural = np.linalg.svd(np.vander(distinct, 2).T)[2][2:]
    curves = np.maximum(sample[:, None] - distinct, 0.0) ** 3 @ natural.T
    line = np.vander(sample, 2, increasing=True)
    trend = np.linalg.lstsq(line, curves)[0]
    cubes = np.pad(natural[:, :-1], ((0, 0), (0, _N_KNOTS - len(distinct))))
    raw = np.column_stack([-trend.T, cubes, 3 * natural @ (distinct[-1] - distinct) ** 2])
    _, spread, axes = np.linalg.svd(curves - line @ trend, full_matrices=False)
    kept = spread > 1e-7 * np.linalg.norm(curves)
    splines[: kept.sum()] = axes[kept] / spread[kept, None] * np.sqrt(len(sample)) @ raw
    return knots, splines


@inlined
def _ramps(knots: Pointer, j: int, d: int, x: float) -> _Ramps:
    """A cube from each knot, which levels off at the last one, and a line from there on."""
    inside = min(x, knots[4 * d + j])
    a, b = max(inside - knots[j], 0.0), max(inside - knots[d + j], 0.0)
    c, e = max(inside - knots[2 * d + j], 0.0), max(inside - knots[3 * d + j], 0.0)
    return a * a * a, b * b * b, c * c * c, e * e * e, x - inside


@inlined
def _value(spline: Pointer, d: int, x: float, ramps: _Ramps) -> float:
    a, b, c, e, beyond = ramps
    cubes = spline[2 * d] * a + spline[3 * d] * b + spline[4 * d] * c + spline[5 * d] * e
    return spline[0] + spline[d] * x + spline[6 * d] * beyond + cubes


@kernel
def _evaluate_rows(basis: Basis, values: Floats, out: Floats) -> None:
    """Write the curves at (rows, d) values, as (rows, d, curve)."""
    knots, (_, size, d) = at(basis.knots, 0), basis.splines.shape
    for t in range(len(values)):
        x, curves = at(values, t * d), at(out, t * d * N_CURVES)
        for j in range(d):
            value = x[j]
            ramps = _ramps(knots, j, d, value)
            first = _value(at(basis.splines, j), d, value, ramps)
            second = _value(at(basis.splines, size * d + j), d, value, ramps)
            third = _value(at(basis.splines, 2 * size * d + j), d, value, ramps)
            curves[3 * j], curves[3 * j + 1], curves[3 * j + 2] = first, second, third


@inlined
def evaluate_run(basis: Basis, curve: int, j: int, values: Pointer, out: Pointer, n: int) -> None:
    """Write one curve of variable ``j`` at each of ``n`` values."""
    knots, (_, size, d) = at(basis.knots, 0), basis.splines.shape
    spline = at(basis.splines, curve * size * d + j)
    for t in range(n):
        out[t] = _value(spline, d, values[t], _ramps(knots, j, d, values[t]))


@kernel
def evaluate_one(basis: Basis, curve: int, j: int, values: Floats, out: Floats) -> None:
    """Write one curve of variable ``j`` at each of ``values`` into ``out``, as far as both go."""
    evaluate_run(basis, curve, j, at(values, 0), at(out, 0), min(len(values), len(out)))


def evaluate(basis: Basis, values: Floats) -> Floats:
    """The curves at (rows, d) values, as (rows, d, curve)."""
    curves = np.empty((len(values), values.shape[1] * N_CURVES))
    _evaluate_rows(basis, np.ascontiguousarray(values), curves)
    return curves.reshape(*values.shape, N_CURVES)
