import networkx as nx
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.stats import kurtosis
from statsmodels.tsa.vector_ar.var_model import is_stable

from retimecausal import InputError


@pytest.mark.parametrize(
    ("family", "function"),
    [
        ("LR", np.positive),
        ("TANH", np.tanh),
        ("SIN", np.sin),
        ("BUMP", lambda x: 2 / np.exp(x * x / 2)),
    ],
)
def test_regression_on_the_stated_function_finds_the_truth(load, family, function):
    [problem] = load("synthetic", f"{family}-gaussian-5-6-3", steps=8000)
    windows = problem.data.windows(3)
    features = np.c_[function(windows[:, 1:]).reshape(len(windows), -1), np.ones(len(windows))]
    solution = np.linalg.lstsq(features, windows[:, 0])[0]
    weights = solution[:-1].reshape(3, 5, 5).transpose(1, 2, 0)

    assert np.array_equal(abs(weights) > 0.2, problem.truth.adjacency[:, :, 1:])
    assert (windows[:, 0] - features @ solution).std(axis=0) == pytest.approx(1, abs=0.04)
    assert problem.truth.summary().sum() == problem.truth.adjacency.sum() == 6
    assert problem.max_lag == 3


@pytest.mark.parametrize("persistence", [0, 0.6, 0.9])
def test_dense_linear_systems_are_stable_and_state_their_self_loops(load, persistence):
    [problem] = load("synthetic", "LR-6-25-2", persistence=persistence, steps=10)
    weights = problem.truth.weights
    # Dividing lag τ by r^τ divides every root by r.
    assert is_stable(np.array([weights[:, :, lag].T / 0.95**lag for lag in (1, 2)]))
    assert np.all(weights[:, :, 1].diagonal() == persistence)
    assert problem.truth.summary().trace() == (6 if persistence else 0)


@pytest.mark.parametrize(("noise", "excess"), [("gaussian", 0), ("laplace", 3)])
def test_without_edges_there_is_only_noise_of_unit_variance(load, noise, excess):
    [problem] = load("synthetic", f"LR-{noise}-10-0", series=5)
    values = problem.data.values
    assert problem.data.lengths == (2000,) * 5
    assert np.cov(values.T) == pytest.approx(np.eye(10), abs=0.08)
    assert kurtosis(values.ravel()) == pytest.approx(excess, abs=0.4)


def test_sorted_noise_grows_downstream(load):
    [problem] = load("synthetic", "LR-8-6", noise_scale=[0.5, 2], sorted_noise=True, steps=20000)
    values, weights = problem.data.values, problem.truth.weights[:, :, 1]
    scale = (values[1:] - values[:-1] @ weights).std(axis=0)
    assert all(scale[i] < 1.03 * scale[j] for i, j in _one_way(weights))
    assert 0.49 < scale.min() < scale.max() - 0.5 < 1.53


def _one_way(weights):
    graph = nx.DiGraph(weights != 0)
    return [(i, j) for i, j in graph.edges if not nx.has_path(graph, j, i)]


@pytest.mark.parametrize(("loader", "name"), [("synthetic", "TANH-4-4"), ("lorenz96", "5")])
def test_the_seed_fixes_the_data(load, loader, name):
    first, again, other = (load(loader, name, s, steps=20)[0].data.values for s in (100, 100, 101))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


def test_lorenz_follows_its_equation_and_its_truth_is_the_jacobian(load):
    def velocity(_, x):
        return np.array([(x[(i + 1) % 6] - x[i - 2]) * x[i - 1] - x[i] + 10 for i in range(6)])

    [problem] = load("lorenz96", "6", steps=2, noise=0)
    start, end = problem.data.values
    assert solve_ivp(velocity, (0, 0.1), start, rtol=1e-9).y[:, -1] == pytest.approx(end, abs=1e-3)
    moved = [velocity(0, start + nudge) != velocity(0, start) for nudge in np.eye(6)]
    assert np.array_equal(problem.truth.summary(), moved)


@pytest.mark.parametrize(
    ("loader", "name", "options", "message"),
    [
        ("synthetic", "COS-10-10", {}, "such as LR-gaussian-10-10-2"),
        ("synthetic", "LR-3-7", {}, "room for 6 edges"),
        ("synthetic", "LR-3-2-0", {}, "from 1 to"),
        ("synthetic", "LR-3-2", {"persistence": 0.97}, "persistence between"),
        ("synthetic", "LR-3-2", {"noise_scale": [2, 1]}, "low <= high"),
        ("synthetic", "LR-3-2", {"steps": 10**10}, "lower steps"),
        ("lorenz96", "3", {}, "number of variables"),
    ],
)
def test_impossible_requests_are_explained(load, loader, name, options, message):
    with pytest.raises(InputError, match=message):
        load(loader, name, **options)
