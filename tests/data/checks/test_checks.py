"""The checks before a fit, and the removal of trends and seasons."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.signal import detrend, lfilter

import retimecausal as rc
from retimecausal.data import TimeSeries, as_series, screen


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def warnings_for(data, max_lag=2):
    return " ".join(screen(as_series(data), max_lag).warnings)


@pytest.mark.parametrize("seed", range(20))
def test_testable_pairs_match_a_search_of_all_cells(seed):
    rng = np.random.default_rng(seed)
    values = np.where(rng.random((240, 4)) < 0.05, noise(240, 4), np.nan)
    data, max_lag = TimeSeries(values, [4] * 60), seed % 3 + 1
    expected = np.eye(4, dtype=bool)
    for series in data.series:
        for (s, i), (t, j) in product(np.argwhere(~np.isnan(series)), repeat=2):
            expected[i, j] |= abs(s - t) <= max_lag
    found = screen(data, max_lag)
    np.testing.assert_array_equal(found.testable, expected & np.outer(found.usable, found.usable))


@pytest.mark.parametrize("shape", [(1, 60), (1, 200), (1, 2000), (50, 40)])
@pytest.mark.parametrize("missing", [0, 0.6])
def test_persistence_is_neither_trend_nor_season(shape, missing):
    for seed in range(10):
        values = lfilter([1], [1, -0.9], noise(*shape, 10, seed=seed), axis=1)
        values[np.random.default_rng(seed).random(values.shape) < missing] = np.nan
        assert "strong " not in warnings_for(values).replace("strong links", "")


def test_of_two_copies_the_better_observed_stays():
    values = noise(200, 3)
    values[:, 2] = (32 - 1.8 * values[:, 0]).round(3)
    values[::3, 0] = np.nan
    found = screen(TimeSeries(values), 2)
    assert found.usable.tolist() == [False, True, True]
    assert "'x0' and 'x2' cannot be told apart" in found.warnings[0]


def test_a_steep_common_trend_makes_no_copies():
    found = screen(TimeSeries(noise(3000, 2) + np.arange(3000)[:, None]), 2)
    assert found.usable.all()
    assert [("--remove-trend" in warning) for warning in found.warnings] == [True]


def test_a_column_with_a_handful_of_readings_is_left_out():
    values = noise(100, 3)
    values[3:, 1] = np.nan
    assert "fewer than 5 times: 'x1'" in warnings_for(values)


def test_an_undeclared_code_for_gaps_is_noticed():
    values = noise(100, 3) * [1, 1, 400]
    values[::9, 1:] = -999
    assert "-999 in 'x1' looks like a code" in warnings_for(values)


@pytest.mark.parametrize(
    ("values", "max_lag", "message"),
    [
        (noise(4, 2), 1, "too short"),
        (np.ones((50, 2)), 1, "no column can be used"),
        (np.zeros((500, 2001)), 1, "limit of 2,000"),
        (noise(50, 2), 10**9, "limit of 1,000 lags"),
    ],
)
def test_data_that_no_fit_can_use(values, max_lag, message):
    with pytest.raises(rc.InputError, match=message):
        screen(TimeSeries(values), max_lag)


def test_an_array_past_the_limit_is_refused_uncopied():
    with pytest.raises(rc.InputError, match="limit"):
        as_series(np.broadcast_to(0.0, (10**10, 20)))


def test_trend_removal_is_scipys_in_each_series():
    values = noise(2, 100, 3) + np.arange(100)[:, None] * noise(2, 1, 3)
    expected = detrend(values, axis=1) + values.mean(axis=1, keepdims=True)
    np.testing.assert_allclose(rc.read(values, remove_trend=True).series, expected, atol=1e-9)


def test_season_removal_is_the_departure_from_each_hours_mean():
    index = pd.date_range("2024-01-01", periods=24 * 200, freq="h")
    frame = pd.DataFrame(noise(len(index), 2) + 3 * noise(24, 2, seed=1)[index.hour], index)
    expected = frame - frame.groupby(index.hour).transform("mean") + frame.mean()
    np.testing.assert_allclose(rc.read(frame, remove_season="1d").values, expected, atol=0.01)


@pytest.mark.parametrize("period", [7, 24, 31.4])
def test_a_cycle_is_found_without_timestamps(period):
    values = noise(1000, 3) + 2 * np.sin(2 * np.pi * np.arange(1000) / period)[:, None] * [1, 1, 0]
    values[noise(1000, 3, seed=1) > 0.5] = np.nan
    assert f"'x0' and 'x1' share a strong seasonal cycle of {int(period)}" in warnings_for(values)
    assert np.nanstd(rc.read(values, remove_season="auto").values) == pytest.approx(1, abs=0.06)


def test_a_season_keeps_its_phase_across_a_long_gap():
    index = pd.date_range("2024-01-01", periods=600, freq="h").delete(slice(150, 427))
    cycle = 5 * np.sin(2 * np.pi * index.hour.to_numpy() / 24)[:, None]
    data = rc.read(pd.DataFrame(noise(len(index), 2) + cycle, index), remove_season="1d")
    assert len(data.lengths) == 2
    assert data.values.std() < 1.05


def test_removal_makes_no_signal_of_a_constant_or_an_exact_line():
    values = np.column_stack([noise(100), np.full(100, 0.1), np.arange(100) / 7])
    assert screen(rc.read(values, remove_trend=True), 1).usable.tolist() == [True, False, False]
    assert not screen(rc.read(values, remove_season=10), 1).usable[1]


def test_a_season_longer_than_the_data():
    with pytest.raises(rc.InputError, match="cannot remove a season of 1 year"):
        rc.read(noise(100, 2), step="1d", remove_season="1y")


def test_readings_that_mostly_repeat_are_named():
    values = np.random.default_rng(0).standard_normal((400, 2))
    values[:, 1] = np.repeat(values[:100, 1], 4)
    (warning,) = screen(TimeSeries(values, names=["fast", "slow"]), 2).warnings
    assert warning.startswith("Most readings repeat the one before in 'slow'.")
