"""The sampler's moves of single cells, and of their precisions."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from retimecausal.estimator._estep.sampled.layout import MODEL, Links, Noise, Sampler, Sensors
from retimecausal.estimator._estep.sampled.variates import pick
from retimecausal.estimator._model.splines import evaluate_run
from retimecausal.estimator._simd import Pointer, at
from retimecausal.estimator._types import Floats, Ints, inlined, kernel

# So many cells are moved at once, which keeps the work within the processor's first cache.
BATCH = 256


class Chain(NamedTuple):
    """Each is (d, padded rows)."""

    values: Floats
    residual: Floats
    precision: Floats


# Of a batch of cells: each one's value, step and verdict, and two rows to work in. Then, for each
# link from them: the child's precision, its residual, the link's curve (later its change), and
# its slope.
Scratch = tuple[Floats, Floats]
# The state of the random numbers.
Seed = NDArray[np.uint64]
Room = tuple[Scratch, Seed]


@kernel
def run_sweeps(
    chain: Chain, sampler: Sampler, sweeps: Ints, kept: tuple[Floats, Floats], room: Room
) -> None:
    """Those of the ``sweeps`` that have a negative number are not kept."""
    (_, n, d), length, (scratch, seed) = kept[0].shape, chain.values.shape[1], room
    for s in range(len(sweeps)):
        sweep = at(sweeps, s)[0]
        if sweep % 2:  # They matter less than the cells.
            _draw_precisions(chain, sampler.links.acts, sampler.noise, scratch[0], seed)
        _move_cells(chain, sampler, scratch, seed)
        for t in range(n if sweep >= 0 else 0):
            values, residuals = at(kept[0], (sweep * n + t) * d), at(kept[1], (sweep * n + t) * d)
            for j in range(d):
                values[j] = at(chain.values, j * length)[t]
                residuals[j] = at(chain.residual, j * length)[t]


@inlined
def _draw_precisions(chain: Chain, acts: Floats, noise: Noise, room: Floats, seed: Seed) -> None:
    (d, length), drawn = chain.values.shape, at(room, 0)
    for j in range(d):
        dof, table = at(noise.dof, j)[0], at(noise.chi_squares, j * noise.chi_squares.shape[1])
        for start in range(0, length if dof < np.inf else 0, BATCH):
            n, cell = min(BATCH, length - start), j * length + start
            residual, precision = at(chain.residual, cell), at(chain.precision, cell)
            variance, explained = at(noise.variance, cell), at(acts, MODEL * length + start)
            pick(table, drawn, n, at(seed, 0))
            for t in range(n):
                new = drawn[t] / (dof * variance[t] + residual[t] * residual[t])
                precision[t] = new if explained[t] else precision[t]


@inlined
def _move_cells(chain: Chain, sampler: Sampler, scratch: Scratch, seed: Seed) -> None:
    (links, noise, sensors, rows, groups, _, _), cells = sampler, scratch[0]
    for g in range(len(groups)):
        group = at(groups, 3 * g)
        for start in range(group[1], group[2], BATCH):
            batch = group[0], at(rows, start), min(BATCH, group[2] - start)
            pick(at(noise.normal, 0), at(cells, BATCH), batch[2], at(seed, 0))
            pick(at(noise.exponential, 0), at(cells, 2 * BATCH), batch[2], at(seed, 0))
            _propose(chain, batch, links, sensors, scratch)
            _judge(batch, links, scratch)
            _move(chain, batch, links, scratch)


# A variable, the rows of some of its cells, and their number.
_Batch = tuple[int, Pointer, int]


@inlined
def _propose(chain: Chain, batch: _Batch, links: Links, sensors: Sensors, scratch: Scratch) -> None:
    """Turn a normal number into a step from exp(gradient · step − curvature · step² / 2)."""
    (j, rows, n), (cells, children), length = batch, scratch, chain.values.shape[1]
    x, step = at(cells, 0), at(cells, BATCH)
    curvature, gradient = at(cells, 3 * BATCH), at(cells, 4 * BATCH)
    values, left = at(chain.values, j * length), at(chain.residual, j * length)
    sure, slot = at(chain.precision, j * length), at(sensors.slot, j)[0]
    for k in range(n):
        x[k], curvature[k] = values[rows[k]], sure[rows[k]]
        gradient[k] = -curvature[k] * left[rows[k]]
    if slot >= 0:
        first = slot * sensors.readings.shape[1]
        readings, sure = at(sensors.readings, first), at(sensors.precision, first)
        for k in range(n):
            curvature[k] += sure[rows[k]]
            gradient[k] += sure[rows[k]] * (readings[rows[k]] - x[k])
    starts = at(links.starts, j)
    for c in range(starts[0], starts[1]):
        p, r, g, slope = _child(children, c - starts[0])
        lag, bend = at(links.lag, c)[0], at(links.bend, c)[0]
        theirs = at(links.effect, c)[0] * length + lag
        acts = at(links.acts, at(links.owner, c)[0] * length + lag)
        sure, left = at(chain.precision, theirs), at(chain.residual, theirs)
        _slopes(chain.values, c, batch, links, slope)
        for k in range(n):
            p[k], r[k], g[k] = acts[rows[k]] * sure[rows[k]], left[rows[k]], 0.0
        if bend:
            evaluate_run(links.curved, 0, c, x, g, n)
        for k in range(n):
            trust = (_trust(p[k], bend) if bend else p[k]) * slope[k]
            curvature[k] += trust * slope[k]
            gradient[k] += trust * (r[k] + g[k])
    for k in range(n):
        step[k] = (gradient[k] + step[k] * np.sqrt(curvature[k])) / curvature[k]
        x[k] += step[k]


@inlined
def _slopes(values: Floats, c: int, batch: _Batch, links: Links, out: Pointer) -> None:
    """Of link ``c`` at each cell: its weight, and what the partners of its products add."""
    (_, rows, n), products, weight = batch, links.products, at(links.weight, c)[0]
    for k in range(n):
        out[k] = weight
    for p in range(at(products.starts, c)[0], at(products.starts, c)[1]):
        shift, weight = at(products.shift, p)[0], at(products.weight, p)[0]
        partner = at(values, at(products.partner, p)[0] * values.shape[1])
        for k in range(n):
            out[k] += weight * partner[max(rows[k] + shift, 0)]


@inlined
def _judge(batch: _Batch, links: Links, scratch: Scratch) -> None:
    """The verdict is 1 if the log of Hastings's ratio, plus an exponential variable, is above 0."""
    (j, _, n), (cells, children) = batch, scratch
    x, step = at(cells, 0), at(cells, BATCH)
    verdict, curved, starts = at(cells, 2 * BATCH), at(cells, 3 * BATCH), at(links.starts, j)
    for c in range(starts[0], starts[1]):
        (p, r, g, slope), bend = _child(children, c - starts[0]), at(links.bend, c)[0]
        if bend:
            evaluate_run(links.curved, 0, c, x, curved, n)
            for k in range(n):
                straight = slope[k] * step[k]
                change = straight + curved[k] - g[k]
                proposed = _trust(p[k], bend) * straight * (r[k] + g[k] - straight / 2)
                verdict[k], g[k] = (
                    verdict[k] + p[k] * change * (r[k] - change / 2) - proposed,
                    change,
                )
        else:
            for k in range(n):
                g[k] = slope[k] * step[k]
    for k in range(n):
        verdict[k] = 1.0 if verdict[k] > 0 else 0.0


@inlined
def _move(chain: Chain, batch: _Batch, links: Links, scratch: Scratch) -> None:
    (j, rows, n), (cells, children), length = batch, scratch, chain.values.shape[1]
    step, verdict, starts = at(cells, BATCH), at(cells, 2 * BATCH), at(links.starts, j)
    values, left = at(chain.values, j * length), at(chain.residual, j * length)
    for k in range(n):
        values[rows[k]] += verdict[k] * step[k]
        left[rows[k]] += verdict[k] * step[k]
    for c in range(starts[0], starts[1]):
        (p, _, change, _), lag = _child(children, c - starts[0]), at(links.lag, c)[0]
        left = at(chain.residual, at(links.effect, c)[0] * length + lag)
        for k in range(n):
            # The precision is 0 in the rows that the link does not lead into.
            left[rows[k]] -= verdict[k] * change[k] if p[k] else 0.0


@inlined
def _child(children: Floats, slot: int) -> tuple[Pointer, Pointer, Pointer, Pointer]:
    first = 4 * slot * BATCH
    return (
        at(children, first),
        at(children, first + BATCH),
        at(children, first + 2 * BATCH),
        at(children, first + 3 * BATCH),
    )


@inlined
def _trust(precision: float, bend: float) -> float:
    """A child's precision in the proposal, where the curve that is left out counts as noise."""
    return precision / (1 + precision * bend)
