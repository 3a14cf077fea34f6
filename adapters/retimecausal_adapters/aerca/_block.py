"""AERCA's building block, B(v, t) = Σ_k Φ_k(v_{t−k})·v_{t−k}, with its penalty on Φ.

Inputs are [lag − 1, variable, time]. Φ is [lag − 1, effect, cause, time], and far larger than
anything else. So it is handled a few effects at a time, which stay in the processor's cache, and
its gradient is written out by hand, which spares autograd's dozen copies of it.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

CHUNK = 120_000
TINY = 1e-30


class Block(nn.Module):
    """One network for each lag. The last column of each layer's weights is its bias."""

    def __init__(
        self, d: int, lags: int, hidden: list[int], sparsity: float, smoothness: float
    ) -> None:
        super().__init__()
        self.sparsity, self.smoothness = sparsity, smoothness
        # Drawn in the authors' order, oldest lag first, so that a seed starts where theirs does.
        sizes = list(pairwise([d, *hidden, d * d]))
        networks = [[nn.Linear(*size) for size in sizes] for _ in range(lags)]
        self.layers = nn.ParameterList(
            torch.stack([torch.column_stack([one.weight, one.bias]).detach() for one in layers])
            for layers in zip(*reversed(networks), strict=True)
        )

    def forward(self, inputs: Tensor) -> tuple[Tensor, Tensor]:
        """Return the prediction, (d, time), and λ·R + γ·Q.

        While gradients are recorded, the penalty has its true gradient but reads 0: no step
        needs its value, which costs as much as the rest.
        """
        return _Apply.apply(self._features(inputs), self.layers[-1], inputs, self)

    def strengths(self, inputs: Tensor) -> Tensor:
        """The median over time of |Φ|, as [lag − 1, effect, cause]."""
        chunks = _coefficients(self._features(inputs), self.layers[-1], inputs.shape[1])
        return torch.cat([phi.abs_().median(-1).values for phi in chunks], dim=1)

    def penalty_sum(self, phi: Tensor) -> Tensor:
        """λ·(‖c‖₁ + ‖c‖₂)/2 + γ·‖Δc‖₂ for the vectors c along the lags, summed."""
        if len(phi) == 1:
            return self.sparsity * phi.abs().sum()
        size = phi.abs().sum() + _squared_norms(phi).sqrt_().sum()
        roughness = _squared_norms(phi.diff(dim=0)).sqrt_().sum()
        return self.sparsity / 2 * size + self.smoothness * roughness

    def penalty_gradient(self, phi: Tensor, weight: float) -> Tensor:
        """The gradient of ``weight`` times `penalty_sum`, taken as 0 where a norm is 0."""
        if len(phi) == 1:
            return phi.sign().mul_(weight * self.sparsity)
        gradient = phi.sign().addcmul_(phi, _inverse_norms(phi)).mul_(weight * self.sparsity / 2)
        change = phi.diff(dim=0)
        direction = change.sign_() if len(change) == 1 else change.mul_(_inverse_norms(change))
        gradient[1:].add_(direction, alpha=weight * self.smoothness)
        gradient[:-1].sub_(direction, alpha=weight * self.smoothness)
        return gradient

    def _features(self, inputs: Tensor) -> Tensor:
        """The last hidden layer, with a row of ones for the bias."""
        features = inputs
        for weights in list(self.layers)[:-1]:
            features = torch.baddbmm(weights[..., -1:], weights[..., :-1], features).relu_()
        return pad(features, (0, 0, 0, 1), value=1.0)


class _Apply(torch.autograd.Function):
    """The last layer, the product with the inputs, and the penalty."""

    @staticmethod
    def forward(
        ctx: Any, features: Tensor, weights: Tensor, inputs: Tensor, block: Block
    ) -> tuple[Tensor, Tensor]:
        learning = ctx.needs_input_grad[0]
        predictions, kept, penalty = [], [], inputs.new_zeros(())
        for phi in _coefficients(features, weights, inputs.shape[1]):
            predictions.append((phi * inputs[:, None]).sum(2).sum(0))
            if learning:
                kept.append(phi)
            else:
                penalty += block.penalty_sum(phi)
        ctx.save_for_backward(features, weights, inputs, *kept)
        ctx.block, ctx.count = block, inputs.shape[1] ** 2 * inputs.shape[2]
        return torch.cat(predictions), penalty / ctx.count

    @staticmethod
    def backward(ctx: Any, of_prediction: Tensor, of_penalty: Tensor) -> tuple[Tensor | None, ...]:
        features, weights, inputs, *kept = ctx.saved_tensors
        effects, d = kept[0].shape[1:3]
        weight = float(of_penalty) / ctx.count
        of_features, of_weights = torch.zeros_like(features), []
        of_inputs = torch.zeros_like(inputs) if ctx.needs_input_grad[2] else None
        errors = of_prediction.contiguous()[:, None].split(effects)
        for phi, error, rows in zip(kept, errors, weights.split(effects * d, 1), strict=True):
            of_phi = ctx.block.penalty_gradient(phi, weight).addcmul_(error, inputs[:, None])
            of_linear = torch.ops.aten.tanh_backward(of_phi, phi).flatten(1, 2)
            of_weights.append(of_linear @ features.mT)
            of_features.baddbmm_(rows.mT, of_linear)
            if of_inputs is not None:
                of_inputs += (phi * error).sum(1)
        return of_features, torch.cat(of_weights, dim=1), of_inputs, None


def _coefficients(features: Tensor, weights: Tensor, d: int) -> Iterator[Tensor]:
    lags, _, steps = features.shape
    effects = max(1, CHUNK // (lags * d * steps)) if features.is_cpu else d
    for rows in weights.split(effects * d, dim=1):
        yield torch.bmm(rows, features).tanh_().view(lags, -1, d, steps)


def _squared_norms(vectors: Tensor) -> Tensor:
    total = vectors[0].square()
    for component in vectors[1:]:
        total.addcmul_(component, component)
    return total


def _inverse_norms(vectors: Tensor) -> Tensor:
    return _squared_norms(vectors).add_(TINY).rsqrt_()
