"""The training of Rhino: the evidence lower bound, under an augmented Lagrangian."""

from __future__ import annotations

from statistics import fmean
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from torch import Tensor

from retimecausal_adapters._torch import Adam, Backend, to_numpy, training
from retimecausal_adapters.rhino._networks import Mean
from retimecausal_adapters.rhino._noise import GaussianNoise, SplineNoise
from retimecausal_adapters.rhino._posterior import GraphPosterior, cyclicity
from retimecausal_adapters.rhino._schedule import Multipliers, Plateau

if TYPE_CHECKING:
    from retimecausal_adapters.rhino import Rhino


def fit(
    options: Rhino, windows: NDArray[np.float64], seed: int
) -> tuple[NDArray[np.float64], list[float]]:
    """Return the edge probabilities as [lag, cause, effect], and the loss after each data pass.

    ``windows`` are [window, lag, variable].
    """
    total = options.rounds * options.round_steps
    total = min(total, options.max_steps or total)
    rounds = min(options.rounds, total)
    with training(seed, options.device) as backend:
        trainer = Trainer(options, windows, backend)
        for _ in range(rounds):
            trainer.run_round(total // rounds)
            if trainer.multipliers.exhausted:
                break
        probability = to_numpy(trainer.posterior.probabilities())
    if not options.instantaneous:
        probability = np.concatenate([np.zeros_like(probability[:1]), probability])
    return probability, trainer.trace


class Trainer:
    """The state of one fit."""

    def __init__(self, options: Rhino, windows: NDArray[np.float64], backend: Backend) -> None:
        self.options, self.backend = options, backend
        self.windows = backend.floats(windows)
        max_lag, d = windows.shape[1] - 1, windows.shape[2]
        self.posterior = GraphPosterior(d, max_lag, options.instantaneous).to(backend.device)
        self.mean = Mean(d, max_lag, options.instantaneous).to(backend.device)
        noise = SplineNoise(d, max_lag) if options.noise == "spline" else GaussianNoise(d)
        self.noise = noise.to(backend.device)
        self.optimizer = Adam([*self.posterior.parameters(), *self.mean.parameters()])
        self.noise_optimizer = Adam(self.noise.parameters())
        self.multipliers = Multipliers()
        self.trace: list[float] = []

    def run_round(self, steps: int) -> None:
        plateau = Plateau()
        losses: list[float] = []
        cyclicities: list[float] = []
        while len(losses) < steps and not plateau.ended:
            order = self.backend.indices(self.backend.rng.permutation(len(self.windows)))
            for batch in order.split(self.options.batch_size)[: steps - len(losses)]:
                loss, h = self._loss(self.windows[batch].permute(1, 2, 0).contiguous())
                loss.backward()
                self.optimizer.step(self.options.learning_rate * plateau.rate_factor)
                self.noise_optimizer.step(self.options.noise_learning_rate * plateau.rate_factor)
                losses.append(loss.item())
                cyclicities.append(h)
            self.trace.append(fmean(losses[-10:]))
            plateau.observe(self.trace[-1], len(losses))
        self.multipliers.end_round(fmean(cyclicities), plateau)

    def _loss(self, windows: Tensor) -> tuple[Tensor, float]:
        """The loss of a batch under one sampled graph, and that graph's cyclicity."""
        graph = self.posterior.sample(self.options.temperature, self.backend)
        residuals = windows[0] - self.mean(windows, graph)
        misfit = -self.noise(residuals, windows, graph).sum(0).mean()
        prior = self.options.sparsity * graph.sum() - self.posterior.entropy()
        if not self.options.instantaneous:
            return misfit + prior / len(self.windows), 0.0
        h = cyclicity(graph[0])
        prior = prior + self.multipliers.alpha * h + self.multipliers.rho / 2 * h * h
        return misfit + prior / len(self.windows), h.item()
