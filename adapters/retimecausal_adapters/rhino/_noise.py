"""Rhino's noise models. Each gives the log-density of residuals, [variable, sample]."""

import math

import torch
from torch import Tensor, nn
from torch.nn.functional import pad, softplus

from retimecausal_adapters.rhino._networks import MessagePassing

BINS, BOUND, FLOOR = 8, 5.0, 1e-3
SPLINE_PARAMETERS = 3 * BINS - 1


class GaussianNoise(nn.Module):
    """Zero mean, and one learned scale for each variable."""

    def __init__(self, d: int) -> None:
        super().__init__()
        self.log_scale = nn.Parameter(torch.zeros(d, 1))

    def forward(self, residuals: Tensor, windows: Tensor, graph: Tensor) -> Tensor:
        return _log_normal(residuals * torch.exp(-self.log_scale)) - self.log_scale


class SplineNoise(nn.Module):
    """A normal sent through an affine map, a spline shaped by the past, and another affine map."""

    def __init__(self, d: int, max_lag: int) -> None:
        super().__init__()
        self.network = MessagePassing(d, max_lag, message=max(32, d), outputs=SPLINE_PARAMETERS)
        self.gain = nn.Parameter(torch.tensor(1e-3))
        self.log_scales = nn.Parameter(torch.ones(2, d, 1))
        self.shifts = nn.Parameter(torch.zeros(2, d, 1))

    def forward(self, residuals: Tensor, windows: Tensor, graph: Tensor) -> Tensor:
        features = self.network(windows, graph[1 - len(windows) :], target_lag=0)
        last = self.network.f.last
        shape = self.gain * torch.addmm(last.bias[:, None], last.weight, features.T)

        (inner_shift, outer_shift), (inner, outer) = self.shifts, torch.exp(-self.log_scales)
        unbent, log_slope = invert_spline(((residuals - outer_shift) * outer).flatten(), shape)
        normal = (unbent.view_as(residuals) - inner_shift) * inner
        return _log_normal(normal) + log_slope.view_as(residuals) - self.log_scales.sum(0)


def invert_spline(y: Tensor, shape: Tensor) -> tuple[Tensor, Tensor]:
    """Return x and log dx/dy for a monotone rational-quadratic spline (Durkan et al. 2019).

    ``y`` is (n,). ``shape`` is (23, n): the raw widths, heights and interior slopes of the spline
    of each. Outside [−5, 5] the spline is the identity.
    """
    knots = _knots(shape)
    inside = y.clamp(-BOUND, BOUND)
    bin_of = (inside >= knots[1, 1:-1]).sum(0)
    left, right = knots.gather(1, torch.stack([bin_of, bin_of + 1]).expand(3, -1, -1)).unbind(1)
    (x0, y0, slope0), (x1, y1, slope1) = left, right

    width, height = x1 - x0, y1 - y0
    secant, risen = height / width, (inside - y0) / height
    bend = slope0 + slope1 - 2 * secant
    # The share t of the bin's width solves (secant − b)·t² + b·t = secant·risen.
    b, c = slope0 - risen * bend, secant * risen
    t = 2 * c / (b + (b * b + 4 * (secant - b) * c).clamp(min=1e-12).sqrt())
    rest = 1 - t
    numerator = slope1 * t * t + 2 * secant * t * rest + slope0 * rest * rest
    log_slope = torch.log((1 + bend * t * rest / secant).square() / numerator)
    # The slope is 1 at both ends, so beyond them only x needs to be carried on.
    return x0 + t * width + (y - inside), log_slope


def _knots(shape: Tensor) -> Tensor:
    """(3, BINS + 1, n): the x, the y and the slope at each knot."""
    sizes, slopes = shape.split(2 * BINS)
    shares = FLOOR + (1 - FLOOR * BINS) * sizes.view(2, BINS, -1).softmax(1)
    # A product with a triangle of ones is a cumulative sum, and far quicker along this axis.
    positions = shape.new_ones(BINS + 1, BINS).tril(-1).expand(2, -1, -1) @ shares
    slopes = pad(FLOOR + softplus(slopes), (0, 0, 1, 1), value=1.0)
    return torch.cat([2 * BOUND * positions - BOUND, slopes[None]])


def _log_normal(z: Tensor) -> Tensor:
    return -0.5 * (z.square() + math.log(2 * math.pi))
