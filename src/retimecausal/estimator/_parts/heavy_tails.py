"""Student-t noise, for the variables that have outliers."""

from dataclasses import replace

import numpy as np
from scipy import special

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._estep.exact.posterior import ExactPosterior
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._types import Floats

_SAMPLE = 5000


def admit(search: Search) -> None:
    choose(search)
    noise = search.model.noise
    if np.isfinite(noise.dof[search.model.observation.noisy]).any():
        search.model.noise = replace(noise, mean_field=False)
        search.explore("heavy tails", tuning.LONG_STAGE)
        return
    if noise.heavy_tailed or not search.converged:
        # A scale that moves has been fitted with these tails already.
        limit = tuning.LONG_STAGE if noise.volatility is None else tuning.SHORT_STAGE
        search.explore("heavy tails" if noise.heavy_tailed else "linear", limit)
    # The sampler moves one cell at a time. That is too slow where whole variables are unknown, and
    # in the quiet stretches of a noise whose scale moves.
    mean_field = search.model.has_latent_variables or noise.volatility is not None
    search.model.noise = replace(noise, mean_field=mean_field)


def choose(search: Search) -> None:
    """Set each variable's degrees of freedom."""
    model, option, posterior = search.model, search.settings.noise, search.posterior
    if option == "gaussian":
        return
    tested = search.tested.noise
    if (
        not isinstance(posterior, ExactPosterior)
        or tested.heavy_tailed
        or tested is not model.noise
    ):
        gaussian = replace(model.noise, dof=np.full(model.n_variables, np.inf))
        posterior = search.expectation.exact(replace(model, noise=gaussian))
    dof = _choose_dof(posterior, allow_gaussian=option == "auto")
    if option == "auto":
        # Mean-field weights favour states that are known, and would drive sensor noise to zero.
        dof[model.observation.noisy] = np.inf
    model.noise = replace(model.noise, dof=dof)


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
