"""The training of CUTS+: the predictor, the graph and the filled cells take turns."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from retimecausal.data import TimeSeries
from retimecausal_adapters._torch import Adam, Backend, straight_through, to_numpy, training
from retimecausal_adapters.cuts_plus import INITIAL_SCORE
from retimecausal_adapters.cuts_plus._network import Predictor
from retimecausal_adapters.fillers import LastObservation

if TYPE_CHECKING:
    from retimecausal_adapters.cuts_plus import CutsPlus

SPLIT_EVERY = 20
FILL_FROM, FILL_UNTIL, FILL_RATE = 20, 100, 0.1


def fit(
    options: CutsPlus, data: TimeSeries, window: int, seed: int
) -> tuple[NDArray[np.float64], NDArray[np.float64], list[float]]:
    """Return θ as [cause, effect], the completed values, and the loss of each epoch."""
    carried = LastObservation().impute(data, seed=seed)
    with training(seed, options.device) as backend:
        trainer = Trainer(options, carried.standardized(), data.observed, window, backend)
        losses = [trainer.run_epoch(epoch) for epoch in range(trainer.epochs)]
        theta, filled = to_numpy(trainer.edges.by_cause()), to_numpy(trainer.values)
    center, scale = carried.center_and_scale()
    return theta, np.where(data.observed, data.values, filled * scale + center), losses


class GroupedEdges:
    """The edge parameters θ, with one row for each group of consecutive causes."""

    def __init__(self, d: int, groups: int, backend: Backend) -> None:
        self.d, self.backend = d, backend
        self._start_from(backend.floats(np.full((groups, d), INITIAL_SCORE)))

    def by_cause(self) -> Tensor:
        return self.theta[self.group_of]

    def split(self) -> None:
        """Double the groups. Each inherits from the old group of its first member."""
        groups = min(2 * len(self.theta), self.d)
        first_members = self.backend.indices(np.arange(groups) * (self.d // groups))
        inherited = self.by_cause().detach()[first_members]
        # A probability, which the authors store as a logit all the same.
        self._start_from(1 - torch.sqrt(1 - inherited.sigmoid()))

    def _start_from(self, theta: Tensor) -> None:
        size = self.d // len(theta)
        self.group_of = self.backend.indices(np.minimum(np.arange(self.d) // size, len(theta) - 1))
        self.theta = theta.requires_grad_()
        self.optimizer = Adam([self.theta])


class Trainer:
    """The state of one fit. A batch is the numbers of the rows that it predicts."""

    def __init__(
        self,
        options: CutsPlus,
        data: TimeSeries,
        observed: NDArray[np.bool_],
        window: int,
        backend: Backend,
    ) -> None:
        self.options, self.backend = options, backend
        self.values, self.known = backend.floats(data.values), backend.floats(observed)
        self.predicted = torch.full_like(self.values, torch.nan)
        self.targets = np.flatnonzero(data.positions >= window)
        self.offsets = backend.indices(np.arange(-window, 0)[:, None])

        self.epochs = min(options.epochs, options.max_steps)
        self.batch_size = min(options.batch_size, len(self.targets))
        in_data = len(self.targets) // self.batch_size
        self.batches = min(in_data, options.max_steps // self.epochs)
        # A capped epoch predicts a cell less often, so it moves the cell further each time.
        self.fill_rate = 1 - (1 - FILL_RATE) ** (in_data / self.batches)

        d = data.n_variables
        groups = min(options.groups or d, d)
        splits = math.ceil(math.log2(d / groups))
        # Sooner than the authors, where they would end before each cause has its own row.
        spacing = min(SPLIT_EVERY, self.epochs // (splits + 1))
        self.split_at = [spacing * (n + 1) for n in range(splits)]
        self.edges = GroupedEdges(d, groups, backend)
        self.predictor = Predictor(d, options.width, options.layers).to(backend.device)
        self.optimizer = Adam(self.predictor.parameters())

    def run_epoch(self, epoch: int) -> float:
        def now(schedule: tuple[float, float]) -> float:
            return schedule[0] * (schedule[1] / schedule[0]) ** (epoch / self.epochs)

        for _ in range(self.split_at.count(epoch)):
            self.edges.split()
        if epoch == FILL_UNTIL:
            self.known.fill_(1)
        if epoch >= FILL_FROM:
            moves = (self.known == 0) & ~self.predicted.isnan()
            self.values = self.values.lerp(self.predicted, self.fill_rate).where(moves, self.values)
        self.predicted.fill_(torch.nan)

        rows = self.backend.rng.permutation(self.targets)[: self.batches * self.batch_size]
        batches = self.backend.indices(rows).view(self.batches, -1)
        self.predictor.requires_grad_(True)
        losses = [self._train_predictor(b, now(self.options.learning_rate)) for b in batches]
        self.predictor.requires_grad_(False)
        for batch in batches:
            self._train_graph(
                batch, now(self.options.graph_learning_rate), now(self.options.sparsity)
            )
        return float(torch.stack(losses).mean())

    def _train_predictor(self, batch: Tensor, rate: float) -> Tensor:
        probability = self.edges.by_cause().detach().sigmoid()
        draws = self.backend.uniform(*probability.shape, len(batch))
        prediction, loss = self._predict(batch, draws.lt_(probability[..., None]))
        loss.backward()
        self.optimizer.step(rate)
        self.predicted[batch] = prediction.detach()
        return loss.detach()

    def _train_graph(self, batch: Tensor, rate: float, sparsity: float) -> None:
        probability = self.edges.by_cause().sigmoid()
        # A Gumbel-softmax over the logits (P, 1 − P) is this: two Gumbels differ by a logistic.
        noise = self.backend.uniform(*probability.shape, len(batch)).logit_(1e-7)
        logits = noise + (2 * probability - 1)[..., None]
        mask = straight_through(logits.detach().clone().gt_(0), logits.sigmoid())
        _, loss = self._predict(batch, mask)
        (loss + sparsity * probability.mean()).backward()
        self.edges.optimizer.step(rate)

    def _predict(self, batch: Tensor, mask: Tensor) -> tuple[Tensor, Tensor]:
        """The predictions as [sample, variable], and their error on the observed cells."""
        past = self.values[batch + self.offsets].transpose(1, 2).contiguous()
        prediction, known = self.predictor(past, mask).T, self.known[batch]
        errors = (prediction - self.values[batch]).square() * known
        return prediction, errors.sum() / known.sum().clamp(min=1)
