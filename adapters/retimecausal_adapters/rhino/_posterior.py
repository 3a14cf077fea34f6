"""Rhino's distribution over graphs. Arrays are [lag, cause, effect]."""

import torch
from torch import Tensor, nn

from retimecausal_adapters._torch import Backend, straight_through


class GraphPosterior(nn.Module):
    """Independent choices: each lagged link is present or not, and each pair i < j at lag 0 is
    i → j, j → i or unlinked. Without instantaneous effects, the lags start at 1.
    """

    def __init__(self, d: int, max_lag: int, instantaneous: bool) -> None:
        super().__init__()
        # The first axis of each holds the logits of one choice.
        self.logits = nn.ParameterList([torch.zeros(2, max_lag, d, d)])
        if instantaneous:
            self.logits.append(torch.zeros(3, 1, d, d))

    def probabilities(self) -> Tensor:
        return _links([logits.softmax(0) for logits in self.logits])

    def sample(self, temperature: float, backend: Backend) -> Tensor:
        """One graph of zeros and ones, with the gradient of its Gumbel-softmax relaxation."""
        choices = []
        for logits in self.logits:
            gumbel = -backend.uniform(*logits.shape).clamp_(min=1e-10).log_().neg_().log_()
            soft = ((logits + gumbel) / temperature).softmax(0)
            hard = torch.zeros_like(soft).scatter_(0, soft.max(0, keepdim=True).indices, 1.0)
            choices.append(straight_through(hard, soft))
        return _links(choices)

    def entropy(self) -> Tensor:
        logs = [logits.log_softmax(0) for logits in self.logits]
        lagged, *pairs = (-(log.exp() * log).sum(0) for log in logs)
        return lagged.sum() + sum(pair.triu(1).sum() for pair in pairs)


def _links(choices: list[Tensor]) -> Tensor:
    lagged, *pairs = choices
    return torch.cat([*(pair[0].triu(1) + pair[1].triu(1).mT for pair in pairs), lagged[1]])


def cyclicity(links: Tensor) -> Tensor:
    """h = tr exp(G) − d, which is zero just where G has no cycle."""
    # In float32 the rounding of the trace would pass for a long cycle.
    return (torch.linalg.matrix_exp(links.cpu().double()).trace() - len(links)).float()
