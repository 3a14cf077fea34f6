"""Rhino's networks, for all variables and lags at once.

Windows are [lag, variable, sample], and graphs [lag, cause, effect].
"""

import torch
from torch import Tensor, nn
from torch.nn.functional import leaky_relu, leaky_relu_


class ResidualMLP(nn.Module):
    """a = φ(L₁v), b = a + φ(L₂ LayerNorm(a)), output L₃ LayerNorm(b).

    Callers apply L₁ and L₃ themselves, since much of what enters and leaves is zero or unused.
    """

    def __init__(self, inputs: int, width: int, outputs: int) -> None:
        super().__init__()
        self.first = nn.Linear(inputs, width)
        self.middle = nn.Sequential(nn.LayerNorm(width), nn.Linear(width, width))
        self.norm = nn.LayerNorm(width)
        self.last = nn.Linear(width, outputs)

    def forward(self, from_first: Tensor) -> Tensor:
        """From the output of L₁ to the input of L₃, both (rows, width)."""
        a = leaky_relu(from_first)
        return self.norm(a + leaky_relu_(self.middle(a)))


class MessagePassing(nn.Module):
    """f([Σ_k Σ_i A[k,i,j]·g([x_{t−k,i}·1_i; e_{k,i}]); e_j]) for each target j, up to its L₃."""

    def __init__(self, d: int, max_lag: int, message: int, outputs: int) -> None:
        super().__init__()
        width = max(4 * d, 64)
        self.embeddings = nn.Parameter(0.01 * torch.randn(max_lag + 1, d, d))
        self.g = ResidualMLP(2 * d, width, message)
        self.f = ResidualMLP(message + d, width, outputs)

    def forward(self, windows: Tensor, weights: Tensor, target_lag: int) -> Tensor:
        """Return (targets · samples, width). ``weights`` is A, over the last of the lags."""
        lags, d, _ = weights.shape
        samples = windows.shape[-1]
        messages = self._messages(windows[-lags:], self.embeddings[-lags:])
        received = weights.reshape(-1, d).T @ messages.view(lags * d, -1)
        own = self.embeddings[target_lag, :, None].expand(-1, samples, -1)
        inputs = torch.cat([received.view(d, samples, -1), own], dim=-1)
        return self.f(self.f.first(inputs.flatten(0, 1)))

    def _messages(self, values: Tensor, embeddings: Tensor) -> Tensor:
        # On a one-hot input L₁ is a line in x: a column of its weights, plus a part that all
        # samples share. That is 2 products a unit in place of 2d.
        on_value, on_embedding = self.g.first.weight.T.chunk(2)
        intercept = embeddings @ on_embedding + self.g.first.bias
        line = torch.stack([on_value.expand_as(intercept), intercept], dim=2).flatten(0, 1)
        points = torch.stack([values, torch.ones_like(values)], dim=-1).flatten(0, 1)
        return self.g.last(self.g(torch.bmm(points, line).flatten(0, 1)))


class Mean(nn.Module):
    """The expected value of each variable, given its parents."""

    def __init__(self, d: int, max_lag: int, instantaneous: bool) -> None:
        super().__init__()
        self.weights = nn.Parameter(torch.zeros(max_lag + instantaneous, d, d))
        self.network = MessagePassing(d, max_lag, message=d, outputs=d)

    def forward(self, windows: Tensor, graph: Tensor) -> Tensor:
        _, d, samples = windows.shape
        features = self.network(windows, graph * self.weights, target_lag=-1)
        # Target j uses only output j.
        last = self.network.f.last
        return (features.view(d, samples, -1) * last.weight[:, None]).sum(-1) + last.bias[:, None]
