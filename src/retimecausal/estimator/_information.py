"""How much the observed data can tell about an equation's parameters.

The score of row t has a part that is linear in the smoothed residual, and a part quadratic in it::

    u = ψ f + c  =  ψ f⊥ + c (1 − z²)

Here ψ is precision × residual and f a feature, both as posterior means, c is their posterior
covariance, z is the residual in units of its own standard deviation, and f⊥ is f less its
regression on the residual. Summed within blocks, the scores are nearly independent, and their outer
products estimate the information. That estimate is noisy, though, and ruled by the few largest
residuals. So each spell's residuals are first scaled to their expected size, and 1 − z² is replaced
by ±√2. This leaves the expectation as it was, and with no cell missing it gives the Gram matrix.

Blocks are added, with random signs, into at most `MAX_ROWS` rows. These are the *sketch* S, and SᵀS
is the information.
"""

from typing import NamedTuple

import numpy as np

from retimecausal.estimator._problem import Problem
from retimecausal.estimator._types import Floats, Ints, kernel

MAX_ROWS = 1000
_MEDIAN_SQUARE = 0.4549


class Recipe(NamedTuple):
    """Row ``row`` of the sketch gets ``linear`` × f + ``quadratic`` × c.

    All are (explained rows, d).
    """

    row: Ints
    linear: Floats
    quadratic: Floats
    log_variance: Floats  # what that column gets


def sketch_rows(problem: Problem) -> Ints:
    """How many rows each equation's sketch has."""
    return np.minimum(problem.blocks[-1] + 1, MAX_ROWS)


def make_recipe(
    problem: Problem, pull: Floats, residual: Floats, known: Floats, *, least_known: float
) -> Recipe:
    """The sketch's weights.

    Args:
        pull: ψ, for each explained row and equation.
        residual: The posterior mean of the residual.
        known: The expectation of ψ × residual: the share of the noise that the data reveal.
        least_known: Below this, ``known`` is too uncertain to divide by.
    """
    recipe = Recipe(problem.blocks % MAX_ROWS, *np.empty((3, *pull.shape)))
    _fill(
        recipe, (problem.spells, problem.blocks, problem.signs), pull, residual, known, least_known
    )
    return recipe


@kernel
def _fill(
    recipe: Recipe,
    layout: tuple[Ints, Ints, Floats],
    pull: Floats,
    residual: Floats,
    known: Floats,
    least_known: float,
) -> None:
    _, linear, quadratic, log_variance = recipe
    spells, blocks, signs = layout
    n, d = pull.shape
    actual, expected = np.zeros((2, spells[-1].max() + 1, d))
    for t in range(n):
        for i in range(d):
            actual[spells[t, i], i] += pull[t, i] * residual[t, i]
            expected[spells[t, i], i] += known[t, i]
    stretch = np.sqrt(np.maximum(expected, least_known) / np.maximum(actual, 1e-200))
    # Student-t weights are small where residuals are large, which leaves less than they add up to.
    before, after = np.zeros((2, d))
    for t in range(n):
        for i in range(d):
            before[i] += pull[t, i] ** 2
            after[i] += (stretch[spells[t, i], i] * pull[t, i]) ** 2
    shrink = np.sqrt(np.minimum(np.maximum(before / (after + 1e-300), 0.5), 1.0))
    for t in range(n):
        for i in range(d):
            block = blocks[t, i]
            scale = signs[block, 0] * shrink[i] * stretch[spells[t, i], i]
            square = pull[t, i] * residual[t, i] / max(known[t, i], 1e-9)
            swing = signs[block, 1] * (np.sqrt(2) if square < _MEDIAN_SQUARE else -np.sqrt(2))
            linear[t, i] = scale * pull[t, i]
            # Where c is mostly the noise of the draws, it counts as it does in the gradient.
            certain = known[t, i] > least_known
            quadratic[t, i] = scale * square + swing if certain else signs[block, 0]
            log_variance[t, i] = -known[t, i] * swing / 2
