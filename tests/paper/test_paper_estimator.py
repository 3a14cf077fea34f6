import pickle
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone

from retimecausal import DataWarning, Graph, InputError, PaperReTimeCausal, TimeSeries
from retimecausal.api import Loader, Method, create

pytest.importorskip("torch")
pytest.importorskip("pygam")

QUICK = {"max_lag": 2, "n_iter": 6, "warm_up": 4, "train_steps": 30, "random_state": 0}


def with_gaps(values, rate):
    return np.where(np.random.default_rng(100).random(values.shape) < rate, np.nan, values)


def links(graph):
    return [tuple(link) for link in np.argwhere(graph.adjacency)]


@pytest.mark.parametrize(
    ("name", "mechanism", "target"),
    [("LR-gaussian-10-10-2", "linear", 0.90), ("TANH-laplace-10-20", "nonlinear", 0.85)],
)
def test_the_defaults_recover_the_graph_and_improve_the_imputation(name, mechanism, target):
    (problem,) = create(Loader, "synthetic").load(name, seed=100, data_dir=Path())
    values = with_gaps(problem.data.values, 0.6)
    model = PaperReTimeCausal(problem.max_lag, random_state=0).fit(values)

    found, true = model.graph_.adjacency, problem.truth.adjacency
    assert model.mechanism_ == mechanism
    assert 2 * (found & true).sum() / (found.sum() + true.sum()) >= target
    hidden = problem.data.values[np.isnan(values)]
    errors = [np.mean((step.imputed - hidden) ** 2) for step in model.history_]
    # A forward pass is no true E-step, so the error need not fall in every iteration.
    assert min(errors) < errors[0]
    assert errors[-1] < np.var(hidden)
    np.testing.assert_array_equal(model.history_[-1].graph.adjacency, found)


def test_without_noise_injection_false_links_survive_pruning():
    (problem,) = create(Loader, "synthetic").load("SIN-laplace-20-20", seed=100, data_dir=Path())
    values = with_gaps(problem.data.values, 0.6)

    def false_links(noise_injection):
        model = PaperReTimeCausal(n_iter=8, noise_injection=noise_injection, random_state=0)
        return (model.fit(values).graph_.adjacency & ~problem.truth.adjacency).sum()

    assert false_links(False) > 3 * false_links(True) + 3


def test_on_complete_data_the_weights_are_the_smoothed_lasso(base):
    from sklearn.linear_model import Lasso

    values = base(100).to_numpy()
    scale = values.std(axis=0)
    z = values / scale
    slope = Lasso(0.01, tol=1e-10).fit(np.hstack([z[1:-1], z[:-2]]), z[2:, 1]).coef_[3]
    graph = PaperReTimeCausal(mechanism="linear", **QUICK).fit(values).graph_
    assert links(graph) == [(0, 1, 2)]
    assert graph.weights[0, 1, 2] == pytest.approx((1 - 0.7**6) * slope * scale[1] / scale[0], 1e-4)


@pytest.mark.parametrize("mechanism", ["linear", "nonlinear"])
def test_scikit_learns_conventions_hold_and_units_do_not_matter(base, mechanism):
    values = with_gaps(base(100).to_numpy(), 0.2)
    before = values.copy()
    model = PaperReTimeCausal(mechanism=mechanism, n_features=60, **QUICK).fit(values)
    np.testing.assert_array_equal(values, before)
    seen = ~np.isnan(values)
    np.testing.assert_array_equal(model.completed_.values[seen], values[seen])
    assert not model.completed_.has_gaps
    assert (0, 1, 2) in links(model.graph_)

    for twin in (pickle.loads(pickle.dumps(model)), clone(model).fit(values)):
        np.testing.assert_array_equal(twin.graph_.scores, model.graph_.scores)
    reseeded = clone(model).set_params(random_state=1).fit(values)
    assert (reseeded.graph_.scores != model.graph_.scores).any()

    units, shift = np.array([1e6, 1e-6, 1]), np.array([0, 1000, 0])
    rescaled = clone(model).fit(values * units + shift)
    assert links(rescaled.graph_) == links(model.graph_)
    restored = (rescaled.completed_.values - shift) / units
    np.testing.assert_allclose(restored, model.completed_.values, atol=1e-3)


def test_a_given_structure_step_decides_what_the_networks_read(base):
    calls = []

    def no_links(completed):
        calls.append(completed.has_gaps)
        return Graph.from_adjacency(np.zeros((3, 3, 3)))

    values = with_gaps(base(100).to_numpy(), 0.2)
    model = PaperReTimeCausal(structure=no_links, **QUICK).fit(values)
    assert calls == [False] * 6
    of_y = np.nonzero(np.isnan(values))[1] == 1
    spreads = [step.imputed[of_y].std() for step in model.history_]
    assert spreads[3] > 0.1
    assert spreads[4] < 1e-6


def test_empty_and_constant_columns_are_left_out(base):
    values = np.column_stack([np.full(500, np.nan), base(100), with_gaps(np.full(500, 7.0), 0.5)])
    with pytest.warns(DataWarning, match="x0|x4"):
        model = PaperReTimeCausal(**QUICK).fit(values)
    assert links(model.graph_) == [(1, 2, 2)]
    assert list(model.graph_.testable.any(axis=0)) == [False, True, True, True, False]
    assert np.isnan(model.completed_.values[:, 0]).all()
    assert (model.completed_.values[:, 4] == 7).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_lag": 0}, "max_lag=0"),
        ({"max_lag": 600}, "max_lag|lags"),
        ({"smoothing": 1.0}, "smoothing=1.0"),
        ({"mechanism": "quadratic"}, "'nonlinear'"),
        ({"device": "abacus"}, "device 'abacus'"),
        ({"structure": lambda completed: None}, "must return a Graph"),
    ],
)
def test_a_bad_option_is_named(base, options, message):
    with pytest.raises(InputError, match=message):
        PaperReTimeCausal(**{**QUICK, **options}).fit(base(100))


def test_the_adapter_offers_every_hyperparameter_and_reports_the_history(base):
    options = {"n_iter": 5, "train_steps": 10, "preset": "paper-linear"}
    method = create(Method, "retimecausal-paper", options)
    parameters = set(PaperReTimeCausal().get_params()) - {"max_lag", "random_state", "structure"}
    assert set(type(method).model_fields) == parameters | {"preset", "cut"}
    found = method.discover(TimeSeries(with_gaps(base(100).to_numpy(), 0.2)), max_lag=2, seed=0)
    assert not found.completed.has_gaps
    assert len(found.trace["loss"]) == 5
    assert found.trace["links"][-1] == sum(found.trace["links changed"]) == 1
    assert "linear, as given" in found.notes[0]
