"""The predictor of CUTS+, for all targets at once.

Features come first and samples last, so that every layer is one matrix product and every
elementwise operation runs over contiguous memory. A state is (width, targets · samples).
"""

import torch
from torch import Tensor, nn
from torch.nn.functional import leaky_relu_


def layer_weights(*shape: int, fan_in: int) -> nn.Parameter:
    """Weights or biases of any shape, drawn as `nn.Linear` draws them for ``fan_in`` inputs."""
    return nn.Parameter(torch.empty(shape).uniform_(-(fan_in**-0.5), fan_in**-0.5))


class Gate(nn.Module):
    """A linear layer on [input; state], applied to the two parts without joining them."""

    def __init__(self, inputs: int, width: int) -> None:
        super().__init__()
        self.on_input = layer_weights(width, inputs, fan_in=inputs + width)
        self.on_state = layer_weights(width, width, fan_in=inputs + width)
        self.bias = layer_weights(width, 1, fan_in=inputs + width)

    def forward(self, inputs: Tensor, state: Tensor, mask: Tensor | None = None) -> Tensor:
        """With a ``mask``, the input of target j is mask[i, j] · inputs[:, i] for every i."""
        total = torch.addmm(self.bias, self.on_state, state)
        if mask is None:
            return total.addmm_(self.on_input, inputs)
        # Weighing each cause first, and masking after, is `width` times less work.
        d, width = len(mask), len(state)
        weighed = torch.bmm(
            self.on_input.view(width, d, width).transpose(0, 1),
            inputs.view(width, d, -1).transpose(0, 1),
        )
        return total + torch.einsum("iob,ijb->ojb", weighed, mask).flatten(1)


class GRULayer(nn.Module):
    """Weights shared by the targets, each of which has its own initial state."""

    def __init__(self, d: int, inputs: int, width: int) -> None:
        super().__init__()
        self.initial = nn.Parameter(torch.zeros(width, d, 1))
        self.reset, self.keep, self.candidate = (Gate(inputs, width) for _ in range(3))

    def forward(self, inputs: Tensor, state: Tensor, mask: Tensor | None) -> Tensor:
        reset = self.reset(inputs, state, mask).sigmoid_()
        keep = self.keep(inputs, state, mask).sigmoid_()
        return torch.lerp(self.candidate(inputs, reset * state, mask).tanh_(), state, keep)


class Predictor(nn.Module):
    """Predicts each variable's next value from the causes that a mask lets through."""

    def __init__(self, d: int, width: int, layers: int) -> None:
        super().__init__()
        inputs = [d, *[d * width] * (layers - 1)]
        self.layers = nn.ModuleList(GRULayer(d, size, width) for size in inputs)
        self.first = layer_weights(width, width, fan_in=width)
        self.first_bias = layer_weights(width, 1, fan_in=width)
        self.second = Gate(width, width)
        self.last_on_features = layer_weights(width, d, 1, fan_in=2 * width)
        self.last_on_state = layer_weights(width, d, 1, fan_in=2 * width)
        self.last_bias = layer_weights(d, 1, fan_in=2 * width)

    def forward(self, past: Tensor, mask: Tensor) -> Tensor:
        """From [step, cause, sample], oldest first, and [cause, effect, sample] to (d, samples)."""
        _, d, samples = past.shape
        initial = [layer.get_parameter("initial") for layer in self.layers]
        states = [state.expand(-1, -1, samples).flatten(1) for state in initial]
        for row in past:
            state = (mask * row[:, None]).flatten(1)
            for depth, layer in enumerate(self.layers):
                state = states[depth] = layer(state, states[depth], mask if depth else None)
        features = leaky_relu_(torch.addmm(self.first_bias, self.first, state))
        features = leaky_relu_(self.second(features, state))
        terms = self.last_on_features * features.view(-1, d, samples)
        return terms.addcmul(self.last_on_state, state.view(-1, d, samples)).sum(0) + self.last_bias
