"""DYNOTEARS, lasso Granger and VAR-LiNGAM, against their authors' programs."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from retimecausal import DataWarning, TimeSeries
from retimecausal.api import Declined, Method, create
from retimecausal_adapters._regression import _significant

PARITY = Path(__file__).parents[1] / "parity"
RUNS = json.loads((PARITY / "reference.json").read_text())["runs"]
METHODS = ["dynotears", "dynotears-kernel", "granger-lasso", "varlingam"]


def fit(name, data, max_lag=2, **options):
    if name in ("granger-lasso", "varlingam"):
        pytest.importorskip("causallearn")
    series = data if isinstance(data, TimeSeries) else TimeSeries(data)
    return create(Method, name, options).discover(series, max_lag=max_lag, seed=0)


def links(graph):
    return [tuple(link) for link in np.argwhere(graph.adjacency)]


def parity_data(name):
    return TimeSeries(np.load(PARITY / f"{name}.npz")["x"]).standardized().values


@pytest.fixture(scope="module")
def skewed():
    """x0 → x1 at lag 2, and x1 → x2 at lag 0, with noise that is not Gaussian."""
    values = np.random.default_rng(100).exponential(size=(1000, 3))
    values[2:, 1] += 0.8 * values[:-2, 0]
    values[:, 2] += 0.7 * values[:, 1]
    return values


@pytest.mark.parametrize(
    "run", [run for run in RUNS if run["method"] == "dynotears"], ids=lambda run: run["key"]
)
def test_dynotears_matches_causalnex_and_has_no_cycle(run):
    options = {key: run["settings"][key] for key in ("lambda_w", "lambda_a", "instantaneous")}
    graph = fit("dynotears", parity_data(run["data"]), alpha=1, **options)
    stored = np.load(PARITY / "scores.npz")
    expected = np.stack([stored[f"{run['key']}__W"], *stored[f"{run['key']}__A"]], axis=-1)
    np.testing.assert_allclose(graph.weights, expected, atol=1e-3)
    assert nx.is_directed_acyclic_graph(nx.DiGraph(graph.adjacency[:, :, 0]))


def test_dynotears_warns_when_its_rounds_run_out():
    with pytest.warns(DataWarning, match="raise rounds"):
        fit("dynotears", parity_data("lorenz96"), rounds=1)


def test_the_kernel_variant_sees_an_even_link_that_dynotears_cannot():
    values = np.random.default_rng(100).standard_normal((1000, 3))
    values[2:, 1] += 2 * np.cos(values[:-2, 0])
    options = {"back_projection": "rms-jacobian", "threshold": 0.3, "alpha": 1}
    assert links(fit("dynotears-kernel", values, preset="paper", **options)) == [(0, 1, 2)]
    assert links(fit("dynotears", values)) == []


def test_granger_lasso_pools_series_as_causal_learn_fits_one(skewed):
    # Each piece repeats the two rows before it, so the pieces hold the same windows as the whole.
    whole = fit("granger-lasso", skewed)
    pieces = fit("granger-lasso", TimeSeries.from_arrays([skewed[:400], skewed[398:]]))
    np.testing.assert_allclose(pieces.weights, whole.weights, atol=2e-3)
    assert whole.weights[0, 1, 2] == pytest.approx(0.8, abs=0.1)


@pytest.mark.parametrize("prune", [False, True])
def test_varlingam_matches_causal_learns_class(skewed, prune):
    lingam = pytest.importorskip("causallearn.search.FCMBased.lingam")
    values = TimeSeries(skewed).standardized().values
    expected = lingam.VARLiNGAM(lags=2, criterion=None, prune=prune).fit(values)
    found = fit("varlingam", values, prune=prune).weights
    np.testing.assert_allclose(found, expected.adjacency_matrices_.T, atol=1e-6)


@pytest.mark.parametrize("name", ["dynotears", "varlingam"])
def test_a_lag_zero_link_is_oriented(name, skewed):
    assert links(fit(name, skewed)) == [(0, 1, 2), (1, 2, 0)]


def test_varlingam_declines_a_copied_column(skewed):
    with pytest.raises(Declined, match="exact linear function"):
        fit("varlingam", np.column_stack([skewed, 0.5 * skewed[:, 0]]))


@pytest.mark.parametrize("name", METHODS)
def test_units_and_constant_columns_change_nothing(name, base):
    values = np.column_stack([np.ones(500), base(100) * [1e6, 1e-6, 1] + [0, 1000, 0]])
    graph = fit(name, values)
    assert links(graph) == [(1, 2, 2)]
    assert list(graph.testable.any(axis=0)) == [False, True, True, True]


@pytest.mark.parametrize("name", METHODS)
def test_series_too_short_for_the_lag_are_declined(name, base):
    with pytest.raises(Declined, match="lower max_lag"):
        fit(name, TimeSeries(base(100).to_numpy(), [2] * 250))


def test_the_graph_rule_is_backward_elimination_by_least_squares():
    from statsmodels.api import OLS, add_constant

    rng = np.random.default_rng(100)
    columns = rng.standard_normal((200, 12)) + rng.standard_normal((200, 1))
    target = columns @ np.linspace(0, 0.4, 12) + rng.standard_normal(200)
    kept = list(range(12))
    while (p := OLS(target, add_constant(columns[:, kept])).fit().pvalues[1:]).max() > 0.001:
        kept.pop(p.argmax())
    assert 0 < len(kept) < 12
    assert list(np.flatnonzero(_significant(columns, target, 0.001))) == kept


def test_the_false_discovery_rule_keeps_weak_links_and_finds_none_in_noise():
    noise = np.random.default_rng(100).standard_normal((600, 12))
    assert links(fit("granger-lasso", noise)) == []
    values = noise.copy()
    values[1:, 6:] += 0.15 * noise[:-1, :6] + 0.15 * np.roll(noise[:-1, :6], 1, axis=1)
    true = {(i, 6 + (i + shift) % 6, 1) for i in range(6) for shift in (0, 1)}
    strict, default = (
        set(links(fit("granger-lasso", values, **o))) for o in ({"control": "fwer"}, {})
    )
    assert strict < default
    assert len(default - true) <= 1 < len(default - strict)
