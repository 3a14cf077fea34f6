"""Student-t noise, for the variables that have outliers."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._parts.part import Move, Part
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._types import Floats


class HeavyTails(Part):
    option, name = "noise", "heavy tails"

    def held(self, search: Search) -> list[str]:
        return [self.name] * search.model.noise.heavy_tailed

    def additions(self, search: Search) -> Iterator[Move]:
        if not search.model.noise.heavy_tailed:
            dof, promise = _best_dof(search)
            move = Move(self.name, lambda: _with_dof(search, dof), promise)
            yield move if np.isfinite(dof).any() else Move(self.name)

    def removals(self, search: Search) -> Iterator[Move]:
        yield Move(
            self.name,
            lambda: _with_dof(search, np.full(search.model.n_variables, np.inf)),
            adds=False,
        )

    def revise(self, search: Search) -> bool:
        noise, dof = search.model.noise, _best_dof(search)[0]
        search.model.noise = replace(noise, dof=dof)
        return not np.array_equal(dof, noise.dof)

    def price(self, search: Search) -> float:
        return np.isfinite(search.model.noise.dof).sum() * search.penalty


def _with_dof(search: Search, dof: Floats) -> Search:
    return search.fork(replace(search.model.copy(), noise=replace(search.model.noise, dof=dof)))


def _best_dof(search: Search) -> tuple[Floats, float]:
    """The degrees of freedom of each variable, and what they promise to gain.

    If the noise is Gaussian, so is the posterior mean of a residual, with the variance that the
    posterior has taken from the prior's. Whatever is missing, these standardise to N(0, 1).
    """
    problem, posterior, model = search.problem, search.posterior, search.tested
    share, optional = posterior.observed_share, search.settings.noise == "auto"
    variance = posterior.scale / (1 - 2 / model.noise.dof)
    explained = share * ((1 - share) / posterior.precision + share * variance)
    usable = ~problem.missing[problem.rows] & (share > tuning.LEAST_RESIDUAL_SHARE)
    dof, promise = np.full(problem.n_variables, np.inf if optional else tuning.STUDENT_DOF[-1]), 0.0
    possible = ~problem.is_discrete & (np.arange(len(dof)) < problem.n_visible)
    # Mean-field weights favour states that are known, and would drive sensor noise to zero.
    possible[model.observation.noisy] &= not optional
    for i in np.flatnonzero(possible).tolist():
        rows, stride = usable[:, i], 1 + usable[:, i].sum() // tuning.SCREEN_ROWS
        squares = (posterior.residual[rows, i] ** 2 / explained[rows, i])[::stride]
        if len(squares) >= 10 and squares.any():
            gains = _gains_over_gaussian(squares / squares.mean())
            if gains.max() > np.log(problem.n_visible / tuning.SCREEN_LEVEL) or not optional:
                dof[i], promise = tuning.STUDENT_DOF[gains.argmax()], promise + stride * gains.max()
    dof[~possible] = np.inf
    least = tuning.STUDENT_DOF[0] * tuning.WELL_OBSERVED / (1 - problem.missing_share)
    return np.maximum(dof, least), float(promise)


def _gains_over_gaussian(squares: Floats) -> Floats:
    """The log-likelihood ratio of each Student-t, at its best scale, for squares of mean 1."""
    nu = np.array(tuning.STUDENT_DOF)[:, None]
    scale = np.ones_like(nu)
    for _ in range(8):
        weights = 1 / (nu * scale + squares)
        scale = (weights @ squares / weights.sum(axis=1))[:, None] + 1e-12
    constant = special.gammaln((nu + 1) / 2) - special.gammaln(nu / 2) - np.log(nu * scale / 2) / 2
    return (constant + 0.5 - (nu + 1) / 2 * np.log1p(squares / (nu * scale))).sum(axis=1)
