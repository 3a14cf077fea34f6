"""Irregular times, checked against the steps that they were drawn from."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import retimecausal as rc
from retimecausal.data import Step

START = pd.Timestamp("2024-01-08")


def readings(seconds, values):
    return pd.DataFrame({"time": START + pd.to_timedelta(seconds, "s"), "x": values, "y": 1.0})


def long_table(periods, jitter, rng, steps=600):
    """Each variable reads the number of the minute that it was meant for."""
    parts = []
    for name, period in periods.items():
        minutes = np.arange(0, steps, period)
        part = readings(60 * (minutes + rng.uniform(-jitter, jitter, len(minutes))), minutes)
        parts.append(part.assign(variable=name, value=minutes)[["time", "variable", "value"]])
    return pd.concat(parts, ignore_index=True)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    seconds=st.sampled_from([0.1, 1, 5, 60, 900, 3600, 86_400]),
    jitter=st.sampled_from([0, 0.01, 0.1, 0.2]),
    lost=st.sampled_from([0, 0.3, 0.6]),
    phase=st.floats(0, 1),
    seed=st.integers(0, 1000),
)
def test_each_reading_lands_on_its_own_step(seconds, jitter, lost, phase, seed):
    rng = np.random.default_rng(seed)
    steps = np.flatnonzero(rng.random(400) >= lost)
    times = seconds * (steps + phase + rng.uniform(-jitter, jitter, len(steps)))
    data = rc.read(readings(times, steps).sample(frac=1, random_state=seed))
    assert np.flatnonzero(data.observed[:, 0]).tolist() == (steps - steps[0]).tolist()
    assert data.values[data.observed[:, 0], 0].tolist() == steps.tolist()


def test_a_drifting_clock_loses_no_step():
    gaps = 1.02 + np.random.default_rng(0).normal(0, 0.05, 1000)
    data = rc.read(readings(60 * gaps.cumsum(), range(1000)))
    assert (data.step, data.values[:, 0].tolist()) == (Step(1, "min"), list(range(1000)))


@pytest.mark.parametrize("jitter", [0, 0.15])
@pytest.mark.parametrize("periods", [(1, 2, 5), (2, 3), (1, 1, 60)])
def test_variables_at_different_rates_stay_in_step(periods, jitter):
    table = long_table(dict(zip("abc", periods, strict=False)), jitter, np.random.default_rng(0))
    data = rc.read(table)
    assert data.step == Step(1, "min")
    assert data.observed.sum() == len(table)
    assert np.nanmax(np.abs(data.values - np.arange(len(data.values))[:, None])) == 0


def test_a_join_of_jittered_sensors_reads_like_their_long_table():
    table = long_table({"a": 1, "b": 2, "c": 5}, 0.1, np.random.default_rng(0))
    table["time"] = table["time"].dt.round("s")
    wide = table.pivot_table(index="time", columns="variable", values="value")
    np.testing.assert_array_equal(rc.read(wide).values, rc.read(table).values)


def test_one_fast_variable_is_averaged_to_the_rate_of_the_rest():
    data = rc.read(long_table({"a": 1, "b": 60, "c": 60}, 0, np.random.default_rng(0), 6000))
    assert data.step == Step(1, "h")
    assert any("merged by taking the mean" in note for note in data.notes)


@pytest.mark.parametrize(("mean", "step"), [(22, "15 s"), (90, "1 min")])
def test_times_with_no_rhythm_get_a_step_near_their_median_gap(mean, step):
    seconds = np.random.default_rng(0).exponential(mean, 2000).cumsum().round()
    assert str(rc.read(readings(seconds, seconds)).step) == step


def test_a_few_extra_readings_set_no_step():
    seconds = np.r_[np.arange(500) * 60, np.arange(0, 500, 15) * 60 + 10]
    data = rc.read(readings(seconds, seconds // 60))
    assert data.values[:, 0].tolist() == list(range(500))


@pytest.mark.parametrize(
    ("step", "rule"), [("6h", "6h"), ("1d", "D"), ("1month", "MS"), ("1y", "YS")]
)
def test_a_coarser_step_is_the_mean_that_pandas_takes(step, rule):
    index = pd.date_range("2022-11-17 05:00", periods=9000, freq="2h")
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(9000, 2)), index, ["x", "y"])
    frame = frame.mask(frame > 1)
    data, expected = rc.read(frame, step=step), frame.resample(rule).mean()
    np.testing.assert_allclose(data.values, expected.to_numpy())
    assert list(data.index) == list(expected.index)


def test_last_working_days_are_monthly():
    index = pd.date_range("2000-01-01", periods=300, freq="BME")
    data = rc.read(pd.DataFrame({"x": range(300), "y": 1.0}, index))
    assert (data.step, data.lengths, data.has_gaps) == (Step(1, "month"), (300,), False)


def test_four_weeks_are_not_a_month():
    index = pd.date_range("2000-01-03", periods=60, freq="28D")
    assert rc.read(pd.DataFrame({"x": range(60), "y": 1.0}, index)).step == Step(4, "week")


def test_numeric_times_and_their_unit():
    frame = pd.DataFrame({"time [s]": np.arange(100) * 0.1, "x": range(100), "y": 1.0})
    assert rc.read(frame).step == Step(100, "ms")
    assert rc.read(frame, step="1s").values[:2, 0].tolist() == [4.5, 14.5]
    plain = frame.rename(columns={"time [s]": "t"})
    assert (rc.read(plain).step, rc.read(plain, step=0.5).lengths) == (Step(0.1), (20,))
    with pytest.raises(rc.InputError, match="plain numbers"):
        rc.read(plain, step="1s")


def test_averaging_keeps_a_constant_constant():
    frame = readings(np.sort(np.random.default_rng(0).uniform(0, 600, 900)), 0.1)
    assert set(rc.read(frame, step="10s").values[:, 0]) == {0.1}


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("1ms", "limit of 200,000,000 cells"),
        ("1min", "nearly all of them empty"),
        ("15", "needs a unit"),
        ("0h", "cannot read"),
        ("often", "cannot read"),
    ],
)
def test_a_step_that_cannot_be_meant(step, message):
    with pytest.raises(rc.InputError, match=message):
        rc.read(readings(np.arange(500) * 86_400, 1.0), step=step)
