import itertools

import networkx as nx
import numpy as np
import pytest

torch = pytest.importorskip("torch")

from retimecausal_adapters._torch import Backend  # noqa: E402
from retimecausal_adapters.rhino import likely_acyclic_links  # noqa: E402
from retimecausal_adapters.rhino._noise import (  # noqa: E402
    GaussianNoise,
    SplineNoise,
    invert_spline,
)
from retimecausal_adapters.rhino._posterior import GraphPosterior, cyclicity  # noqa: E402
from retimecausal_adapters.rhino._schedule import Multipliers, Plateau  # noqa: E402

close = torch.testing.assert_close


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(100)


def spline(x, shape):
    """Durkan et al.'s forward map, for one number."""
    if abs(x) >= 5:
        return x
    shares = 1e-3 + 0.992 * shape[:16].view(2, 8).softmax(1).numpy()
    xs, ys = (np.r_[0, row.cumsum()] * 10 - 5 for row in shares)
    slopes = np.r_[1, 1e-3 + np.logaddexp(0, shape[16:].numpy()), 1]
    k = np.searchsorted(xs, x) - 1
    t, s = (x - xs[k]) / (xs[k + 1] - xs[k]), (ys[k + 1] - ys[k]) / (xs[k + 1] - xs[k])
    share = (s * t**2 + slopes[k] * t * (1 - t)) / (
        s + (slopes[k] + slopes[k + 1] - 2 * s) * t * (1 - t)
    )
    return ys[k] + (ys[k + 1] - ys[k]) * share


def test_the_inverse_undoes_the_spline_and_its_log_slope_is_autograds():
    x, shape = torch.linspace(-7, 7, 200).double(), 1.5 * torch.randn(23, 200).double()
    y = torch.tensor([spline(float(v), s) for v, s in zip(x, shape.T, strict=True)])
    found, log_slope = invert_spline(y.requires_grad_(), shape)
    close(found, x)
    close(log_slope, torch.autograd.grad(found.sum(), y)[0].log())


@pytest.mark.parametrize("kind", ["gaussian", "spline"])
def test_the_noise_density_integrates_to_one(kind):
    noise = GaussianNoise(2) if kind == "gaussian" else SplineNoise(2, max_lag=1)
    for parameter in noise.parameters():
        parameter.data += 0.3 * torch.randn_like(parameter)
    grid = torch.linspace(-100, 100, 8001)
    windows = torch.randn(2, 2, 1).expand(-1, -1, len(grid))
    density = noise(grid.expand(2, -1), windows, torch.ones(1, 2, 2)).exp()
    close(torch.trapezoid(density, grid), torch.ones(2), atol=2e-3, rtol=0)


def test_the_noise_depends_on_lagged_parents_alone():
    noise, graph = SplineNoise(3, max_lag=1), torch.zeros(2, 3, 3)
    graph[0, 2, 1] = graph[1, 0, 1] = 1
    windows = torch.randn(2, 3, 5, requires_grad=True)
    noise(torch.randn(3, 5), windows, graph)[1].sum().backward()
    assert windows.grad.abs().sum(-1).nonzero().tolist() == [[1, 0]]


def test_sampled_graphs_follow_the_posterior():
    posterior = GraphPosterior(3, max_lag=1, instantaneous=True).requires_grad_(False)
    for logits in posterior.logits:
        logits.normal_()
    backend = Backend(torch.device("cpu"), np.random.default_rng(100))
    graphs = torch.stack([posterior.sample(0.25, backend) for _ in range(2000)])
    p = posterior.probabilities()

    assert graphs.unique().tolist() == [0, 1]
    assert not (graphs[:, 0] * graphs[:, 0].mT).any()
    close(graphs.mean(0), p, atol=0.04, rtol=0)
    choices = [[link, 1 - link] for link in p[1].flatten()]
    for i, j in itertools.combinations(range(3), 2):
        choices.append([p[0, i, j], p[0, j, i], 1 - p[0, i, j] - p[0, j, i]])
    close(posterior.entropy(), -sum(q * q.log() for choice in choices for q in choice))


@pytest.mark.parametrize("seed", range(100, 110))
def test_cycles_are_measured_and_broken(seed):
    probability = np.random.default_rng(seed).random((5, 5)) ** 3 * (1 - np.eye(5))
    likely, kept = probability > 0.5, likely_acyclic_links(probability, 0.5)
    acyclic = nx.is_directed_acyclic_graph(nx.DiGraph(likely))
    assert (cyclicity(torch.tensor(likely).float()) < 1e-9) == acyclic
    assert nx.is_directed_acyclic_graph(nx.DiGraph(kept))
    assert (kept == likely).all() == acyclic
    assert kept.flat[probability.argmax()]


def test_a_flat_loss_cuts_the_rate_twice_and_then_ends_the_round():
    plateau, seen = Plateau(), {}
    for step in range(100, 1700, 100):
        plateau.observe(1.0, step)
        seen[step] = (plateau.cuts, plateau.ended)
    assert [seen[s] for s in (500, 600, 1100, 1500)] == [(n, False) for n in (0, 1, 2, 2)]
    assert seen[1600] == (3, True)


def test_the_multipliers_tighten_while_cycles_remain():
    multipliers, settled = Multipliers(), Plateau(ended=True)
    steps = [(2.0, Plateau(), 0, 1), (2.0, Plateau(), 2, 1), (1.9, settled, 2, 10)]
    for h, plateau, alpha, rho in [*steps, (1.0, settled, 12, 10), (0.0, settled, 60, 10)]:
        multipliers.end_round(h, plateau)
        assert (multipliers.alpha, multipliers.rho) == (alpha, rho)
    for _ in range(12 + 3):
        assert not multipliers.exhausted
        multipliers.end_round(1.0, settled)
    assert multipliers.exhausted
