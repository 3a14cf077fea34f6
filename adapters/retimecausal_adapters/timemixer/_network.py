"""The TimeMixer network, in its channel-independent form.

A scale is [time, sequence, width]. In that order a map along time and a map along the width are
both one matrix product, with no transposed copy between them.
"""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING

import torch
from torch import Tensor, nn
from torch.nn.functional import avg_pool1d, gelu, pad

from retimecausal_adapters._torch import Backend

if TYPE_CHECKING:
    from retimecausal_adapters.timemixer import TimeMixer


class TimeMap(nn.Module):
    """Linear, GELU, linear, from one number of steps to another."""

    def __init__(self, steps: int, new_steps: int) -> None:
        super().__init__()
        self.first, self.second = nn.Linear(steps, new_steps), nn.Linear(new_steps, new_steps)

    def forward(self, scale: Tensor) -> Tensor:
        inner = gelu(torch.addmm(self.first.bias[:, None], self.first.weight, scale))
        return torch.addmm(self.second.bias[:, None], self.second.weight, inner)


class MixingBlock(nn.Module):
    """Seasons flow from fine to coarse, and trends from coarse to fine.

    Only the finest scale of the last block is ever read, so that block computes no other.
    """

    def __init__(self, options: TimeMixer, lengths: list[int], is_last: bool) -> None:
        super().__init__()
        neighbours = list(pairwise(lengths))
        self.to_coarser = nn.ModuleList([] if is_last else [TimeMap(*n) for n in neighbours])
        self.to_finer = nn.ModuleList(TimeMap(coarse, fine) for fine, coarse in neighbours)
        self.along_width = nn.Sequential(
            nn.Linear(options.width, options.hidden_width),
            nn.GELU(),
            nn.Linear(options.hidden_width, options.width),
        )

    def forward(self, scales: list[Tensor], averages: list[Tensor]) -> list[Tensor]:
        flat = [scale.flatten(1) for scale in scales]
        trends = [average @ scale for average, scale in zip(averages, flat, strict=True)]
        seasons = [flat[0] - trends[0]]
        for n, to_coarser in enumerate(self.to_coarser, start=1):
            seasons.append(flat[n] - trends[n] + to_coarser(seasons[-1]))
        for n in reversed(range(len(self.to_finer))):
            trends[n] = trends[n] + self.to_finer[n](trends[n + 1])
        return [
            scale + self.along_width((season + trend).view_as(scale))
            for scale, season, trend in zip(scales, seasons, trends, strict=False)
        ]


class Network(nn.Module):
    """Reconstructs sequences from their visible cells."""

    def __init__(self, options: TimeMixer, window: int, backend: Backend) -> None:
        super().__init__()
        self.dropout, self.backend = options.dropout, backend
        lengths = [window >> n for n in range(min(options.halvings + 1, window.bit_length()))]
        self.averages = [
            averaging_matrix(steps, options.moving_average).to(backend.device) for steps in lengths
        ]
        self.embedding = nn.Linear(3, options.width, bias=False)
        self.blocks = nn.ModuleList(
            MixingBlock(options, lengths, is_last=n == options.blocks - 1)
            for n in range(options.blocks)
        )
        self.output = nn.Linear(options.width, 1)

    def forward(self, values: Tensor, visible: Tensor) -> Tensor:
        """All are [time, sequence]. ``values`` are z-scores, and are ignored where not visible."""
        count = visible.sum(0)
        mean = (values * visible).sum(0) / count.clamp(min=1)
        centred = (values - mean) * visible
        # With nothing visible, the mean and deviation of the whole variable stand in: 0 and 1.
        deviation = (centred.square().sum(0) / count + 1e-5).sqrt().where(count > 0, 1.0)

        sequences = [centred / deviation]
        for average in self.averages[1:]:
            sequences.append(sequences[-1][: 2 * len(average)].unflatten(0, (-1, 2)).mean(1))
        scales = [self._embed(sequence) for sequence in sequences]
        for block in self.blocks:
            scales = block(scales, self.averages)
        return self.output(scales[0])[..., 0] * deviation + mean

    def _embed(self, sequences: Tensor) -> Tensor:
        """A circular convolution over three steps, and dropout."""
        taps = torch.stack([sequences.roll(1, 0), sequences, sequences.roll(-1, 0)], dim=-1)
        embedded = self.embedding(taps)
        if not (self.training and self.dropout):
            return embedded
        kept = self.backend.uniform(*embedded.shape).ge_(self.dropout)
        return embedded * kept.div_(1 - self.dropout)


def averaging_matrix(steps: int, span: int) -> Tensor:
    """(steps, steps): the centred moving average over ``span`` steps, with the ends repeated."""
    impulses = pad(torch.eye(steps), (span // 2, span // 2), mode="replicate")
    return avg_pool1d(impulses, span, stride=1).T
