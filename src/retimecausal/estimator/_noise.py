"""Choose each variable's noise distribution."""

import numpy as np
from scipy import special

from retimecausal.estimator._gaussian import GaussianPosterior
from retimecausal.estimator._types import Floats

# Below 4 the fourth moment is gone, and a fit is drawn to the exact repeats in rounded readings.
_FREEDOM = (4.0, 6.0, 10.0)
# A filled cell can never be seen to be an outlier. So with a smaller share of the cells observed
# than this, the heaviest tail allowed gets lighter in proportion.
_WELL_OBSERVED = 0.8
# The log-likelihood by which Student-t must beat the Gaussian.
_MARGIN = 6.0
_SAMPLE = 5000


def choose_freedom(posterior: GaussianPosterior, *, allow_gaussian: bool) -> Floats:
    """The degrees of freedom of each variable, from the posterior of a Gaussian fit.

    If the noise is Gaussian, so is the posterior mean of a residual, with the variance that the
    posterior has taken from the prior's. Whatever is missing, these standardise to N(0, 1).
    """
    problem = posterior.problem
    explained = 1 / posterior.precision - posterior.residual_variance
    usable = ~problem.missing[problem.rows] & (explained * posterior.precision > 0.05)
    freedom = np.full(problem.n_variables, np.inf if allow_gaussian else _FREEDOM[-1])
    for i, rows in enumerate(usable.T):
        squares = (posterior.residual[rows, i] ** 2 / explained[rows, i])[
            :: 1 + rows.sum() // _SAMPLE
        ]
        if len(squares) >= 10 and squares.any():
            gains = _gains_over_gaussian(squares / squares.mean())
            if gains.max() > _MARGIN or not allow_gaussian:
                freedom[i] = _FREEDOM[np.argmax(gains)]
    return np.maximum(freedom, _FREEDOM[0] * _WELL_OBSERVED / (1 - problem.missing.mean()))


def _gains_over_gaussian(squares: Floats) -> Floats:
    """The log-likelihood ratio of each Student-t, at its best scale, for squares of mean 1."""
    nu = np.array(_FREEDOM)[:, None]
    scale = np.ones_like(nu)
    for _ in range(8):
        weights = 1 / (nu * scale + squares)
        scale = (weights @ squares / weights.sum(axis=1))[:, None] + 1e-12
    constant = special.gammaln((nu + 1) / 2) - special.gammaln(nu / 2) - np.log(nu * scale / 2) / 2
    return (constant + 0.5 - (nu + 1) / 2 * np.log1p(squares / (nu * scale))).sum(axis=1)
