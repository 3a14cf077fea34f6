"""scikit-learn's conventions, and what must not change the result."""

import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError

from retimecausal import ReTimeCausal
from retimecausal.estimator._fit import progress


@pytest.fixture(params=range(6))
def case(request, simulate):
    """Seeded systems of each kind: linear or curved, light or heavy tails, with lag 0 or not."""
    seed = request.param
    rng = np.random.default_rng(seed)
    pairs = rng.permutation([(i, j) for i in range(4) for j in range(i + 1, 4)])[:4]
    links = {(i, j, int(rng.integers(seed % 3 > 0, 3))): rng.uniform(0.2, 0.8) for i, j in pairs}
    if seed % 2:
        links[next(iter(links))] = np.abs
    noise = "t" if seed > 2 else "normal"
    return simulate(links, 4, 500, missing=0.3, noise=noise, seed=seed)[0], rng


def fit(x):
    return ReTimeCausal(2, random_state=3).fit(x)


def test_a_seed_fixes_the_result_and_the_input_is_left_alone(case):
    x, _ = case
    before = x.copy()
    first, second = fit(x), fit(x)
    np.testing.assert_array_equal(x, before)
    np.testing.assert_array_equal(first.graph_.scores, second.graph_.scores)
    np.testing.assert_array_equal(first.completed_.values, second.completed_.values)


def test_units_change_nothing_but_the_weights(case):
    x, rng = case
    scale = 10.0 ** rng.uniform(-5, 5, 4)
    plain, scaled = fit(x).graph_, fit((x + rng.normal(0, 100, 4)) * scale).graph_
    assert plain.adjacency.any()
    np.testing.assert_array_equal(scaled.adjacency, plain.adjacency)
    np.testing.assert_allclose(scaled.scores, plain.scores, rtol=1e-4, atol=1e-4)
    directed = ~(plain.adjacency & plain.adjacency.transpose(1, 0, 2))
    expected = plain.weights * (scale / scale[:, None])[:, :, None]
    np.testing.assert_allclose(scaled.weights[directed], expected[directed], rtol=1e-4)


def test_relabelling_the_variables_relabels_the_graph(case):
    x, rng = case
    order = np.roll(np.arange(4), rng.integers(1, 4))
    plain, moved = fit(x).graph_, fit(x[:, order]).graph_
    np.testing.assert_array_equal(moved.adjacency, plain.adjacency[np.ix_(order, order)])
    np.testing.assert_allclose(moved.scores, plain.scores[np.ix_(order, order)], atol=1e-6)


def test_clone_parameters_and_pickle(base):
    model = ReTimeCausal(2, required=[("x", "y", 2)], random_state=0)
    frame = base().mask(np.random.default_rng(0).random((500, 3)) < 0.2)
    assert clone(model).get_params() == model.get_params()
    assert model.set_params(alpha=0.02).fit(frame) is model
    assert not hasattr(clone(model), "graph_")
    restored = pickle.loads(pickle.dumps(model))
    assert restored.graph_.edges().equals(model.graph_.edges())
    np.testing.assert_array_equal(restored.sample()[0].values, model.sample()[0].values)
    assert list(model.feature_names_in_) == ["x", "y", "z"]
    with pytest.raises(NotFittedError):
        clone(model).sample()


def test_an_unsettled_fit_says_so(simulate):
    links = {(j, j + 1, 1): 0.6 for j in range(7)}
    x, _ = simulate(links, 8, missing=0.7)
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        # At this level the final selection has many links to add to the chosen model's.
        hurried = ReTimeCausal(2, alpha=0.5, max_iter=1).fit(x)
    model, patient = ReTimeCausal(2).fit(x), ReTimeCausal(2, alpha=0.5).fit(x)
    assert (hurried.converged_, patient.converged_, model.converged_) == (False, True, True)
    assert len(model.trace_["change"]) == model.n_iter_
    assert model.trace_["change"][-1] < 0.25 < model.trace_["change"][0]


def test_progress_is_shown_on_request_once_a_fit_is_long(base, capsys, monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0.0)
    ReTimeCausal(2).fit(base())
    assert capsys.readouterr() == ("", "")
    ReTimeCausal(2, progress=True).fit(base())
    out, err = capsys.readouterr()
    assert not out
    assert "Fitting: step" in err


@pytest.mark.parametrize("seed", range(4))
def test_relabelling_holds_for_ranks_which_share_one_distribution(simulate, seed):
    links = {(0, 1, 0): 0.5, (1, 2, 0): 0.5, (0, 2, 0): 0.3, (2, 3, 0): 0.4, (0, 0, 1): 0.3}
    ranks = simulate(links, 4, 500, seed=seed)[0].argsort(axis=0).argsort(axis=0)
    plain, moved = fit(ranks).graph_, fit(ranks[:, ::-1]).graph_
    np.testing.assert_array_equal(moved.adjacency, plain.adjacency[::-1, ::-1])
