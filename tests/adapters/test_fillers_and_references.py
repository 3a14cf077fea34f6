import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from retimecausal.api import Imputer, Method, create
from retimecausal.data import TimeSeries

NA = np.nan


@pytest.mark.parametrize(
    ("imputer", "expected"),
    [
        ("linear", [0, 0, 1, 2, 3, 3, 9, 9, 4]),
        ("locf", [0, 0, 0, 0, 3, 3, 9, 9, 4]),
        ("mean", [4, 0, 4, 4, 3, 4, 4, 9, 4]),
    ],
)
def test_fillers_stay_within_each_series(imputer, expected):
    data = TimeSeries(np.c_[[NA, 0, NA, NA, 3, NA, NA, 9, NA], [NA] * 9], lengths=[6, 2, 1])
    filled = create(Imputer, imputer).impute(data, seed=0)
    assert filled.values.T.tolist() == [expected, [0] * 9]


@pytest.mark.parametrize(
    ("reference", "links"),
    [
        ("null-self", [[1, 0], [0, 1]]),
        ("null-full", [[1, 1], [1, 1]]),
        ("null-scale", [[0, 1], [0, 0]]),
    ],
)
def test_references(reference, links):
    method = create(Method, reference)
    graph = method.discover(TimeSeries([[1, 10], [NA, 20], [2, NA]]), max_lag=1, seed=0)
    assert method.abilities.is_reference
    assert np.array_equal(graph.summary(), links)
    assert np.array_equal(graph.summary_scores() > 0, links)


def reference(name, data):
    return create(Method, name).discover(data, max_lag=1, seed=0)


def test_correlation_is_that_of_the_rows_in_which_both_were_read():
    rng = np.random.default_rng(100)
    values = np.c_[rng.standard_normal((200, 4)), np.ones(200), np.full(200, NA)]
    values[:, 1] -= 2 * values[:, 0]
    values[rng.random(values.shape) < 0.3] = NA
    graph = reference("null-correlation", TimeSeries(values))
    expected = pd.DataFrame(values).corr().abs().fillna(0).to_numpy()
    assert graph.summary_scores() == pytest.approx(expected)
    assert np.argwhere(graph.summary() & ~np.eye(6, dtype=bool)).tolist() == [[0, 1], [1, 0]]


def test_the_rougher_variable_is_the_cause_whatever_the_units_gaps_and_seams():
    rough = np.random.default_rng(100).standard_normal(4000)
    values = np.c_[1e-3 * rough, lfilter([1], [1, -0.75], rough), np.ones(4000)]
    graph = reference("null-roughness", TimeSeries(values))
    assert np.argwhere(graph.summary()).tolist() == [[0, 1]]
    # The mean squared change of a standardised AR(1) is 2·(1 − φ).
    assert np.exp(graph.summary_scores()[0, 1]) == pytest.approx(2, abs=0.1)
    values[::2] = NA
    assert np.array_equal(
        reference("null-roughness", TimeSeries(values)).adjacency, graph.adjacency
    )
    jump_at_a_seam = TimeSeries([[0, 0], [1, 2], [9, 1], [8, 3]], lengths=[2, 2])
    assert reference("null-roughness", jump_at_a_seam).summary()[1, 0]
