"""Train TimeMixer on cells hidden for the purpose, and run it over the whole of the data."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from retimecausal.data import TimeSeries
from retimecausal_adapters._torch import Adam, Backend, to_numpy, training
from retimecausal_adapters.timemixer._network import Network

if TYPE_CHECKING:
    from retimecausal_adapters.timemixer import TimeMixer

# How many windows cover a cell when filling. Their average is steadier than any one of them.
OVERLAP = 4


class Sequences:
    """Windows on single variables. None crosses a seam: a short series is padded with gaps."""

    def __init__(self, data: TimeSeries, window: int, backend: Backend) -> None:
        self.window, self.backend = window, backend
        padded = TimeSeries.from_arrays(
            [
                np.pad(values, [(0, max(0, window - len(values))), (0, 0)], constant_values=np.nan)
                for values in data.series
            ]
        )
        self.values = backend.floats(np.nan_to_num(padded.values))
        self.observed = backend.floats(padded.observed)
        self.is_real = padded.positions < np.repeat(data.lengths, padded.lengths)

        rows_left = np.repeat(padded.lengths, padded.lengths) - padded.positions
        fits, on_stride = rows_left >= window, padded.positions % max(1, window // OVERLAP) == 0
        self.starts = np.flatnonzero(fits)
        self.covering_starts = np.flatnonzero(fits & on_stride | (rows_left == window))

    def cells(self, starts: NDArray[np.intp], variables: NDArray[np.intp]) -> Tensor:
        """[time, sequence]: where each cell of the sequences lies in the flattened values."""
        rows = starts + np.arange(self.window)[:, None]
        return self.backend.indices(rows * self.values.shape[1] + variables)


def reconstruct(options: TimeMixer, data: TimeSeries, seed: int) -> NDArray[np.float64]:
    """The network's value for every cell of ``data``, which is standardised."""
    with training(seed, options.device) as backend:
        sequences = Sequences(data, min(options.window, max(data.lengths)), backend)
        network = Network(options, sequences.window, backend).to(backend.device)
        _train(network, sequences, options, backend)
        guesses = _cover(network.eval(), sequences, options.batch_size)
    # An empty or constant column has no scale on which the network's guess could mean anything.
    return guesses * np.nan_to_num(data.values).any(axis=0)


def _train(network: Network, sequences: Sequences, options: TimeMixer, backend: Backend) -> None:
    optimizer = Adam(network.parameters())
    for _ in range(options.max_steps):
        cells = sequences.cells(
            backend.rng.choice(sequences.starts, options.batch_size),
            backend.rng.integers(sequences.values.shape[1], size=options.batch_size),
        )
        values, observed = sequences.values.take(cells), sequences.observed.take(cells)
        hidden = observed * backend.uniform(*cells.shape).lt_(options.hide)
        errors = (network(values, observed - hidden) - values).square() * hidden
        (errors.sum() / hidden.sum().clamp(min=1)).backward()
        optimizer.step(options.learning_rate)


@torch.no_grad()
def _cover(network: Network, sequences: Sequences, batch_size: int) -> NDArray[np.float64]:
    rows, d = sequences.values.shape
    total, count = np.zeros(rows * d), np.zeros(rows * d)
    starts = np.repeat(sequences.covering_starts, d)
    for first in range(0, len(starts), batch_size):
        batch = np.arange(first, min(first + batch_size, len(starts)))
        cells = sequences.cells(starts[batch], batch % d)
        guesses = network(sequences.values.take(cells), sequences.observed.take(cells))
        np.add.at(total, cells.cpu().numpy(), to_numpy(guesses))
        np.add.at(count, cells.cpu().numpy(), 1)
    return (total / count).reshape(rows, d)[sequences.is_real]
