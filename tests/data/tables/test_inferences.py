"""What is inferred about a table is noted, can be overruled, and spares what is plainly data."""

import numpy as np
import pandas as pd
import pytest

import retimecausal as rc
from retimecausal.data import Step

N = 240
ROWS = np.arange(N)
DAYS = pd.date_range("2021-03-01", periods=N)
RNG = np.random.default_rng(100)
NOISE = RNG.standard_normal(N)


def table(**leading):
    values = np.random.default_rng(101).standard_normal((N, 2)).round(2)
    return pd.DataFrame({**leading, "x": values[:, 0], "y": values[:, 1]})


def noted(data, text):
    return any(text in note for note in data.notes)


READINGS = {
    "zeros far below": np.where(ROWS % 3, 1000 + NOISE, 0),
    "standby power": np.where(ROWS % 3, 1000 + NOISE, 5),
    "a ceiling": np.minimum(95 + 5 * NOISE, 99).round(),
    "a valve that opens fully": np.where(ROWS % 5, 25 + 5 * NOISE, 100),
    "a floor": np.maximum(2 * NOISE, -2),
    "three states": RNG.integers(-1, 2, N),
    "heavy tails": RNG.standard_t(2, N).round(),
    "one spike": np.where(ROWS == 9, 500, NOISE),
    "levels like years": 1900 + RNG.integers(-1, 2, N).cumsum(),
    "pressures like dates": (101_215 + 4 * NOISE).round(),
    "numbers like clock times": RNG.integers(0, 10, N) * 100 + RNG.integers(0, 60, N),
}


@pytest.mark.parametrize("kind", READINGS)
def test_readings_stay_readings(kind):
    frame = table(v=READINGS[kind])
    np.testing.assert_array_equal(rc.read(frame).values, frame)


@pytest.mark.parametrize("name", ["min", "mm", "hr", "q", "age"])
def test_a_panels_measurements_with_the_names_of_parts(name):
    values = {"hr": RNG.integers(50, 90, N), "age": ROWS % 20 + ROWS // 20}
    when = {"date": np.tile(DAYS[:20], 12)} if name == "hr" else {"year": 2000 + ROWS % 20}
    frame = table(id=ROWS // 20, **when, **{name: values.get(name, RNG.integers(1, 5, N))})
    data = rc.read(frame)
    assert (data.names, data.lengths) == ((name, "x", "y"), (20,) * 12)


def test_codes_are_noted_and_can_be_readings():
    frame = table(
        two=np.select([ROWS % 9 == 0, ROWS % 9 == 1], [-9999, -8888], NOISE),
        wide=np.where(ROWS == 7, -9999, 1500 * NOISE),
        dead=-9999,
    )
    data = rc.read(frame)
    assert (~data.observed).sum(axis=0).tolist() == [54, 1, N, 0, 0]
    assert noted(data, "--not-na -8888")
    assert (~rc.read(frame, not_na=-9999).observed).sum() == 27
    np.testing.assert_array_equal(rc.read(frame, not_na="all").values, frame)
    with pytest.raises(rc.InputError, match="numbers or 'all'"):
        rc.read(frame, not_na="some")


def test_a_holiday_is_a_gap_and_a_weekend_is_not():
    days = pd.bdate_range("2021-03-01", periods=N)
    frame = table(date=days).drop([25, 100])
    data = rc.read(frame)
    assert list(data.index) == list(days)
    assert np.flatnonzero(~data.observed[:, 0]).tolist() == [25, 100]
    assert noted(data, "--step 1d")
    assert list(rc.read(frame, step="1d").index) == list(pd.date_range(days[0], days[-1]))
    assert rc.read(frame[:8], step=data.step).lengths == (8,)


def test_other_weekends_blank_weekends_and_lost_days():
    frame = table(date=DAYS)
    assert not rc.read(frame[~DAYS.day_of_week.isin([4, 5])]).has_gaps
    frame.loc[DAYS.day_of_week > 4, ["x", "y"]] = np.nan
    assert not rc.read(frame).has_gaps
    frame.loc[5, "x"] = 1.0
    assert rc.read(frame).step == Step(1, "day")


def test_a_week_of_working_days_is_a_season_of_five():
    frame = table(date=pd.bdate_range("2021-03-01", periods=N)).set_index("date")
    weekly = frame.add(np.array([9, 0, 3, -7, 1])[ROWS % 5], axis="index")
    assert rc.read(weekly, remove_season="1w").values.std() < 1.5


def test_counters_are_left_out_unless_asked_for():
    frame = table(date=DAYS, Satz=ROWS + 5000, RECORD=ROWS % 200)
    assert rc.read(frame).names == ("x", "y")
    assert rc.read(frame, columns=["Satz", "x"]).names == ("Satz", "x")


def test_two_words_are_zero_and_one():
    on = NOISE > 0.5
    frame = table(date=DAYS, pump=np.where(on, "ON", "off"), door=np.where(on, "zu", "auf"))
    frame.loc[3, "pump"] = "NA"
    data = rc.read(frame.assign(season=np.where(ROWS < 100, "spring", "summer")))
    assert data.names == ("pump", "door", "x", "y")
    np.testing.assert_array_equal(data.values[:, :2].T, [np.where(ROWS == 3, np.nan, on), on])
    assert noted(data, "'auf' is 0 and 'zu' is 1")
    assert rc.read(frame[["date", "door", "x"]]).names == ("door", "x")


SECONDS = np.sort(RNG.integers(0, 60_000, N))
LOG = pd.DataFrame(
    {"when": DAYS[0] + pd.to_timedelta(SECONDS, "s"), "what": RNG.choice(["door", "fan"], N)}
)


@pytest.mark.parametrize(
    "log",
    [
        LOG,
        LOG[::-1].assign(id=ROWS, text=[f"message {k}" for k in ROWS]),
        LOG.assign(n=1),
        LOG.rename(columns={"what": "alarm"}).assign(severity=RNG.integers(1, 4, N)),
    ],
)
def test_a_log_is_counted_step_by_step(log):
    data = rc.read(log, step="5min")
    expected = pd.crosstab(LOG["when"], LOG["what"]).resample("5min").sum()
    np.testing.assert_array_equal(data.values, expected)
    assert list(data.index) == list(expected.index)


def test_events_or_readings_can_be_said():
    assert rc.read(LOG.assign(n=1), events=False).has_gaps
    measured = LOG.assign(litres=NOISE)
    assert rc.read(measured).has_gaps
    assert rc.read(measured, events=True).values.sum() == N
    assert rc.read(measured, events=True, value="litres").values.sum() == pytest.approx(NOISE.sum())


def test_keys_that_nothing_tells_apart_must_be_named():
    frame = table(t=ROWS % 40, p=np.repeat([*"ab"], 120), q=np.tile(np.repeat([*"uvw"], 40), 2))
    frame = frame.drop(columns="y")
    with pytest.raises(rc.InputError, match=r"'p' and 'q'.*--variable"):
        rc.read(frame)
    assert rc.read(frame, variable="q").names == ("u", "v", "w")
    assert rc.read(frame, variable="p,q").names == ("a u", "a v", "a w", "b u", "b v", "b w")


def test_loggers_a_few_seconds_apart_are_separate_series():
    hours = pd.date_range("2021-03-01", periods=120, freq="h")
    frame = table(box=np.repeat([*"AB"], 120), time=hours.append(hours + pd.Timedelta(seconds=7)))
    for form in (frame, frame.melt(["box", "time"])):
        np.testing.assert_array_equal(rc.read(form).values, frame[["x", "y"]])


def test_roles_in_several_columns_can_be_named():
    frame = table(a=DAYS.year, b=DAYS.month, c=DAYS.day).sample(frac=1, random_state=0)
    assert list(rc.read(frame, time="a,b,c").index) == list(DAYS)
    with pytest.raises(rc.InputError, match="do not make a time"):
        rc.read(frame, time=["a", "x"])
    diary = table(p=ROWS // 60, day=ROWS // 6 % 10, beep=ROWS % 6)
    assert rc.read(diary, time="day", id=["p", "beep"]).lengths == (10,) * 24


def test_periods_across_the_top_can_be_variables():
    frame = pd.DataFrame(RNG.standard_normal((30, 5)), columns=range(2001, 2006))
    assert rc.read(frame.assign(date=DAYS[:30]).set_index("date")).n_variables == 5
    labelled = frame.set_axis([f"item {k}" for k in range(30)])
    assert (rc.read(labelled).n_variables, rc.read(labelled, time="none").n_variables) == (30, 5)


def test_a_year_in_each_row_and_months_across():
    months = pd.date_range("1950", periods=N, freq="MS")
    frame = pd.DataFrame(NOISE.reshape(20, 12), columns=months[:12].strftime("%b"))
    data = rc.read(frame.assign(Year=range(1950, 1970), Annual=frame.mean(axis=1)))
    assert (list(data.index), list(data.values[:, 0])) == (list(months), list(NOISE))


@pytest.mark.parametrize("backend", ["numpy_nullable", "pyarrow"])
def test_gaps_in_pandas_other_types(backend):
    frame = table(date=DAYS, k=RNG.integers(0, 9, N)).set_index("date").mask(lambda f: f.abs() < 1)
    np.testing.assert_array_equal(
        rc.read(frame.convert_dtypes(dtype_backend=backend)).values, frame
    )


def test_parts_of_the_date_are_known_by_their_values():
    parts = {"m0": DAYS.month - 1, "wt": (DAYS.day_of_week + 1) % 7, "season": DAYS.quarter % 4}
    frame = table(
        date=DAYS, **parts, policy=(ROWS > 91) * 1, sleep=NOISE, sleep_quality=ROWS**2 % 5
    )
    assert rc.read(frame).names == ("policy", "sleep", "sleep_quality", "x", "y")


def test_many_empty_columns_hide_no_measurement():
    frame = table(date=DAYS, kind=RNG.choice([*"abc"], N), **{f"e{j}": np.nan for j in range(60)})
    assert rc.read(frame).names[-2:] == ("x", "y")
