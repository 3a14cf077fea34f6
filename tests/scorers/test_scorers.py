from dataclasses import replace

import gadjid
import numpy as np
import pytest
from sklearn import metrics

from retimecausal.api import Outcome, Scorer, create
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph


def score(name, graph, truth, **details):
    return create(Scorer, name).score(Outcome(graph, truth, **details))


def lagged(*links, max_lag=2):
    """Three variables, and links as (cause, effect, lag)."""
    adjacency = np.zeros((3, 3, max_lag + 1), dtype=bool)
    for link in links:
        adjacency[link] = True
    return Graph.from_adjacency(adjacency)


def without_lags(graph):
    return Graph.from_adjacency(graph.summary())


@pytest.mark.parametrize("seed", range(100, 110))
def test_agreement_with_scikit_learn_under_ties(seed):
    rng = np.random.default_rng(seed)
    true, scores = rng.random((7, 7)) < 0.3, rng.integers(-3, 4, (7, 7))
    graph, truth = Graph.from_summary(scores > 0, scores), Graph.from_adjacency(true)
    y, s = true[~np.eye(7, dtype=bool)], scores[~np.eye(7, dtype=bool)]
    pairs = np.triu_indices(7, 1)
    joined, strength = (true | true.T)[pairs], np.maximum(scores, scores.T)[pairs]
    expected = {
        "false_discovery_rate": 1 - metrics.precision_score(y, s > 0),
        "f1_skeleton": metrics.f1_score(joined, strength > 0),
        "auroc_skeleton": metrics.roc_auc_score(joined, strength),
        "precision": metrics.precision_score(y, s > 0),
        "recall": metrics.recall_score(y, s > 0),
        "f1": metrics.f1_score(y, s > 0),
        "f1_with_self": metrics.f1_score(true.ravel(), scores.ravel() > 0),
        "auroc": metrics.roc_auc_score(y, s),
        "auroc_with_self": metrics.roc_auc_score(true.ravel(), scores.ravel()),
        "auprc": metrics.average_precision_score(y, s),
        "oracle_f1": max(metrics.f1_score(y, s >= cut) for cut in np.unique(s)),
    }
    assert {name: score(name, graph, truth) for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(100, 110))
def test_on_acyclic_lag_zero_graphs_the_distances_are_the_classical_ones(seed):
    rng = np.random.default_rng(seed)
    dags = [np.triu(rng.random((6, 6)) < 0.4, 1).astype(np.int8) for _ in range(2)]
    order = rng.permutation(6)
    dags[1] = np.ascontiguousarray(dags[1][order][:, order])
    truth, graph = (Graph.from_adjacency(dag[:, :, None]) for dag in dags)
    assert score("shd", graph, truth) == score("shd_lagged", graph, truth) == gadjid.shd(*dags)[1]
    assert score("sid_lagged", graph, truth) == gadjid.sid(*dags, "from row to column")[1]


@pytest.mark.parametrize(
    ("found", "true", "shd", "shd_lagged", "f1", "f1_lagged"),
    [
        pytest.param([(1, 0, 1)], [(0, 1, 1)], 1, 1, 0, 0, id="reversed"),
        pytest.param([(0, 1, 2)], [(0, 1, 1)], 0, 2, 1, 0, id="wrong lag"),
        pytest.param([], [(0, 1, 1), (1, 0, 1)], 2, 2, 0, 0, id="missed feedback"),
        pytest.param([(0, 1, 0), (1, 0, 0)], [(0, 1, 0)], 1, 1, 2 / 3, 2 / 3, id="unoriented"),
        pytest.param([(0, 1, 0), (1, 0, 0)], [], 1, 1, 0, 0, id="false undirected"),
        pytest.param([(0, 0, 1)], [], 0, 0, 1, 1, id="self-loop"),
    ],
)
def test_worked_cases(found, true, shd, shd_lagged, f1, f1_lagged):
    names = ["shd", "shd_lagged", "f1", "f1_lagged"]
    scores = [score(name, lagged(*found), lagged(*true)) for name in names]
    assert scores == pytest.approx([shd, shd_lagged, f1, f1_lagged])


def test_links_beyond_the_other_graphs_lag_bound_count():
    short, long = lagged((0, 1, 1), max_lag=1), lagged((0, 1, 1), (1, 2, 4), max_lag=4)
    assert score("f1_lagged", short, long) == score("f1_lagged", long, short) == 2 / 3


@pytest.mark.parametrize("name", ["f1_lagged", "shd_lagged", "sid_lagged"])
def test_no_lag_is_invented(name):
    graph = lagged((0, 1, 1))
    assert score(name, without_lags(graph), graph) is None
    assert score(name, graph, without_lags(graph)) is None


def test_only_the_truth_can_leave_a_score_undefined():
    empty, one = lagged(), lagged((0, 1, 1))
    assert [score(n, empty, one) for n in ("precision", "recall", "f1", "auroc")] == [0, 0, 0, 0.5]
    assert {score(n, one, empty) for n in ("recall", "auroc", "auprc", "oracle_f1")} == {None}


def test_sid_counts_the_effects_that_a_missed_confounder_spoils():
    truth = lagged((0, 1, 1), (0, 2, 1), max_lag=1)
    missed = lagged((0, 2, 1), max_lag=1)
    # Unadjusted, x1 at each of two steps seems to move its parent x0 and its sibling x2.
    assert score("sid", missed, truth) == score("sid_lagged", missed, truth) == 4
    assert score("sid", without_lags(missed), without_lags(truth)) == 4
    assert score("sid", Graph.from_adjacency(np.ones((3, 3))), truth) == 0


@pytest.mark.parametrize("links", [[(0, 1, 0), (1, 0, 0)], [(0, 1, 0), (1, 2, 0), (2, 0, 0)]])
def test_sid_treats_cyclic_lag_zero_links_as_absent(links):
    truth = lagged((0, 1, 0))
    assert score("sid_lagged", lagged(*links), truth) == score("sid_lagged", lagged(), truth) > 0


def test_calibration_counts_absent_lagged_candidates_only():
    truth, p_values = lagged((0, 1, 1), (2, 2, 1), max_lag=1), np.ones((3, 3, 3))
    p_values[0, 1] = p_values[0, 0, 1] = 0.01
    graph = replace(lagged((0, 0, 1), (0, 0, 2), (2, 2, 1)), p_values=p_values)
    assert score("false_positive_rate", graph, truth) == 2 / 16
    assert score("false_positive_rate", graph, without_lags(truth)) == 0
    only_from_x0 = replace(graph, testable=[[True] * 3, [False] * 3, [False] * 3])
    assert score("false_positive_rate", only_from_x0, truth) == 2 / 5
    assert score("false_positive_rate", truth, truth) is None
    assert score("false_self_loops", graph, truth) == 1


def test_imputation_error_is_in_units_of_variance():
    data = TimeSeries([[-1, -100], [1, 100], [np.nan, np.nan]])
    hidden = np.array([[False, True], [True, False], [False, False]])

    def error(imputed):
        return score(
            "imputation_error", lagged(), lagged(), data=data, hidden=hidden, imputed=imputed
        )

    assert error(np.array([100, 1])) == (4 + 0) / 2
    assert error(np.array([np.nan, 1])) == (1 + 0) / 2
    assert error(None) is None


def test_a_reversed_link_is_false_and_in_the_skeleton():
    truth, reversed_ = lagged((0, 1, 1)), lagged((1, 0, 2), (2, 2, 1))
    assert score("f1_skeleton", reversed_, truth) == 1
    assert score("false_discovery_rate", reversed_, truth) == 1
    assert score("false_discovery_rate", lagged(), truth) == 0
