"""What the neural adapters promise beyond the conformance checks."""

import random
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from retimecausal import InputError
from retimecausal.api import Declined, Imputer, Method, create
from retimecausal.data import TimeSeries
from retimecausal_adapters._cut import two_cluster_cut

torch = pytest.importorskip("torch")

PARITY = Path(__file__).parents[1] / "parity"
METHODS = ["cuts-plus", "rhino", "aerca"]


def run(name, data, *, max_lag=2, seed=100, **options):
    options = {"max_steps": 4, **options}
    if name == "timemixer":
        return create(Imputer, name, {"batch_size": 64, **options}).impute(data, seed=seed)
    return create(Method, name, options).discover(data, max_lag=max_lag, seed=seed)


def noise(*lengths, d=3, missing=0.0):
    rng = np.random.default_rng(100)
    values = rng.standard_normal((sum(lengths), d))
    return TimeSeries(np.where(rng.random(values.shape) < missing, np.nan, values), lengths)


def waves():
    """Three sines in odd units, and a copy of them with gaps."""
    values = 100 + 20 * np.sin(np.arange(600)[:, None] * [0.7, 0.9, 1.1])
    hidden = np.random.default_rng(100).random(values.shape) < 0.15
    return values, TimeSeries(np.where(hidden, np.nan, values), [400, 200])


def test_listing_the_adapters_does_not_import_torch():
    modules = ", ".join(f"retimecausal_adapters.{m}" for m in ("aerca", "cuts_plus", "rhino"))
    code = f"import sys, {modules}, retimecausal_adapters.timemixer; exit('torch' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("name", [*METHODS, "timemixer"])
def test_a_fit_neither_reads_nor_changes_global_state(name):
    def result(seed):
        found = run(name, noise(80, missing=0.2 * (name == "timemixer")), seed=seed)
        return found.values if name == "timemixer" else found.graph.scores

    def state():
        legacy = np.random.get_state()  # noqa: NPY002
        return torch.get_rng_state().tolist(), legacy[1].tolist(), legacy[2], random.getstate()

    first = result(100)
    torch.rand(3)
    before = state()
    torch.set_default_dtype(torch.float64)
    try:
        with torch.no_grad():
            assert np.array_equal(result(100), first)
        assert torch.get_default_dtype() == torch.float64
    finally:
        torch.set_default_dtype(torch.float32)
    assert state() == before
    assert sys.float_info.min / 2 > 0
    assert not np.array_equal(result(101), first)


@pytest.mark.parametrize("name", METHODS)
def test_no_lag_crosses_a_seam(name):
    # Rows that are too few for a window can reach the result only across a seam.
    data = noise(60, 2, 60, 60)
    swapped = data.values.copy()
    swapped[[60, 61]] = swapped[[61, 60]]
    found = [run(name, d).graph.scores for d in (data, data.with_values(swapped))]
    np.testing.assert_allclose(*found, atol=1e-7)


@pytest.mark.parametrize("name", METHODS)
def test_a_constant_column_is_left_out(name):
    data = noise(80)
    graph = run(name, TimeSeries(np.insert(data.values, 1, 0.1, axis=1))).graph
    assert not graph.summary()[1].any()
    assert not graph.testable[:, 1].any()
    others = np.ix_([0, 2, 3], [0, 2, 3])
    np.testing.assert_allclose(graph.scores[others], run(name, data).graph.scores, atol=1e-6)


@pytest.mark.parametrize("name", METHODS)
def test_what_cannot_be_fitted_is_refused_with_the_cause(name):
    with pytest.raises(Declined, match="longer than 3 rows"):
        run(name, noise(2, 2, 2))
    with pytest.raises(Declined, match="max_lag of 1 or more"):
        run(name, noise(80), max_lag=0)
    with pytest.raises(Declined, match="empty or constant"):
        run(name, TimeSeries(np.ones((80, 2))))
    with pytest.raises(InputError, match="device 'abacus'"):
        run(name, noise(80), device="abacus")


@pytest.mark.parametrize(("name", "rate"), [("cuts-plus", (1e30, 1e30)), ("rhino", 1e30)])
def test_divergence_is_reported(name, rate):
    with pytest.raises(InputError, match="diverged"):
        run(name, noise(80), learning_rate=rate)


def test_options_override_the_preset():
    method = create(Method, "cuts-plus", {"preset": "paper-netsim", "layers": 1})
    assert (method.window, method.groups, method.layers) == (3, 2, 1)
    assert create(Method, "aerca", {"preset": "paper-tanh-20-20"}).width == 100
    with pytest.raises(InputError, match="paper-netsim"):
        create(Method, "aerca", {"preset": "netsim"})


@pytest.mark.parametrize(("d", "links", "shift"), [(3, 1, 12), (10, 30, 8), (50, 60, 5)])
def test_the_cut_finds_the_strong_pairs_however_few(d, links, shift):
    rng, pairs = np.random.default_rng(100), ~np.eye(d, dtype=bool)
    strong = np.arange(pairs.sum()) < links
    scores = np.full((d, d), 50.0)
    scores[pairs] = rng.standard_normal(len(strong)) + shift * strong
    assert np.sum((scores[pairs] > two_cluster_cut(scores)) != strong) <= links / 4


def test_with_a_floor_cuts_plus_finds_nothing_in_noise():
    graph = run("cuts-plus", noise(1000), epochs=10, max_steps=70, floor=0.5).graph
    assert not graph.adjacency.any()


def test_cuts_plus_finds_a_link_that_the_penalty_has_sunk_below_its_start(base):
    heavy = {"sparsity": (3, 3), "epochs": 24, "max_steps": 100, "width": 16}
    graph = run("cuts-plus", TimeSeries(base(100)), **heavy).graph
    assert graph.scores.max() < 0.5
    assert np.argwhere(graph.summary()).tolist() == [[0, 1]]


def test_cuts_plus_separates_causes_that_start_in_one_group(base):
    data = TimeSeries(base(100))
    graph = run("cuts-plus", data, groups=1, epochs=24, max_steps=100, width=16).graph
    assert np.argwhere(graph.summary()).tolist() == [[0, 1]]


def test_cuts_plus_fills_gaps_better_than_the_last_value():
    truth, data = waves()
    filled = run("cuts-plus", data, max_steps=128, width=16).completed.values
    carried = create(Imputer, "locf").impute(data, seed=0).values
    assert np.array_equal(filled[data.observed], truth[data.observed])
    assert np.mean((filled - truth) ** 2) < 0.5 * np.mean((carried - truth) ** 2)


def test_rhino_orients_a_nonlinear_link_at_lag_zero():
    values = noise(500).values.copy()
    values[:, 0] = 0.3 * values[:, 0] + np.abs(values[:, 2])
    options = {"instantaneous": True, "noise": "gaussian", "max_steps": 400, "learning_rate": 0.01}
    graph = run("rhino", TimeSeries(values), max_lag=1, **options).graph
    assert np.argwhere(graph.adjacency).tolist() == [[2, 0, 0]]


def test_rhino_keeps_a_link_that_the_prior_holds_below_one_half(base):
    options = {"noise": "gaussian", "sparsity": 150, "max_steps": 300, "learning_rate": 0.01}
    graph = run("rhino", TimeSeries(base(100)), **options).graph
    assert graph.scores.max() < 0.5
    assert np.argwhere(graph.adjacency).tolist() == [[0, 1, 2]]


def test_aerca_reproduces_its_authors_scores():
    data = TimeSeries(np.load(PARITY / "var.npz")["x"])
    scores = run("aerca", data, seed=0, max_steps=5000).graph.scores
    theirs = np.load(PARITY / "scores.npz")["aerca__default__var__seed0__per_lag"]
    np.testing.assert_allclose(np.moveaxis(scores[..., 1:], -1, 0), theirs, atol=0.005)


def test_aerca_keeps_the_quantile_asked_for():
    assert run("aerca", noise(80, d=4), quantile=0.75).graph.summary().sum() == 4


def test_aerca_pools_short_series_and_declines_too_few_rows():
    assert len(run("aerca", noise(*[8] * 40, d=10), max_steps=16).trace["validation loss"]) == 2
    with pytest.raises(Declined, match="more than 12 consecutive rows"):
        run("aerca", noise(50, d=10))


def test_timemixer_beats_interpolation_on_fast_waves():
    truth, data = waves()
    filled = run("timemixer", data, window=16, max_steps=150, learning_rate=0.01).values
    line = create(Imputer, "linear").impute(data, seed=0).values
    assert np.mean((filled - truth) ** 2) < 0.7 * np.mean((line - truth) ** 2)


@pytest.mark.parametrize("lengths", [(1, 1, 1), (5,), (3, 90, 41)])
def test_timemixer_fills_any_shape_of_gap(lengths):
    values = noise(*lengths, d=4, missing=0.3).values.copy()
    values[10:70, 0], values[:, 2], values[:, 3] = np.nan, np.nan, 7.0
    values[0, 3] = np.nan
    filled = run("timemixer", TimeSeries(values, lengths))
    assert not filled.has_gaps
    assert (filled.values[:, 3] == 7).all()
