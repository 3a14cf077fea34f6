"""The loops of the exact E-step that need only the posterior's mean."""

from retimecausal.estimator._model.equations import Equations
from retimecausal.estimator._simd import at, combine
from retimecausal.estimator._types import Floats, Ints, Singles, kernel


@kernel
def residuals(states: Floats, equations: Equations, rows: Ints, out: Floats) -> None:
    """Of the (rows, d) ``states``, as (explained rows, d)."""
    starts, place, factor = at(equations.starts, 0), at(equations.place, 0), at(equations.factor, 0)
    d, intercept = out.shape[1], at(equations.intercept, 0)
    for n in range(len(rows)):
        now, residual = at(states, at(rows, n)[0] * d), at(out, n * d)
        for i in range(d):
            total = -intercept[i]
            for e in range(starts[i], starts[i + 1]):
                total += factor[e] * now[place[e]]
            residual[i] = total


@kernel
def add_slopes(influence: Floats, equations: Equations, rows: Ints, out: Floats) -> None:
    """Add the slope of the log-density in each of the (rows, d) states."""
    starts, place, factor = at(equations.starts, 0), at(equations.place, 0), at(equations.factor, 0)
    d = out.shape[1]
    for n in range(len(rows)):
        now, weight = at(out, at(rows, n)[0] * d), at(influence, n * d)
        for i in range(d):
            for e in range(starts[i], starts[i + 1]):
                now[place[e]] -= factor[e] * weight[i]


@kernel
def add_block_scores(
    mean: Floats, influence: Floats, equations: Equations, rows: Ints, size: int, out: Floats
) -> None:
    """Add Σ influence × mean over each ``size`` rows, as (block, entry)."""
    starts, place, d = at(equations.starts, 0), at(equations.place, 0), mean.shape[1]
    for n in range(len(rows)):
        t, weight = at(rows, n)[0], at(influence, n * d)
        now, block = at(mean, t * d), at(out, t // size * out.shape[1])
        for i in range(d):
            for e in range(starts[i], starts[i + 1]):
                block[e] += weight[i] * now[place[e]]


@kernel
def sum_runs(
    source: Floats,
    offsets: Ints,
    factors: Floats,
    bounds: Ints,
    columns: tuple[int, int],
    out: Singles,
    scratch: Floats,
) -> None:
    """Fill some columns of each row b of ``out`` with a weighted sum of runs of ``source``.

    Those begin at the ``offsets`` from ``bounds[b]`` to ``bounds[b + 1]``.
    """
    (first, size), total, edge = columns, at(scratch, 0), at(bounds, 0)
    for b in range(len(bounds) - 1):
        start, row = edge[b], at(out, b * out.shape[1] + first)
        count = edge[b + 1] - start
        combine(total, at(source, 0), at(offsets, start), at(factors, start), count, size)
        for m in range(size):
            row[m] = total[m]
