"""The sampler's moves of each series' unknown levels."""

import numpy as np

from retimecausal.estimator._estep.sampled.cell_moves import Chain
from retimecausal.estimator._estep.sampled.layout import Links, Sensors
from retimecausal.estimator._model.splines import evaluate_run
from retimecausal.estimator._simd import at
from retimecausal.estimator._types import Floats, Ints, inlined, kernel


@kernel
def move_levels(
    chain: Chain, bounds: Ints, links: Links, sensors: Sensors, variates: tuple[Floats, Floats]
) -> None:
    """With a normal and an exponential number for each (series, visible variable)."""
    normal, exponential = variates
    for s in range(len(normal)):
        span = bounds[s], bounds[s + 1]
        for j in range(normal.shape[1]):
            if sensors.slot[j] < 0:
                _move_level(chain, j, span, links, (normal[s, j], exponential[s, j]))
            else:
                _move_readings(chain.values, j, span, sensors, normal[s, j])


@inlined
def _move_level(
    chain: Chain, j: int, span: tuple[int, int], links: Links, variates: tuple[float, float]
) -> None:
    """Shift a variable's cells in one series, observed ones too: a draw of its unknown level."""
    (values, residual, precision), (start, end), products = chain, span, links.products
    d, n, children = len(values), end - start, range(links.starts[j], links.starts[j + 1])
    # How each residual changes: per unit of the shift if the links were straight, and in fact.
    slope, change, room = np.zeros((d, n)), np.zeros((d, n)), np.zeros((3, n))
    for t in range(n):
        slope[j, t] = 1.0
    for c in children:
        for t in range(start + links.lag[c], end):
            weight = links.weight[c]
            for p in range(products.starts[c], products.starts[c + 1]):
                row = max(t - links.lag[c] + products.shift[p], 0)
                weight += products.weight[p] * values[products.partner[p], row]
            slope[links.effect[c], t - start] -= links.acts[links.owner[c], t] * weight
    curvature = gradient = 0.0
    for i in range(d):
        for t in range(n):
            curvature += precision[i, start + t] * slope[i, t] * slope[i, t]
            gradient -= precision[i, start + t] * slope[i, t] * residual[i, start + t]
    step = (gradient + variates[0] * np.sqrt(curvature)) / curvature
    own, shifted, old, new = at(values, j * values.shape[1] + start), at(room, 0), 1, 2
    for t in range(n):
        shifted[t] = own[t] + step
    for c in children:
        evaluate_run(links.curved, 0, c, own, at(room, old * n), n)
        evaluate_run(links.curved, 0, c, shifted, at(room, new * n), n)
        for t in range(links.lag[c], n):
            bent = room[new, t - links.lag[c]] - room[old, t - links.lag[c]]
            change[links.effect[c], t] -= links.acts[links.owner[c], start + t] * bent
    gradient_back, log_ratio = gradient, 0.0
    for i in range(d):
        for t in range(n):
            change[i, t] += slope[i, t] * step
            weighted = precision[i, start + t] * change[i, t]
            gradient_back -= weighted * slope[i, t]
            log_ratio -= weighted * (residual[i, start + t] + change[i, t] / 2)
    forth, back = curvature * step - gradient, curvature * step + gradient_back
    if log_ratio + (forth * forth - back * back) / (2 * curvature) + variates[1] > 0:
        for t in range(n):
            own[t] = shifted[t]
        for i in range(d):
            for t in range(n):
                residual[i, start + t] += change[i, t]


@inlined
def _move_readings(
    states: Floats, j: int, span: tuple[int, int], sensors: Sensors, normal: float
) -> None:
    """Draw the unknown level of a noisy variable in one series, and take it off its readings."""
    readings, sure, slot = sensors.readings, sensors.precision, sensors.slot[j]
    total = surplus = 0.0
    for t in range(*span):
        total += sure[slot, t]
        surplus += sure[slot, t] * (readings[slot, t] - states[j, t])
    if total > 0:
        level = (surplus + normal * np.sqrt(total)) / total
        for t in range(*span):
            readings[slot, t] -= level
