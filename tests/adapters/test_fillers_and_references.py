import numpy as np
import pytest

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
