"""What the neural adapters share that needs torch. Import it only from inside a verb."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray
from torch import Tensor
from torch.optim.adam import adam

from retimecausal import InputError


@dataclass(frozen=True)
class Backend:
    """Where a fit's tensors live, and where its random numbers come from.

    They come from numpy: it is quicker than torch on a CPU, and the same on every device.
    """

    device: torch.device
    rng: np.random.Generator

    def floats(self, values: ArrayLike) -> Tensor:
        return torch.from_numpy(np.array(values, dtype=np.float32, order="C")).to(self.device)

    def indices(self, values: ArrayLike) -> Tensor:
        return torch.as_tensor(values, dtype=torch.int64, device=self.device)

    def uniform(self, *shape: int) -> Tensor:
        return torch.from_numpy(self.rng.random(shape, dtype=np.float32)).to(self.device)


@contextmanager
def training(seed: int, device: str) -> Iterator[Backend]:
    """Set torch up for one seeded fit in float32, and leave its global state as it was found."""
    backend = Backend(_usable(device), np.random.default_rng(seed))
    dtype, was_flushing = torch.get_default_dtype(), sys.float_info.min / 2 == 0
    # Layers are initialised on the CPU, from the global generator, and then moved.
    with torch.random.fork_rng(devices=[]), torch.enable_grad():
        torch.default_generator.manual_seed(int(seed) % 2**64)
        torch.set_default_dtype(torch.float32)
        # Penalties drive weights into the denormal range, where a CPU is many times slower.
        torch.set_flush_denormal(True)
        try:
            yield backend
        finally:
            torch.set_flush_denormal(was_flushing)
            torch.set_default_dtype(dtype)


def _usable(device: str) -> torch.device:
    try:
        torch.zeros(1, device=device).cpu()
    except (RuntimeError, AssertionError, ImportError) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"torch cannot use device {device!r} ({reason}); try 'cpu'") from None
    return torch.device(device)


class Adam:
    """torch's fused Adam, without `torch.optim.Optimizer`, which takes seconds to first build."""

    def __init__(self, parameters: Iterable[Tensor]) -> None:
        self.parameters = list(parameters)
        self.means = [torch.zeros_like(p) for p in self.parameters]
        self.squares = [torch.zeros_like(p) for p in self.parameters]
        self.counts = [p.new_zeros(()) for p in self.parameters]

    @torch.no_grad()
    def step(self, rate: float) -> None:
        """Apply the gradients that ``backward`` left, and clear them."""
        gradients = [p.grad for p in self.parameters if p.grad is not None]
        adam(
            *(self.parameters, gradients, self.means, self.squares, [], self.counts),
            lr=rate,
            beta1=0.9,
            beta2=0.999,
            eps=1e-8,
            weight_decay=0.0,
            amsgrad=False,
            maximize=False,
            fused=True,
        )
        for parameter in self.parameters:
            parameter.grad = None


def straight_through(hard: Tensor, soft: Tensor) -> Tensor:
    """The values of ``hard`` with the gradient of ``soft``."""
    return hard + (soft - soft.detach())


def to_numpy(result: Tensor) -> NDArray[np.float64]:
    """Bring a result of training back, refusing one that has overflowed."""
    values = result.detach().cpu().numpy().astype(np.float64)
    if not np.isfinite(values).all():
        raise InputError("training diverged; lower the learning rate")
    return values
