"""One E-step after another, exact for as long as the model allows it."""

from collections.abc import Iterator

import numpy as np

from retimecausal.estimator._gaussian import (
    Factor,
    GaussianPosterior,
    expected_precision,
    number_cells,
)
from retimecausal.estimator._model import Model, Posterior
from retimecausal.estimator._problem import Problem
from retimecausal.estimator._sampled import SampledPosterior
from retimecausal.estimator._types import Floats

_CHAINS = 2
_BURN_IN = 3
# Cells that one round's draws may hold. Data long enough to meet this has power to spare.
_BUDGET = 3_000_000


class Expectation:
    """Carries from one E-step to the next what the next one starts from."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem, self.rng = problem, rng
        self.cells = number_cells(problem)
        self.has_unknowns = bool(len(self.cells.flat)) or problem.levels
        self.squares: Floats | None = None  # the expected squared residuals
        self.chains: Floats | None = None

    def __call__(self, model: Model, *, sampled: bool, effort: int = 1) -> Posterior:
        """The posterior under ``model``; ``effort`` multiplies the number of draws, if any."""
        if not sampled:
            self.chains = None
            return self.exact(model)
        burn_in, sweeps = 0, 1
        if self.has_unknowns:
            # The more is missing, the more the noise of the draws counts beside the data's own.
            wanted = np.clip(32 * self.problem.missing.mean() - 2, 4, 16) + 4 * self.problem.levels
            affordable = max(2, _BUDGET / (_CHAINS * self.problem.values.size))
            burn_in, sweeps = _BURN_IN, effort * int(min(wanted, affordable))
        if self.chains is None:
            self.chains = self.starting_points(model)
            burn_in *= 3
        return SampledPosterior(
            self.problem, model, self.chains, self.rng, burn_in=burn_in, sweeps=sweeps
        )

    def exact(self, model: Model) -> GaussianPosterior:
        """The posterior under the linear part of ``model``."""
        posterior = GaussianPosterior(self.problem, self.cells, model, self._precision(model))
        self.squares = posterior.residual**2 + posterior.residual_variance
        if not self.has_unknowns:
            posterior.precision = self._precision(model)
        return posterior

    def starting_points(self, model: Model) -> Floats:
        """(chain, rows, d): a completion for each chain."""
        return np.array([*self.linear_draws(model, _CHAINS if self.has_unknowns else 1)])

    def linear_draws(
        self, model: Model, count: int, *, antithetic: bool = True
    ) -> Iterator[Floats]:
        """Exact draws under the linear part of ``model``.

        Moves of single cells mix slowly in the long gaps of a persistent series. Chains that start
        from these draws have that part of the work behind them.
        """
        factor = Factor(self.problem, self.cells, model, self._precision(model))
        return factor.draw(count, self.rng, antithetic=antithetic)

    def _precision(self, model: Model) -> Floats:
        if self.squares is None:
            return np.tile(1 / model.variance, (len(self.problem.rows), 1))
        return expected_precision(model, self.squares)
