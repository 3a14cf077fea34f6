"""What is kept of a finished search, for all that is asked of the model afterwards."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from retimecausal.estimator._estep.exact.factor import Factor
from retimecausal.estimator._estep.sampled.posterior import SampledPosterior
from retimecausal.estimator._fit.findings import Findings
from retimecausal.estimator._fit.units import Units
from retimecausal.estimator._model.columns import FIRST_WEIGHT, INTERCEPT
from retimecausal.estimator._model.design import features
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._model.splines import Basis
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._types import Floats


@dataclass(frozen=True, eq=False)
class Fitted:
    """A model with its data.

    Attributes:
        states: (rows, d), one draw from the posterior. If the model is right, its residuals are
            independent draws of the noise, wherever the gaps are.
    """

    units: Units
    problem: Problem
    model: Model
    found: Findings
    states: Floats

    @classmethod
    def of(cls, units: Units, search: Search, found: Findings) -> "Fitted":
        """The draw has a random stream of its own, so an exact fit still needs no seed."""
        posterior = search.posterior
        if isinstance(posterior, SampledPosterior):
            states = posterior.draws[-1].copy()
        else:
            factor = Factor(posterior.unknowns, search.model, posterior.precision)
            states = next(factor.draw(1, np.random.default_rng(0), antithetic=False))
        return cls(units, search.problem, search.model, found, states)

    @property
    def names(self) -> list[str]:
        """Of the visible variables, in the estimator's order."""
        return [self.units.data.names[j] for j in self.units.columns]

    @property
    def basis(self) -> Basis | None:
        return self.problem.basis if self.model.columns.curved else None

    def coefficients(self, effect: int) -> Floats:
        """Of the columns of `design`."""
        active = self.model.columns.active(self.model.forms[effect])
        return self.model.parameters[effect, np.append(INTERCEPT, active[FIRST_WEIGHT:])]

    def design(self, effect: int, states: Floats) -> Floats:
        """(column, explained row): a constant, and the equation's features."""
        rows, forms = self.problem.rows, self.model.forms[effect]
        found = features(
            self.model.columns, self.basis, forms, lambda lag, j: states[rows - lag, j]
        )
        return np.array([np.ones(len(rows)), *found])

    @cached_property
    def residuals(self) -> Floats:
        """(explained rows, d) at ``states``, in units of each cell's noise scale."""
        rows, effects = self.problem.rows, range(self.model.n_variables)
        predicted = [self.coefficients(i) @ self.design(i, self.states) for i in effects]
        return (self.states[rows] - np.transpose(predicted)) / np.sqrt(
            self.model.cell_variance(rows)
        )

    def noise(self, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        """(*shape, d): resampled rows of `residuals`.

        Only a reading shows the noise's true shape, so each drawn cell gives way to one.
        """
        pool, unread = self.residuals.copy(), self.problem.missing[self.problem.rows]
        for j in np.flatnonzero(unread.any(axis=0) & ~unread.all(axis=0)):
            pool[unread[:, j], j] = rng.choice(pool[~unread[:, j], j], unread[:, j].sum())
        pool += self.residuals.mean(axis=0) - pool.mean(axis=0)
        return pool[rng.integers(len(pool), size=shape)]
