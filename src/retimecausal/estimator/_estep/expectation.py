"""One E-step after another, exact for as long as the model allows it."""

from collections.abc import Iterator

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._estep.exact.factor import Factor
from retimecausal.estimator._estep.exact.posterior import ExactPosterior
from retimecausal.estimator._estep.posterior import Posterior
from retimecausal.estimator._estep.sampled.posterior import SampledPosterior
from retimecausal.estimator._estep.unknowns import Unknowns
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._types import Floats


class Expectation:
    """Carries from one E-step to the next what the next one starts from.

    Attributes:
        may_sample: If not, a model that has no closed form gets the exact step's approximation.
    """

    def __init__(self, problem: Problem, rng: np.random.Generator, may_sample: bool = True) -> None:
        self.problem, self.rng, self.may_sample = problem, rng, may_sample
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
        open_form = model.columns.nonlinear or self.problem.levels or drawn_tails
        return self.may_sample and open_form and self.unknowns(model).exist

    def __call__(self, model: Model, *, effort: int = 1) -> Posterior:
        """The posterior under ``model``; ``effort`` multiplies the number of draws, if any."""
        if not self.is_sampled(model):
            self.chains = None
            return self.exact(model)
        unknowns, sweeps = self.unknowns(model), effort * self._sweeps(model)
        burn_in = tuning.FEWEST_SWEEPS * (1 + (self.chains is None))
        if self.chains is None:
            self.chains = np.array([*self.linear_draws(model, tuning.CHAINS)])
        elif model.observation.mean is not None:
            np.copyto(self.chains, model.observation.readings(self.problem), where=~unknowns.mask)
        return SampledPosterior(
            unknowns, model, self.chains, self.rng, burn_in=burn_in, sweeps=sweeps
        )

    def exact(self, model: Model) -> ExactPosterior:
        """The posterior under ``model``, or its Gaussian approximation."""
        return self.record(ExactPosterior(self.unknowns(model), model, self.precision(model)))

    def record(self, posterior: ExactPosterior) -> ExactPosterior:
        """Take the residuals from which the next Student-t weights come."""
        self.squares = posterior.residual**2 + posterior.residual_variance
        if not posterior.unknowns.exist:
            posterior.reweight(self.precision(posterior.model))
        return posterior

    def linear_draws(
        self, model: Model, count: int, *, antithetic: bool = True
    ) -> Iterator[Floats]:
        """Draws from the posterior of `exact`.

        Moves of single cells mix slowly in the long gaps of a persistent series. Chains that start
        from these draws have that part of the work behind them.
        """
        factor = Factor(self.unknowns(model), model, self.precision(model))
        return factor.draw(count, self.rng, antithetic=antithetic)

    def fixed_draws(self, model: Model, count: int) -> tuple[Factor, Iterator[Floats]]:
        """Likewise, with the same random numbers at every call, so that no choice needs a seed."""
        factor = Factor(self.unknowns(model), model, self.precision(model))
        return factor, factor.draw(count, np.random.default_rng(0), antithetic=False)

    def precision(self, model: Model) -> Floats:
        """(explained rows, d), of the noise, as the last exact E-step's residuals have it."""
        scale = self.unknowns(model).noise_scale(model)
        if self.squares is None or not model.noise.heavy_tailed:
            return np.ones((len(self.problem.rows), 1)) / scale
        return model.noise.precision(scale, self.squares)

    def _sweeps(self, model: Model) -> int:
        problem = self.problem
        share = 1.0 if model.has_latent_variables else problem.missing_share
        wanted = max(share * tuning.SWEEPS, tuning.FEWEST_SWEEPS * (1 + problem.levels))
        affordable = max(2, tuning.CELLS_PER_ROUND / (tuning.CHAINS * problem.values.size))
        return int(min(wanted, affordable))
