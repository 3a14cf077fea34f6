"""Metropolis within Gibbs for the missing cells of a nonlinear model.

A cell is proposed from its own equation and the linear part of its children's, and is accepted by
the full likelihood; where its children are linear, that is an exact Gibbs step. Student-t noise is
Gaussian given a gamma-distributed precision per cell, which is drawn in turn. A product is linear
in each of its factors, and a noisy reading is one more Gaussian factor of the proposal.

Cells of one variable that are more than ``max_lag`` rows apart share no equation. They are moved
together, in loops that the processor runs on several cells at a time.
"""

import numpy as np

from retimecausal.estimator._estep.sampler_layout import MODEL, Links, Noise, Sampler, Sensors
from retimecausal.estimator._estep.variates import pick
from retimecausal.estimator._model.splines import evaluate_one
from retimecausal.estimator._types import Floats, Rows, inlined, kernel

# The values, their residuals and the precisions of those, each (d, padded rows).
Chain = tuple[Floats, Floats, Floats]
# Of a batch of cells: each one's value, step and verdict, and two rows to work in. Then, for each
# link from them: the child's precision, its residual, the link's curve (later its change), and
# its slope.
Scratch = tuple[Floats, Floats]

# So many cells are moved at once, which keeps the work within the processor's first cache.
_BATCH = 256


@kernel
def run_chain(
    state: Floats,
    sampler: Sampler,
    burn_in: int,
    kept: tuple[Floats, Floats],
    rng: np.random.Generator,
) -> None:
    """Advance the (rows, d) ``state``, and fill the (draw, rows, d) values and residuals kept."""
    links, noise, sensors, rows, groups, bounds, n_visible = sampler
    sensors = Sensors(sensors.slot, sensors.readings.copy(), sensors.precision)
    values = np.zeros(noise.variance.shape)
    _transpose(state, values)
    chain = values, _residuals(values, links, noise), 1 / noise.variance
    scratch = np.empty((5, _BATCH)), np.empty((np.diff(links.starts).max(), 4, _BATCH))
    for sweep in range(-burn_in, len(kept[0])):
        if (sweep + burn_in) % 2 == 0:  # They matter less than the cells.
            _draw_precisions(chain, links.acts[MODEL], noise, rng)
        for j, first, last in groups:
            for start in range(first, last, _BATCH):
                batch = rows[start : min(start + _BATCH, last)]
                _propose(chain, j, batch, links, sensors, noise.normal, scratch, rng)
                _judge(j, len(batch), links, noise.exponential, scratch, rng)
                _move(chain, j, batch, links, scratch)
        for s in range(len(bounds) - 1):
            for j in range(n_visible):
                if sensors.slot[j] < 0:
                    _move_level(chain, j, bounds[s], bounds[s + 1], links, rng)
                else:
                    _move_readings(
                        values[j], sensors, sensors.slot[j], bounds[s], bounds[s + 1], rng
                    )
        if sweep >= 0:
            _transpose(values, kept[0][sweep])
            _transpose(chain[1], kept[1][sweep])
    _transpose(values, state)


def residuals(state: Floats, sampler: Sampler) -> Floats:
    """Of the equations at a (rows, d) ``state``."""
    values = np.zeros(sampler.noise.variance.shape)
    values[:, : len(state)] = state.T
    return _residuals(values, sampler.links, sampler.noise).T[: len(state)]


@kernel
def _transpose(source: Floats, out: Floats) -> None:
    """Either array may have padding at the end of its rows, which is left alone."""
    for t in range(len(out)):
        for j in range(len(source)):
            out[t, j] = source[j, t]


@kernel
def _residuals(values: Floats, links: Links, noise: Noise) -> Floats:
    """Of the model where it explains a row, and else of the prior."""
    d, length = values.shape
    residual, curved, products = np.empty((d, length)), np.empty(length), links.products
    for j in range(d):
        for t in range(length):
            residual[j, t] = values[j, t] - links.acts[MODEL, t] * noise.intercept[j]
    for j in range(d):
        for c in range(links.starts[j], links.starts[j + 1]):
            evaluate_one(links.curved, 0, c, values[j], curved)
            theirs = residual[links.effect[c], links.lag[c] :]
            acts, weight = links.acts[links.owner[c], links.lag[c] :], links.weight[c]
            for t in range(len(theirs)):
                theirs[t] -= acts[t] * (weight * values[j, t] + curved[t])
            # A product stands under two links, and each takes half of it.
            for p in range(products.starts[c], products.starts[c + 1]):
                shift, partner = products.shift[p], values[products.partner[p]]
                for t in range(max(0, -shift), len(theirs)):
                    theirs[t] -= (
                        acts[t] * products.weight[p] * values[j, t] * partner[t + shift] / 2
                    )
    return residual


@kernel
def _draw_precisions(
    chain: Chain, explained: Floats, noise: Noise, rng: np.random.Generator
) -> None:
    _, residual, precision = chain
    drawn = np.empty(len(explained))
    for j in range(len(residual)):
        if noise.dof[j] < np.inf:
            pick(noise.chi_squares[j], drawn, rng)
            for t in range(len(drawn)):
                new = drawn[t] / (noise.dof[j] * noise.variance[j, t] + residual[j, t] ** 2)
                precision[j, t] = new if explained[t] else precision[j, t]


@kernel
def _propose(
    chain: Chain,
    j: int,
    rows: Rows,
    links: Links,
    sensors: Sensors,
    normal: Floats,
    scratch: Scratch,
    rng: np.random.Generator,
) -> None:
    """Draw a step for each cell, from exp(gradient · step − curvature · step² / 2)."""
    values, residual, precision = chain
    (cells, children), n = scratch, len(rows)
    x, step, curvature, gradient = cells[0, :n], cells[1, :n], cells[3], cells[4]
    for k in range(n):
        x[k], curvature[k] = values[j, rows[k]], precision[j, rows[k]]
        gradient[k] = -curvature[k] * residual[j, rows[k]]
    if sensors.slot[j] >= 0:
        readings, sure = sensors.readings[sensors.slot[j]], sensors.precision[sensors.slot[j]]
        for k in range(n):
            curvature[k] += sure[rows[k]]
            gradient[k] += sure[rows[k]] * (readings[rows[k]] - x[k])
    for slot, c in enumerate(range(links.starts[j], links.starts[j + 1])):
        p, r, g, slope = children[slot, 0], children[slot, 1], children[slot, 2], children[slot, 3]
        i, lag, bend = links.effect[c], links.lag[c], links.bend[c]
        _slopes(values, c, rows, links, slope)
        acts, sure, left = links.acts[links.owner[c], lag:], precision[i, lag:], residual[i, lag:]
        for k in range(n):
            p[k], r[k] = acts[rows[k]] * sure[rows[k]], left[rows[k]]
        if bend:
            evaluate_one(links.curved, 0, c, x, g)
        for k in range(n):
            trust, offset = (_trust(p[k], bend), g[k]) if bend else (p[k], 0.0)
            curvature[k] += trust * slope[k] ** 2
            gradient[k] += trust * slope[k] * (r[k] + offset)
    pick(normal, step, rng)
    for k in range(n):
        step[k] = (gradient[k] + step[k] * np.sqrt(curvature[k])) / curvature[k]
        x[k] += step[k]


@inlined
def _slopes(values: Floats, c: int, rows: Rows, links: Links, out: Floats) -> None:
    """Of link ``c`` at each cell: its weight, and what the partners of its products add."""
    products, weight = links.products, links.weight[c]
    for k in range(len(rows)):
        out[k] = weight
    for p in range(products.starts[c], products.starts[c + 1]):
        shift, partner = products.shift[p], values[products.partner[p]]
        for k in range(len(rows)):
            out[k] += products.weight[p] * partner[max(np.int64(rows[k]) + shift, 0)]


@kernel
def _judge(
    j: int, n: int, links: Links, exponential: Floats, scratch: Scratch, rng: np.random.Generator
) -> None:
    """The verdict is 1 if the log of Hastings's ratio, plus an exponential variable, is above 0."""
    cells, children = scratch
    x, step, verdict, curved = cells[0, :n], cells[1], cells[2, :n], cells[3]
    pick(exponential, verdict, rng)
    for slot, c in enumerate(range(links.starts[j], links.starts[j + 1])):
        p, r, g, slope = children[slot, 0], children[slot, 1], children[slot, 2], children[slot, 3]
        bend = links.bend[c]
        if bend:
            evaluate_one(links.curved, 0, c, x, curved)
            for k in range(n):
                straight = slope[k] * step[k]
                verdict[k] -= _trust(p[k], bend) * straight * (r[k] + g[k] - straight / 2)
                g[k] = straight + curved[k] - g[k]
                verdict[k] += p[k] * g[k] * (r[k] - g[k] / 2)
        else:
            for k in range(n):
                g[k] = slope[k] * step[k]
    for k in range(n):
        verdict[k] = verdict[k] > 0


@inlined
def _trust(precision: float, bend: float) -> float:
    """A child's precision in the proposal, where the curve that is left out counts as noise."""
    return precision / (1 + precision * bend)


@kernel
def _move(chain: Chain, j: int, rows: Rows, links: Links, scratch: Scratch) -> None:
    values, residual, _ = chain
    cells, children = scratch
    step, verdict = cells[1], cells[2]
    for k in range(len(rows)):
        values[j, rows[k]] += verdict[k] * step[k]
        residual[j, rows[k]] += verdict[k] * step[k]
    for slot, c in enumerate(range(links.starts[j], links.starts[j + 1])):
        i, lag, change = links.effect[c], links.lag[c], children[slot, 2]
        acts, left = links.acts[links.owner[c], lag:], residual[i, lag:]
        for k in range(len(rows)):
            left[rows[k]] -= acts[rows[k]] * verdict[k] * change[k]


@kernel
def _move_level(
    chain: Chain, j: int, start: int, end: int, links: Links, rng: np.random.Generator
) -> None:
    """Shift a variable's cells in one series, observed ones too: a draw of its unknown level."""
    values, residual, precision = chain
    children = range(links.starts[j], links.starts[j + 1])
    # How each residual changes: per unit of the shift if the links were straight, and in fact.
    slope, change = np.zeros((2, len(values), end - start))
    slope[j] = 1.0
    products = links.products
    for c in children:
        for t in range(start + links.lag[c], end):
            weight = links.weight[c]
            for p in range(products.starts[c], products.starts[c + 1]):
                row = max(t - links.lag[c] + products.shift[p], 0)
                weight += products.weight[p] * values[products.partner[p], row]
            slope[links.effect[c], t - start] -= links.acts[links.owner[c], t] * weight
    sure, left = precision[:, start:end], residual[:, start:end]
    curvature, gradient = _inner(sure, slope, slope), -_inner(sure, slope, left)
    step = (gradient + rng.standard_normal() * np.sqrt(curvature)) / curvature
    change += slope * step
    shifted, old, new = values[j, start:end] + step, np.empty(end - start), np.empty(end - start)
    for c in children:
        evaluate_one(links.curved, 0, c, values[j, start:end], old)
        evaluate_one(links.curved, 0, c, shifted, new)
        for t in range(links.lag[c], end - start):
            bent = new[t - links.lag[c]] - old[t - links.lag[c]]
            change[links.effect[c], t] -= links.acts[links.owner[c], start + t] * bent
    gradient_back = gradient - _inner(sure, slope, change)
    log_ratio = -_inner(sure, change, left) - _inner(sure, change, change) / 2
    forth, back = curvature * step - gradient, curvature * step + gradient_back
    if log_ratio + (forth**2 - back**2) / (2 * curvature) + rng.standard_exponential() > 0:
        values[j, start:end] += step
        left += change


@kernel
def _move_readings(
    states: Floats, sensors: Sensors, slot: int, start: int, end: int, rng: np.random.Generator
) -> None:
    """Draw the unknown level of a noisy variable in one series, and take it off its readings."""
    readings, sure = sensors.readings[slot], sensors.precision[slot]
    total = surplus = 0.0
    for t in range(start, end):
        total += sure[t]
        surplus += sure[t] * (readings[t] - states[t])
    if total > 0:
        level = (surplus + rng.standard_normal() * np.sqrt(total)) / total
        for t in range(start, end):
            readings[t] -= level


@kernel
def _inner(weight: Floats, first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(weight)):
        for t in range(weight.shape[1]):
            total += weight[i, t] * first[i, t] * second[i, t]
    return total
