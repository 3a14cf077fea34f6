"""What an E-step hands to the other steps, however it was computed."""

from typing import Protocol

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._estep.unknowns import Unknowns
from retimecausal.estimator._model.columns import FIRST_WEIGHT, Columns
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._types import Floats, Ints, Singles

# One point in each of so many equal parts of [0, 1), at multiples of the golden ratio.
_SPREAD = np.arange(tuning.SKETCH_ROWS)
_SPREAD = (_SPREAD + _SPREAD * (np.sqrt(5) - 1) / 2 % 1) / tuning.SKETCH_ROWS


class Posterior(Protocol):
    """The unknown states given all the readings.

    Attributes:
        mean: (rows, d), of the states.
        precision: (explained rows, d), the expected precision of each noise term.
        influence: (explained rows, d), ψ: the mean of precision × residual.
        residual: (explained rows, d), its mean.
        observed_share: (explained rows, d), of the noise's variance that the readings reveal.
        scale: The squared scale of each noise term, as (explained rows, d) or (d,).
        log_likelihood: Of the readings; NaN where it has no closed form.
    """

    problem: Problem
    unknowns: Unknowns
    mean: Floats
    precision: Floats
    influence: Floats
    residual: Floats

    @property
    def observed_share(self) -> Floats: ...

    @property
    def scale(self) -> Floats: ...

    @property
    def log_likelihood(self) -> float: ...

    def scores(self, effects: Ints, columns: Columns, sketch: Singles) -> Floats:
        """The gradient of the observed data's log-likelihood, as (effect, column).

        By Fisher's identity it is the posterior mean of precision × residual × feature. A sketch
        of the information (see `information`) is written into ``sketch``, (effect, row, column).
        """

    def gram(self, effect: int, chosen: Ints) -> Floats:
        """Σ_t E[precision × feature × featureᵀ]: the information, had every state been known.

        The feature of both `INTERCEPT` and `LOG_VARIANCE` is 1.
        """


def add_windows(columns: Columns, *arrays: Floats | Singles) -> None:
    """Fill the windows' columns, on the last axis of gradients or sketches, from their lags'."""
    first, end = FIRST_WEIGHT + columns.n_lagged, FIRST_WEIGHT + columns.n_linear
    for array in arrays if columns.windows else ():
        array[..., first:end] = columns.pool(array[..., FIRST_WEIGHT:first])


def sample_rows(precision: Floats) -> tuple[Ints, Floats]:
    """Rows and weights that stand for all the rows in a Gram matrix, which only sizes a step.

    They are picked in proportion to their precision, along a sequence with no period that could
    fall in step with a pattern of gaps.
    """
    count = tuning.SKETCH_ROWS
    if len(precision) <= count:
        return np.arange(len(precision)), precision.copy()
    totals = np.cumsum(precision)
    return np.searchsorted(totals, _SPREAD * totals[-1]), np.full(count, totals[-1] / count)
