"""Cells that were filled with straight lines are gaps again."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import retimecausal as rc
from retimecausal.data import as_series

ROWS = np.arange(481)
GAPS = {
    "two steps in three": lambda rng: ROWS % 3 > 0,
    "every other step": lambda rng: ROWS % 2 > 0,
    "scattered": lambda rng: (rng.random(481) < 0.2) & (ROWS % 480 > 0),
    "one outage": lambda rng: (ROWS > 100) & (ROWS < 125),
}


def filled(kind, seed=0):
    rng = np.random.default_rng(seed)
    values = lfilter([1], [1, -0.6], rng.standard_normal((481, 3)), axis=0)
    frame = pd.DataFrame(values, columns=[*"abc"])
    frame.loc[GAPS[kind](rng), "b"] = np.nan
    return frame.interpolate(), frame.isna().to_numpy()


@pytest.mark.parametrize("kind", GAPS)
def test_the_gaps_that_pandas_filled_come_back(kind):
    for seed in range(4):
        frame, gaps = filled(kind, seed)
        data = as_series(frame)
        np.testing.assert_array_equal(~data.observed, gaps)
        np.testing.assert_array_equal(data.interpolated, gaps)
        assert f"In 'b', {gaps.sum()} cells lie on straight lines" in data.notes[-1]
        for rounded in (frame.round(2), frame.astype(np.float32)):
            assert np.sum(rc.read(rounded).observed == gaps) <= 0.12 * gaps.sum()


def test_keep_overrules_and_a_series_is_taken_as_it_is():
    frame, _ = filled("scattered")
    assert not rc.read(frame, keep="b").has_gaps
    assert not rc.read(rc.TimeSeries(frame.to_numpy()), remove_trend=True).has_gaps


def test_a_method_that_needs_complete_data_gets_the_lines_back():
    frame, _ = filled("scattered")
    data = pickle.loads(pickle.dumps(rc.read(frame)))
    with pytest.warns(rc.DataWarning, match="stay interpolated"):
        graph = rc.discover(data, "var")
    np.testing.assert_allclose(graph.scores, rc.discover(rc.read(frame, keep="all"), "var").scores)


def test_a_fit_of_a_frame_says_so():
    frame, gaps = filled("two steps in three")
    with pytest.warns(rc.DataWarning, match="straight lines in 'b'"):
        graph = rc.discover(frame, max_lag=1)
    np.testing.assert_allclose(graph.scores, rc.discover(frame.mask(gaps), max_lag=1).scores)
