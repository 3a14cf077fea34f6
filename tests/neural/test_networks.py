"""The batched networks against plain loops written from the published formulas."""

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from torch.nn import functional as F  # noqa: E402

from retimecausal_adapters._torch import Adam, Backend  # noqa: E402
from retimecausal_adapters.aerca import Aerca, _block  # noqa: E402
from retimecausal_adapters.aerca._fit import Autoencoder, Batch  # noqa: E402
from retimecausal_adapters.cuts_plus._network import Predictor  # noqa: E402
from retimecausal_adapters.rhino._networks import Mean  # noqa: E402
from retimecausal_adapters.timemixer import TimeMixer  # noqa: E402
from retimecausal_adapters.timemixer._network import Network  # noqa: E402

close = torch.testing.assert_close


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(100)


@pytest.fixture
def backend():
    return Backend(torch.device("cpu"), np.random.default_rng(100))


def scrambled(module):
    """Move the parameters off their starting values, many of which are zero."""
    for parameter in module.parameters():
        parameter.data += 0.2 * torch.randn_like(parameter)
    return module


def test_adam_follows_the_published_update():
    weights = torch.randn(5, requires_grad=True)
    expected, mean, square, optimizer = weights.detach().clone(), 0, 0, Adam([weights])
    for step, rate in enumerate([0.1, 0.03, 0.2], start=1):
        weights.pow(4).sum().backward()
        optimizer.step(rate)
        gradient = 4 * expected**3
        mean, square = 0.9 * mean + 0.1 * gradient, 0.999 * square + 0.001 * gradient**2
        expected -= rate * mean / (1 - 0.9**step) / ((square / (1 - 0.999**step)).sqrt() + 1e-8)
    close(weights.detach(), expected)


def cuts_plus_sample(model, past, mask):
    def linear(gate, inputs, state):
        weights = torch.cat([gate.on_input, gate.on_state], dim=1)
        return weights @ torch.cat([inputs, state]) + gate.bias[:, 0]

    targets = range(len(mask))
    states = [list(layer.initial[..., 0].T) for layer in model.layers]
    for row in past:
        below = row[:, None]
        for layer, h in zip(model.layers, states, strict=True):
            for j in targets:
                m = (mask[:, j, None] * below).flatten()
                r, u = (linear(gate, m, h[j]).sigmoid() for gate in (layer.reset, layer.keep))
                h[j] = u * h[j] + (1 - u) * linear(layer.candidate, m, r * h[j]).tanh()
            below = torch.stack(h)
    predictions = []
    for j, h in enumerate(states[-1]):
        a = F.leaky_relu(model.first @ h + model.first_bias[:, 0])
        b = F.leaky_relu(linear(model.second, a, h))
        last = torch.cat([model.last_on_features[:, j, 0], model.last_on_state[:, j, 0]])
        predictions.append(last @ torch.cat([b, h]) + model.last_bias[j, 0])
    return torch.stack(predictions)


@pytest.mark.parametrize("layers", [1, 3])
def test_cuts_plus_predictor(layers):
    model = scrambled(Predictor(d=3, width=5, layers=layers))
    past, mask = torch.randn(2, 3, 4), torch.rand(3, 3, 4).round()
    expected = [cuts_plus_sample(model, past[..., b], mask[..., b]) for b in range(4)]
    close(model(past, mask), torch.stack(expected, dim=1))


@pytest.mark.parametrize("first_lag", [0, 1])
def test_rhino_mean(first_lag):
    def mlp(net, *inputs):
        a = F.leaky_relu(net.first(torch.cat(inputs)))
        return net.last(net.norm(a + F.leaky_relu(net.middle(a))))

    d, lags = 3, 2
    model = scrambled(Mean(d, lags, instantaneous=first_lag == 0))
    net, windows = model.network, torch.randn(lags + 1, d, 4)
    graph = torch.rand_like(model.weights).round()
    found = model(windows, graph)
    for j, b in np.ndindex(d, 4):
        received = sum(
            (graph * model.weights)[k - first_lag, i, j]
            * mlp(net.g, windows[k, i, b] * torch.eye(d)[i], net.embeddings[k, i])
            for k in range(first_lag, lags + 1)
            for i in range(d)
        )
        close(found[j, b], mlp(net.f, received, net.embeddings[lags, j])[j])


def aerca_block(block, rows, times):
    """B(v, t) at the given times, and λ·R + γ·Q."""

    def matrix(k, value):
        for n, layer in enumerate(block.layers, start=1):
            value = layer[k, :, :-1] @ value + layer[k, :, -1]
            value = value.tanh() if n == len(block.layers) else value.relu()
        return value.view(len(rows[times[0] - 1]), -1)

    lags = range(len(block.layers[0]))
    inputs = torch.stack([torch.stack([rows[t - k - 1] for k in lags]) for t in times])
    phi = torch.stack([torch.stack([matrix(k, v[k]) for k in lags]) for v in inputs])
    size = (phi.norm(1, dim=1) + phi.norm(2, dim=1)).mean() / 2
    roughness = phi.diff(dim=1).norm(2, dim=1).mean()
    penalty = block.sparsity * size + block.smoothness * roughness
    return torch.einsum("tkec,tkc->te", phi, inputs), penalty


@pytest.mark.parametrize("lags", [1, 2, 3])
def test_aerca_loss_and_its_hand_written_gradient(lags, backend, monkeypatch):
    d, steps = 3, 20
    # Two effects in one chunk, and one in the next.
    monkeypatch.setattr(_block, "CHUNK", 2 * lags * d * steps)
    options = Aerca(width=6, encoder_sparsity=0.3, encoder_smoothness=0.7, decoder_sparsity=0.2)
    model, x = scrambled(Autoencoder(options, d, lags)), torch.randn(steps, d)

    predicted, encoder = aerca_block(model.encoder, x, range(lags, steps))
    u = predicted - x[lags:]
    recent, decoder = aerca_block(model.from_residuals, u, range(lags, steps - lags))
    older, history = aerca_block(model.from_history, x, range(lags, steps - lags))
    covariance = u.T.cov() + 1e-6 * torch.linalg.cond(u.T.cov()) * torch.eye(d)
    spread = u.mean(0).square().sum() + covariance.trace() - d + covariance.logdet()
    expected = F.mse_loss(recent + older + u[lags:], x[2 * lags :])
    expected = expected + encoder + decoder + history + 0.5 * spread

    batch, parameters = Batch.of([x.numpy()], lags, backend), list(model.parameters())
    close(*(torch.autograd.grad(loss, parameters) for loss in (model(batch), expected)))
    with torch.no_grad():
        close(model(batch), expected)


def test_timemixer_network(backend):
    def along_time(layers, scale):
        return layers.second(F.gelu(layers.first(scale)))

    model = Network(TimeMixer(moving_average=5, halvings=2), 14, backend).eval()
    values, visible = torch.randn(14, 1), torch.rand(14, 1) < 0.7
    mean, deviation = values[visible].mean(), (values[visible].var(correction=0) + 1e-5).sqrt()
    sequences = [((values - mean) / deviation * visible).T]
    for _ in range(2):
        sequences.append(F.avg_pool1d(sequences[-1], 2))
    kernel = model.embedding.weight[:, None]
    scales = [F.conv1d(F.pad(s, (1, 1), mode="circular"), kernel) for s in sequences]
    for block in model.blocks:
        trends = [F.avg_pool1d(F.pad(s, (2, 2), mode="replicate"), 5, 1) for s in scales]
        seasons = [scale - trend for scale, trend in zip(scales, trends, strict=True)]
        for n, layers in enumerate(block.to_coarser):
            seasons[n + 1] = seasons[n + 1] + along_time(layers, seasons[n])
        for n in (1, 0):
            trends[n] = trends[n] + along_time(block.to_finer[n], trends[n + 1])
        scales = [scales[n] + block.along_width((seasons[n] + trends[n]).T).T for n in range(3)]
    close(model(values, visible.float()), model.output(scales[0].T) * deviation + mean)
