"""AERCA's autoencoder, and its training with early stopping."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from retimecausal.api import Declined
from retimecausal.data import TimeSeries
from retimecausal_adapters._torch import Adam, Backend, to_numpy, training
from retimecausal_adapters.aerca._block import Block

if TYPE_CHECKING:
    from retimecausal_adapters.aerca import Aerca

Series = NDArray[np.float64]
TRAINING_SHARE = 0.8


@dataclass(frozen=True)
class Batch:
    """What one step sees: the times t ≥ K of one series, or of a few short ones.

    Attributes:
        present: x_t, (d, n).
        past: x_{t−k}, (K, d, n).
        decoded: Which of the n times have t ≥ 2K, and so can be reconstructed.
    """

    present: Tensor
    past: Tensor
    decoded: Tensor

    @classmethod
    def of(cls, series: list[Series], lags: int, backend: Backend) -> Batch:
        data = TimeSeries.from_arrays(series)
        windows = backend.floats(data.windows(lags).transpose(1, 2, 0))
        positions = data.positions[data.positions >= lags]
        return cls(windows[0], windows[1:], backend.indices(np.flatnonzero(positions >= 2 * lags)))


class Autoencoder(nn.Module):
    """Encodes a series as its residuals u, and decodes it from them and from its older past."""

    def __init__(self, options: Aerca, d: int, lags: int) -> None:
        super().__init__()
        shape = (d, lags, [options.width] * options.layers)
        self.encoder = Block(*shape, options.encoder_sparsity, options.encoder_smoothness)
        self.from_residuals = Block(*shape, options.decoder_sparsity, options.decoder_smoothness)
        self.from_history = Block(*shape, options.decoder_sparsity, options.decoder_smoothness)
        self.beta = options.beta

    def forward(self, batch: Batch) -> Tensor:
        """The loss; see `Block.forward` for its value while gradients are recorded."""
        lags, now = len(batch.past), batch.decoded
        predicted, encoder_penalty = self.encoder(batch.past)
        residuals = predicted - batch.present
        earlier = torch.stack([residuals.index_select(1, now - k) for k in range(1, lags + 1)])
        recent, recent_penalty = self.from_residuals(earlier)
        older, older_penalty = self.from_history(batch.past.index_select(2, now - lags))
        error = recent + older + (residuals - batch.present).index_select(1, now)
        penalty = encoder_penalty + recent_penalty + older_penalty
        return error.square().mean() + penalty + self.beta * residual_term(residuals)


def residual_term(residuals: Tensor) -> Tensor:
    """J = ‖m‖² + tr C − d + log det C. The plus is the authors'; a KL divergence has a minus."""
    d, steps = residuals.shape
    mean = residuals.mean(1, keepdim=True)
    centred = residuals - mean
    spectrum = torch.linalg.eigvalsh(centred @ centred.T / (steps - 1)).clamp(min=1e-9)
    spectrum = spectrum + 1e-6 * spectrum[-1] / spectrum[0]
    return mean.square().sum() + (spectrum + spectrum.log()).sum() - d


def fit(
    options: Aerca, data: TimeSeries, lags: int, seed: int
) -> tuple[NDArray[np.float64], list[float]]:
    """Return the strengths as [lag − 1, effect, cause], and each epoch's validation loss."""
    parts = split(data, lags)
    with training(seed, options.device) as backend:
        train, validation = ([Batch.of(pool, lags, backend) for pool in part] for part in parts)
        model = Autoencoder(options, data.n_variables, lags).to(backend.device)
        losses = _train(model, train, validation, options)
        with torch.no_grad():
            strengths = model.encoder.strengths(Batch.of(data.series, lags, backend).past)
        return to_numpy(strengths), losses


def split(data: TimeSeries, lags: int) -> list[list[list[Series]]]:
    """The training part and the validation part, each as the series of each of its batches."""
    d = data.n_variables
    series = [values for values in data.series if len(values) > 2 * lags]
    cut = int(TRAINING_SHARE * len(series))
    parts = [series[:cut], series[cut:]]
    if min(_residuals(part, lags) for part in parts) <= d:
        halves = [np.split(values, [int(TRAINING_SHARE * len(values))]) for values in series]
        parts = [[pair[n] for pair in halves if len(pair[n]) > 2 * lags] for n in range(2)]
    if min(_residuals(part, lags) for part in parts) <= d:
        raise Declined(
            f"method 'aerca' validates on a fifth of the data, which needs more than "
            f"{max(d + lags, 2 * lags)} consecutive rows for {d} variables and max_lag={lags}; "
            "give it more rows, fewer variables or a lower max_lag"
        )
    return [_pooled(part, lags, 2 * d) for part in parts]


def _residuals(series: list[Series], lags: int) -> int:
    return sum(len(values) - lags for values in series)


def _pooled(series: list[Series], lags: int, enough: int) -> list[list[Series]]:
    """Join short series, since the covariance of too few residuals is close to singular."""
    pools: list[list[Series]] = [[]]
    for values in series:
        if _residuals(pools[-1], lags) >= enough:
            pools.append([])
        pools[-1].append(values)
    if len(pools) > 1 and _residuals(pools[-1], lags) < enough:
        pools[-2:] = [pools[-2] + pools[-1]]
    return pools


def _train(
    model: Autoencoder, train: list[Batch], validation: list[Batch], options: Aerca
) -> list[float]:
    """Leave ``model`` with the weights of its best epoch."""
    optimizer = Adam(model.parameters())
    losses: list[float] = []
    best_epoch, best_weights = 0, []
    for epoch, steps_done in enumerate(range(0, options.max_steps, len(train))):
        for batch in train[: options.max_steps - steps_done]:
            model(batch).backward()
            optimizer.step(options.learning_rate)
        with torch.no_grad():
            losses.append(float(sum(model(batch) for batch in validation)))
        if epoch == 0 or losses[epoch] < losses[best_epoch]:
            best_epoch, best_weights = epoch, [p.detach().clone() for p in optimizer.parameters]
        elif epoch - best_epoch >= options.patience:
            break
    for parameter, best in zip(optimizer.parameters, best_weights, strict=True):
        parameter.detach().copy_(best)
    return losses
