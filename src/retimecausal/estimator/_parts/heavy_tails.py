"""Student-t noise, for the variables that have outliers."""

from dataclasses import replace

import numpy as np
from scipy import special

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._estep.exact import ExactPosterior
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._types import Floats

_SAMPLE = 5000


def admit(search: Search) -> None:
    model, noise = search.model, search.settings.noise
    if noise != "gaussian":
        posterior = search.posterior
        if not isinstance(posterior, ExactPosterior):
            posterior = search.expectation.exact(model)
        model.noise = replace(
            model.noise, dof=_choose_dof(posterior, allow_gaussian=noise == "auto")
        )
        del posterior  # The next round must be able to free it.
    if model.noise.heavy_tailed or not search.converged:
        search.explore("heavy tails" if model.noise.heavy_tailed else "linear", tuning.LONG_STAGE)
    model.noise = replace(model.noise, mean_field=False)


def _choose_dof(posterior: ExactPosterior, *, allow_gaussian: bool) -> Floats:
    """The degrees of freedom of each variable, from the posterior of a Gaussian fit.

    If the noise is Gaussian, so is the posterior mean of a residual, with the variance that the
    posterior has taken from the prior's. Whatever is missing, these standardise to N(0, 1).
    """
    problem = posterior.problem
    explained = 1 / posterior.precision - posterior.residual_variance
    usable = ~problem.missing[problem.rows] & (
        explained * posterior.precision > tuning.LEAST_RESIDUAL_SHARE
    )
    dof = np.full(problem.n_variables, np.inf if allow_gaussian else tuning.STUDENT_DOF[-1])
    for i, rows in enumerate(usable.T):
        squares = (posterior.residual[rows, i] ** 2 / explained[rows, i])[
            :: 1 + rows.sum() // _SAMPLE
        ]
        if len(squares) >= 10 and squares.any():
            gains = _gains_over_gaussian(squares / squares.mean())
            if gains.max() > tuning.TAILS_MARGIN or not allow_gaussian:
                dof[i] = tuning.STUDENT_DOF[np.argmax(gains)]
    dof[problem.n_visible :] = dof[problem.is_discrete] = np.inf
    return np.maximum(
        dof, tuning.STUDENT_DOF[0] * tuning.WELL_OBSERVED / (1 - problem.missing_share)
    )


def _gains_over_gaussian(squares: Floats) -> Floats:
    """The log-likelihood ratio of each Student-t, at its best scale, for squares of mean 1."""
    nu = np.array(tuning.STUDENT_DOF)[:, None]
    scale = np.ones_like(nu)
    for _ in range(8):
        weights = 1 / (nu * scale + squares)
        scale = (weights @ squares / weights.sum(axis=1))[:, None] + 1e-12
    constant = special.gammaln((nu + 1) / 2) - special.gammaln(nu / 2) - np.log(nu * scale / 2) / 2
    return (constant + 0.5 - (nu + 1) / 2 * np.log1p(squares / (nu * scale))).sum(axis=1)
