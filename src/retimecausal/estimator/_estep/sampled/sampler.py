"""Metropolis within Gibbs for the missing cells of a nonlinear model.

A cell is proposed from its own equation and the linear part of its children's, and is accepted by
the full likelihood; where its children are linear, that is an exact Gibbs step. Student-t noise is
Gaussian given a gamma-distributed precision per cell, which is drawn in turn. A product is linear
in each of its factors, and a noisy reading is one more Gaussian factor of the proposal.

Cells of one variable that are more than ``max_lag`` rows apart share no equation. They are moved
together, in loops that the processor runs on several cells at a time.
"""

import numpy as np

from retimecausal.estimator._estep.sampled.cell_moves import BATCH, Chain, run_sweeps
from retimecausal.estimator._estep.sampled.layout import MODEL, Sampler
from retimecausal.estimator._estep.sampled.level_moves import move_levels
from retimecausal.estimator._model.splines import evaluate_one
from retimecausal.estimator._types import Floats


def run_chain(
    state: Floats,
    sampler: Sampler,
    burn_in: int,
    kept: tuple[Floats, Floats],
    rng: np.random.Generator,
) -> None:
    """Advance the (rows, d) ``state``, and fill the (draw, rows, d) values and residuals kept."""
    sensors = sampler.sensors._replace(readings=sampler.sensors.readings.copy())
    sampler, values = sampler._replace(sensors=sensors), _padded(state, sampler)
    chain = Chain(values, _residuals(values, sampler), 1 / sampler.noise.variance)
    children = max(np.diff(sampler.links.starts).max(), 1)
    scratch = np.empty((5, BATCH)), np.empty((children, 4, BATCH))
    room = scratch, rng.integers(2**63, size=1, dtype=np.uint64)
    sweeps, shape = np.arange(-burn_in, len(kept[0])), (len(sampler.bounds) - 1, sampler.n_visible)
    if len(sampler.bounds):
        for sweep in sweeps[:, None]:
            variates = rng.standard_normal(shape), rng.standard_exponential(shape)
            move_levels(chain, sampler.bounds, sampler.links, sensors, variates)
            run_sweeps(chain, sampler, sweep, kept, room)
    else:
        run_sweeps(chain, sampler, sweeps, kept, room)
    state[:] = values[:, : len(state)].T


def residuals(state: Floats, sampler: Sampler) -> Floats:
    """Of the equations at a (rows, d) ``state``."""
    return _residuals(_padded(state, sampler), sampler).T[: len(state)]


def _padded(state: Floats, sampler: Sampler) -> Floats:
    values = np.zeros(sampler.noise.variance.shape)
    values[:, : len(state)] = state.T
    return values


def _residuals(values: Floats, sampler: Sampler) -> Floats:
    """Of the model where it explains a row, and else of the prior."""
    links, products, length = sampler.links, sampler.links.products, values.shape[1]
    residual, curved = (
        values - links.acts[MODEL] * sampler.noise.intercept[:, None],
        np.empty(length),
    )
    causes = np.repeat(np.arange(len(values)), np.diff(links.starts))
    for c, (j, lag) in enumerate(zip(causes.tolist(), links.lag.tolist(), strict=True)):
        passed = links.weight[c] * values[j]
        if links.bend[c]:
            evaluate_one(links.curved, 0, c, values[j], curved)
            passed += curved
        # A product stands under two links, and each takes half of it.
        for p in range(products.starts[c], products.starts[c + 1]):
            partner = np.roll(values[products.partner[p]], -products.shift[p])
            passed += products.weight[p] / 2 * values[j] * partner
        residual[links.effect[c], lag:] -= links.acts[links.owner[c], lag:] * passed[: length - lag]
    return residual
