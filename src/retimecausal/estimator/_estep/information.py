"""How much the observed data can tell about an equation's parameters.

The score of row t has a part that is linear in the smoothed residual, and a part quadratic in it::

    u = ψ f + c  =  ψ f⊥ + c (1 − z²)

Here ψ is precision × residual and f a feature, both as posterior means, c is their posterior
covariance, z is the residual in units of its own standard deviation, and f⊥ is f less its
regression on the residual. Summed within blocks, the scores are nearly independent, and their outer
products estimate the information. That estimate is noisy, though, and ruled by the few largest
residuals. So each spell's residuals are first scaled to their expected size, and 1 − z² is replaced
by ±√2. This leaves the expectation as it was, and with no cell missing it gives the Gram matrix.

Blocks are added, with random signs, into a bounded number of rows. These are the *sketch* S, and
SᵀS is the information.
"""

from typing import NamedTuple

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._estep.unknowns import Unknowns
from retimecausal.estimator._model.columns import INTERCEPT, LOG_VARIANCE
from retimecausal.estimator._simd import at
from retimecausal.estimator._types import Floats, Ints, Singles, kernel

_MEDIAN_SQUARE, _ROOT_TWO = 0.4549, 2**0.5


class SketchWeights(NamedTuple):
    """Row ``row`` of the sketch gets ``linear`` × f + ``quadratic`` × c.

    All are (explained rows, d).
    """

    row: Ints
    linear: Floats
    quadratic: Floats
    log_variance: Floats  # what that column gets


def sketch_rows(unknowns: Unknowns) -> Ints:
    """How many rows each equation's sketch has."""
    return np.minimum(unknowns.blocks[-1] + 1, tuning.SKETCH_ROWS)


def sketch_weights(
    unknowns: Unknowns,
    influence: Floats,
    residual: Floats,
    observed_share: Floats,
    *,
    least_share: float,
) -> SketchWeights:
    """The sketch's weights.

    Args:
        influence: ψ, for each explained row and equation.
        residual: The posterior mean of the residual.
        observed_share: The expectation of ψ × residual: how much of the noise the data reveal.
        least_share: Below this, ``observed_share`` is too uncertain to divide by.
    """
    weights = SketchWeights(unknowns.sketch_row, *np.empty((3, *influence.shape)))
    spells, d = unknowns.spells, influence.shape[1]
    noise = tuple(np.ascontiguousarray(part) for part in (influence, residual, observed_share))
    sums = np.zeros((3, spells[-1].max() + 1, d))
    _sum_spells(spells, noise, sums)
    actual, expected, squares = sums
    stretch = np.sqrt(np.maximum(expected, least_share) / np.maximum(actual, 1e-200))
    # Student-t weights are small where residuals are large, which leaves less than they add up to.
    after = (stretch * (stretch * squares)).sum(axis=0) + 1e-300
    stretch *= np.sqrt(np.clip(squares.sum(axis=0) / after, 0.5, 1.0))
    _fill(weights, (spells, unknowns.blocks, unknowns.signs), noise, stretch, least_share)
    return weights


def sketch_fixed_columns(
    unknowns: Unknowns, weights: SketchWeights, effect: int, out: Singles
) -> None:
    """Write the intercept's column of an equation's sketch, and that of the log-variance."""
    order, bounds = unknowns.sketch_order[effect]
    for column, part in ((INTERCEPT, weights.linear), (LOG_VARIANCE, weights.log_variance)):
        out[: len(bounds) - 1, column] = np.add.reduceat(part[order, effect], bounds[:-1])
    out[len(bounds) - 1 :] = 0.0


@kernel
def _sum_spells(spells: Ints, noise: tuple[Floats, ...], sums: Floats) -> None:
    """Of ψ × residual, of its expectation, and of ψ²."""
    (n, d), size, total = spells.shape, sums.size // 3, at(sums, 0)
    influence, residual, share = at(noise[0], 0), at(noise[1], 0), at(noise[2], 0)
    for t in range(n):
        for i in range(d):
            cell, spell = t * d + i, at(spells, t * d)[i] * d + i
            total[spell] += influence[cell] * residual[cell]
            total[size + spell] += share[cell]
            total[2 * size + spell] += influence[cell] * influence[cell]


@kernel
def _fill(
    weights: SketchWeights,
    layout: tuple[Ints, Ints, Floats],
    noise: tuple[Floats, ...],
    stretch: Floats,
    least_share: float,
) -> None:
    (spells, blocks, signs), (n, d) = layout, layout[0].shape
    influence, residual, share = at(noise[0], 0), at(noise[1], 0), at(noise[2], 0)
    for t in range(n):
        for i in range(d):
            cell = t * d + i
            sign = at(signs, 2 * at(blocks, cell)[0])
            scale = sign[0] * at(stretch, at(spells, cell)[0] * d)[i]
            square = influence[cell] * residual[cell] / max(share[cell], 1e-9)
            swing = sign[1] * (_ROOT_TWO if square < _MEDIAN_SQUARE else -_ROOT_TWO)
            at(weights.linear, cell)[0] = scale * influence[cell]
            # Where c is mostly the noise of the draws, it counts as it does in the gradient.
            certain = share[cell] > least_share
            at(weights.quadratic, cell)[0] = scale * square + swing if certain else sign[0]
            at(weights.log_variance, cell)[0] = -share[cell] * swing / 2
