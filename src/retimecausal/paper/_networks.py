"""The structural functions ``f_i``: one three-layer network for each variable, trained as one."""

from itertools import pairwise

import numpy as np
import torch
from numpy.typing import NDArray

from retimecausal._errors import InputError
from retimecausal.paper._forward import StructuralFunctions
from retimecausal.paper._settings import Settings


class Networks:
    """d networks, stacked so that each layer of all of them is one batched product."""

    def __init__(self, d: int, settings: Settings, rng: np.random.Generator) -> None:
        self._settings, self._rng = settings, rng
        try:
            self._device = torch.empty(0, device=settings.device).device
        except (RuntimeError, AssertionError, ImportError) as error:
            raise InputError(f"device {settings.device!r} cannot be used: {error}") from None
        widths = (d * settings.max_lag, settings.hidden_units, settings.hidden_units, 1)
        weights = [rng.uniform(-1, 1, (d, a, b)) / np.sqrt(a) for a, b in pairwise(widths)]
        # So the first imputation is the mean, and owes nothing to the random start.
        weights[-1][:] = 0
        self._weights = [self._tensor(w).requires_grad_() for w in weights]
        self._biases = [self._tensor(np.zeros((d, 1, b))).requires_grad_() for b in widths[1:]]
        self._allowed = self._tensor(np.ones((d, widths[0], 1)))
        self._optimiser = torch.optim.Adam(
            [*self._weights, *self._biases], lr=settings.learning_rate, fused=True
        )

    def train(
        self, inputs: NDArray[np.float64], targets: NDArray[np.float64], allowed: NDArray[np.bool_]
    ) -> NDArray[np.float64]:
        """Lower the squared error on the observed targets, and return the residuals.

        Args:
            inputs: (rows, max_lag * d), the completed past.
            targets: (rows, d), NaN where not observed; the residuals are NaN there too.
            allowed: (max_lag * d, d), the inputs that each network may read.
        """
        self._allowed = self._tensor(allowed.T[:, :, None])
        x, y = self._tensor(inputs), self._tensor(np.nan_to_num(targets).T)
        for rows in self._batches(~np.isnan(targets)):
            self._optimiser.zero_grad()
            (self._predict(x[rows]) - y.gather(1, rows)).square().mean(dim=1).sum().backward()
            self._optimiser.step()
        with torch.no_grad():
            fitted = [self._predict(block.expand(len(y), -1, -1)) for block in x.split(4096)]
        return targets - torch.cat(fitted, dim=1).T.cpu().numpy()

    def functions(self) -> StructuralFunctions:
        """A copy in numpy, with the inputs that are not allowed weighted zero."""
        first, second, third = self._weights
        tensors = (first * self._allowed, second, third[:, :, 0], *(b[:, 0] for b in self._biases))
        return StructuralFunctions(*(t.detach().cpu().numpy().copy() for t in tensors))

    def _batches(self, observed: NDArray[np.bool_]) -> torch.Tensor:
        """[step, variable, row]: each network draws from the rows in which its target is seen."""
        size = (self._settings.train_steps, self._settings.batch_size)
        drawn = [self._rng.choice(np.flatnonzero(seen), size) for seen in observed.T]
        return torch.as_tensor(np.stack(drawn, axis=1), device=self._device)

    def _predict(self, inputs: torch.Tensor) -> torch.Tensor:
        """From [variable, row, input] to [variable, row]."""
        first, second, third = self._weights
        hidden = torch.baddbmm(self._biases[0], inputs, first * self._allowed).tanh()
        hidden = torch.baddbmm(self._biases[1], hidden, second).tanh()
        return torch.baddbmm(self._biases[2], hidden, third)[:, :, 0]

    def _tensor(self, array: np.ndarray) -> torch.Tensor:
        return torch.tensor(np.ascontiguousarray(array, dtype=np.float32), device=self._device)
