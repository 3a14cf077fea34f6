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
from retimecausal.estimator._types import Floats, Ints, kernel

_MEDIAN_SQUARE = 0.4549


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
    weights = SketchWeights(unknowns.blocks % tuning.SKETCH_ROWS, *np.empty((3, *influence.shape)))
    _fill(
        weights,
        (unknowns.spells, unknowns.blocks, unknowns.signs),
        influence,
        residual,
        observed_share,
        least_share,
    )
    return weights


@kernel
def _fill(
    weights: SketchWeights,
    layout: tuple[Ints, Ints, Floats],
    influence: Floats,
    residual: Floats,
    observed_share: Floats,
    least_share: float,
) -> None:
    _, linear, quadratic, log_variance = weights
    spells, blocks, signs = layout
    n, d = influence.shape
    actual, expected = np.zeros((2, spells[-1].max() + 1, d))
    for t in range(n):
        for i in range(d):
            actual[spells[t, i], i] += influence[t, i] * residual[t, i]
            expected[spells[t, i], i] += observed_share[t, i]
    stretch = np.sqrt(np.maximum(expected, least_share) / np.maximum(actual, 1e-200))
    # Student-t weights are small where residuals are large, which leaves less than they add up to.
    before, after = np.zeros((2, d))
    for t in range(n):
        for i in range(d):
            before[i] += influence[t, i] ** 2
            after[i] += (stretch[spells[t, i], i] * influence[t, i]) ** 2
    shrink = np.sqrt(np.minimum(np.maximum(before / (after + 1e-300), 0.5), 1.0))
    for t in range(n):
        for i in range(d):
            block = blocks[t, i]
            scale = signs[block, 0] * shrink[i] * stretch[spells[t, i], i]
            square = influence[t, i] * residual[t, i] / max(observed_share[t, i], 1e-9)
            swing = signs[block, 1] * (np.sqrt(2) if square < _MEDIAN_SQUARE else -np.sqrt(2))
            linear[t, i] = scale * influence[t, i]
            # Where c is mostly the noise of the draws, it counts as it does in the gradient.
            certain = observed_share[t, i] > least_share
            quadratic[t, i] = scale * square + swing if certain else signs[block, 0]
            log_variance[t, i] = -observed_share[t, i] * swing / 2
