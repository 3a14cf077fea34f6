"""One E-step after another, exact for as long as the model allows it."""

from collections.abc import Iterator

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._estep.exact.posterior import ExactPosterior, Factor
from retimecausal.estimator._estep.posterior import Posterior
from retimecausal.estimator._estep.sampled.posterior import SampledPosterior
from retimecausal.estimator._estep.unknowns import Unknowns
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._types import Floats


class Expectation:
    """Carries from one E-step to the next what the next one starts from."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem, self.rng = problem, rng
        self.squares: Floats | None = None  # the expected squared residuals
        self.chains: Floats | None = None
        self._unknowns = Unknowns(problem, problem.missing)

    def start_from(self, other: "Expectation", *, chains: bool) -> None:
        """Take over what still applies of another's squares and, if asked, of its chains."""
        problem, theirs = self.problem, other.problem
        if other.squares is not None and problem.max_lag == theirs.max_lag:
            hidden = (0, 0), (0, problem.n_hidden)
            self.squares = np.pad(other.squares[:, : problem.n_visible], hidden)
        if chains and other.chains is not None and problem.n_hidden == theirs.n_hidden:
            self.chains = other.chains.copy()

    def unknowns(self, model: Model) -> Unknowns:
        mask = model.observation.unknown(self.problem)
        if not np.array_equal(mask, self._unknowns.mask):
            self._unknowns = Unknowns(self.problem, mask)
        return self._unknowns

    def is_sampled(self, model: Model) -> bool:
        """The one place where the sampler is chosen over the exact E-step."""
        drawn_tails = model.noise.heavy_tailed and not model.noise.mean_field
        nonlinear = model.columns.nonlinear
        return nonlinear or self.problem.levels or (drawn_tails and self.unknowns(model).exist)

    def is_random(self, model: Model) -> bool:
        """Whether the E-step has Monte Carlo error."""
        return self.is_sampled(model) and self.unknowns(model).exist

    def __call__(self, model: Model, *, effort: int = 1) -> Posterior:
        """The posterior under ``model``; ``effort`` multiplies the number of draws, if any."""
        if not self.is_sampled(model):
            self.chains = None
            return self.exact(model)
        unknowns, burn_in, sweeps = self.unknowns(model), 0, 1
        if unknowns.exist:
            burn_in = tuning.FIRST_BURN_IN if self.chains is None else tuning.BURN_IN
            sweeps = effort * self._sweeps(model)
        if self.chains is None:
            self.chains = self.starting_points(model)
        elif model.observation.mean is not None:
            np.copyto(self.chains, model.observation.readings(self.problem), where=~unknowns.mask)
        return SampledPosterior(
            unknowns, model, self.chains, self.rng, burn_in=burn_in, sweeps=sweeps
        )

    def exact(self, model: Model) -> ExactPosterior:
        """The posterior under the linear part of ``model``."""
        return self.record(ExactPosterior(self.unknowns(model), model, self.precision(model)))

    def record(self, posterior: ExactPosterior) -> ExactPosterior:
        """Take the residuals from which the next Student-t weights come."""
        self.squares = posterior.residual**2 + posterior.residual_variance
        if not posterior.unknowns.exist:
            posterior.reweight(self.precision(posterior.model))
        return posterior

    def starting_points(self, model: Model) -> Floats:
        """(chain, rows, d): a completion for each chain."""
        count = tuning.CHAINS if self.unknowns(model).exist else 1
        return np.array([*self.linear_draws(model, count)])

    def linear_draws(
        self, model: Model, count: int, *, antithetic: bool = True
    ) -> Iterator[Floats]:
        """Exact draws under the linear part of ``model``.

        Moves of single cells mix slowly in the long gaps of a persistent series. Chains that start
        from these draws have that part of the work behind them.
        """
        factor = Factor(self.unknowns(model), model, self.precision(model))
        return factor.draw(count, self.rng, antithetic=antithetic)

    def precision(self, model: Model) -> Floats:
        """(explained rows, d), of the noise, as the last exact E-step's residuals have it."""
        rows = self.problem.rows
        if self.squares is None:
            return np.ones((len(rows), 1)) / model.cell_variance(rows)
        return model.noise.precision(model.cell_variance(rows), self.squares)

    def _sweeps(self, model: Model) -> int:
        problem = self.problem
        wanted = tuning.SWEEPS_PER_MISSING_SHARE * problem.missing_share - 2
        wanted = min(max(wanted, tuning.FEWEST_SWEEPS), tuning.MOST_SWEEPS)
        if model.has_latent_variables:
            wanted = tuning.LATENT_SWEEPS
        affordable = max(2, tuning.CELLS_PER_ROUND / (tuning.CHAINS * problem.values.size))
        return int(min(wanted + tuning.SWEEPS_FOR_LEVELS * problem.levels, affordable))
