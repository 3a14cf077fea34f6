"""What an E-step hands to the other steps, however it was computed."""

from typing import Protocol

from retimecausal.estimator._estep.unknowns import Unknowns
from retimecausal.estimator._model.columns import FIRST_WEIGHT, Columns
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._types import Floats, Ints


class Posterior(Protocol):
    """The unknown states given all the readings.

    Attributes:
        mean: (rows, d), of the states.
        precision: (explained rows, d), the expected precision of each noise term.
        influence: (explained rows, d), ψ: the mean of precision × residual.
        residual: (explained rows, d), its mean.
        observed_share: (explained rows, d), of the noise's variance that the readings reveal.
        log_likelihood: Of the readings; NaN where it has no closed form.
    """

    problem: Problem
    unknowns: Unknowns
    mean: Floats
    precision: Floats
    influence: Floats
    residual: Floats
    observed_share: Floats
    log_likelihood: float

    def scores(self, effects: Ints, columns: Columns, sketch: Floats) -> Floats:
        """The gradient of the observed data's log-likelihood, as (effect, column).

        By Fisher's identity it is the posterior mean of precision × residual × feature. A sketch
        of the information (see `information`) is added to ``sketch``, (effect, row, column).
        """

    def gram(self, effect: int, chosen: Ints) -> Floats:
        """Σ_t E[precision × feature × featureᵀ]: the information, had every state been known.

        The feature of both `INTERCEPT` and `LOG_VARIANCE` is 1.
        """


def add_windows(columns: Columns, *arrays: Floats) -> None:
    """Fill the windows' columns, on the last axis of gradients or sketches, from their lags'."""
    first, end = FIRST_WEIGHT + columns.n_lagged, FIRST_WEIGHT + columns.n_linear
    for array in arrays if columns.windows else ():
        array[..., first:end] = columns.pool(array[..., FIRST_WEIGHT:first])
