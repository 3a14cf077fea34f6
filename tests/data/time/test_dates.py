"""Spellings of time."""

import numpy as np
import pandas as pd
import pytest

import retimecausal as rc
from retimecausal.data import Step


def table(times, name="time"):
    return pd.DataFrame({name: times, "x": np.sin(range(len(times))), "y": range(len(times))})


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S.%f",
        "%Y/%m/%d %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M %p",
        "%d.%m.%Y %H.%M",
        "%d-%m-%Y, %H:%M",
        "%d %b %Y %H:%M",
        "%d-%b-%y %H:%M",
        "%B %d, %Y %I:%M %p",
        "%a, %d %b %Y %H:%M:%S",
        "%Y%m%dT%H%M%S",
        "%Y%m%d%H",
        "%Y%m%d%H%M%S",
    ],
)
def test_spelling_of_a_date(spelling, clean):
    data = rc.read(table(clean.index.strftime(spelling)))
    assert list(data.index) == list(clean.index)


@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
def test_epoch_times(per_second, clean, saved):
    seconds = (clean.index - pd.Timestamp(0)) // pd.Timedelta(seconds=1)
    data = rc.read(saved(table(seconds * per_second, "when").to_csv(index=False)))
    assert list(data.index) == list(clean.index.tz_localize("UTC"))


def test_serial_dates_of_a_spreadsheet():
    data = rc.read(table((45292 + np.arange(48) / 24).round(6), "Date"))
    assert (data.index[0], data.step) == (pd.Timestamp("2024-01-01"), Step(1, "h"))


@pytest.mark.parametrize(
    "parts",
    [
        {"Date": "%d.%m.%Y", "Time": "%H:%M"},
        {"date": "%Y-%m-%d", "hour": "%H"},
        {"Year": "%Y", "Month": "%B", "Day": "%d", "Hour": "%H"},
        {"year": "%Y", "month": "%m", "day": "%d", "hour": "%H"},
    ],
)
def test_a_time_in_several_columns(parts, clean):
    data = rc.read(
        clean.assign(**{k: clean.index.strftime(v) for k, v in parts.items()}).reset_index(
            drop=True
        )
    )
    assert (list(data.index), data.names) == (list(clean.index), tuple(clean.columns))


@pytest.mark.parametrize(
    ("part", "count", "step"),
    [("quarter", 4, "3 months"), ("week", 52, "1 week"), ("doy", 365, "1 day")],
)
def test_a_year_and_a_part_of_it(part, count, step):
    frame = table(np.repeat([2021, 2022], count), "year").assign(
        **{part: [*range(1, count + 1)] * 2}
    )
    data = rc.read(frame)
    assert (str(data.step), data.lengths, data.names) == (step, (2 * count,), ("x", "y"))


@pytest.mark.parametrize(
    ("cells", "step"),
    [
        (["2023-11", "2023-12", "2024-01", "2024-03"], "1 month"),
        (["Nov-23", "Dec-23", "Jan-24", "Mar-24"], "1 month"),
        (["November 2023", "December 2023", "January 2024", "March 2024"], "1 month"),
        (["11/2023", "12/2023", "1/2024", "3/2024"], "1 month"),
        (["2023M11", "2023M12", "2024M01", "2024M03"], "1 month"),
        ([202311, 202312, 202401, 202403], "1 month"),
        (["2023-11-30", "2023-12-31", "2024-01-31", "2024-03-31"], "1 month"),
        (["2023-Q3", "2023-Q4", "2024-Q1", "2024-Q3"], "3 months"),
        (["2019-07-01", "2020-07-01", "2021-07-01", "2023-07-01"], "1 year"),
        (["2023-W51", "2023-W52", "2024-W01", "2024-W03"], "1 week"),
        (["2024-01-01 22:00", "2024-01-01 23:00", "2024-01-01 24:00", "2024-01-02 02:00"], "1 h"),
        (["23:58", "23:59", "00:00", "00:02"], "1 min"),
    ],
)
def test_three_steps_and_one_after_a_gap(cells, step):
    data = rc.read(table(cells))
    assert str(data.step) == step
    np.testing.assert_array_equal(data.values[:, 1], [0, 1, 2, np.nan, 3])


def test_day_or_month_first_must_be_told_where_no_date_shows_it():
    frame = table([f"{k:02}/02/2024" for k in range(1, 11)])
    with pytest.raises(rc.InputError, match=r"'01/02/2024'.*--day-first or --month-first"):
        rc.read(frame)
    assert rc.read(frame, day_first=True).step == Step(1, "day")
    assert rc.read(frame, day_first=False).step == Step(1, "month")


@pytest.mark.parametrize("cell", ["2024-13-05", "2024-02-30", "soon", "2024-01-05 10:00+01:00"])
def test_a_bad_date_is_reported_with_its_row(cell):
    with pytest.raises(rc.InputError, match="row 4, column 'time'"):
        rc.read(table([f"2024-01-0{k}" for k in range(1, 5)] + [cell]))


def test_rows_without_a_time_are_reported():
    with pytest.warns(rc.DataWarning, match="1 row without a time"):
        assert len(rc.read(table(["2024-01-01", "", "2024-01-02", "2024-01-03"])).values) == 3


@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
@pytest.mark.parametrize("order", [1, -1])
def test_local_times_in_a_named_zone(start, order):
    true = pd.date_range(start, periods=200, freq="15min", tz="Europe/Berlin")
    data = rc.read(table(true.tz_localize(None))[::order], timezone="Europe/Berlin")
    assert list(data.index) == list(true)
    assert data.values[:, 1].tolist() == list(range(200))


def test_local_times_that_cannot_be_ordered():
    local = pd.date_range("2024-10-26", periods=60, freq="h", tz="Europe/Berlin").tz_localize(None)
    with pytest.raises(rc.InputError, match="ambiguous"):
        rc.read(table(local).sample(frac=1, random_state=0), timezone="Europe/Berlin")
    with pytest.raises(rc.InputError, match="does not exist"):
        rc.read(table(pd.date_range("2024-03-31", periods=9, freq="h")), timezone="Europe/Berlin")
    with pytest.raises(rc.InputError, match="did you mean 'Europe/Berlin'"):
        rc.read(table(local), timezone="Europe/Berlim")


@pytest.mark.parametrize("as_text", [False, True])
@pytest.mark.parametrize(("freq", "step"), [("D", "1 day"), ("MS", "1 month")])
def test_local_midnights_stay_a_step_apart(freq, step, as_text):
    midnights = pd.date_range("2024-01-01", periods=330, freq=freq, tz="Europe/Berlin")
    data = rc.read(table(midnights.astype(str) if as_text else midnights))
    assert (str(data.step), data.lengths, data.has_gaps) == (step, (330,), False)


HALF_HOURS = pd.date_range("2024-01-01", periods=144, freq="30min")
PACKED = HALF_HOURS.hour * 100 + HALF_HOURS.minute


@pytest.mark.parametrize(
    "parts",
    [
        {"time": PACKED},
        {"Hour": HALF_HOURS.strftime("%H%M")},
        {"hour": HALF_HOURS.hour, "minute": HALF_HOURS.minute},
    ],
)
def test_a_time_of_day_in_digits_beside_the_date(parts):
    data = rc.read(table(HALF_HOURS.strftime("%Y-%m-%d"), "date").assign(**parts))
    assert (data.names, list(data.index)) == (("x", "y"), list(HALF_HOURS))


def test_quarters_by_name_beside_the_year():
    frame = table(2000 + np.arange(12) // 4, "year").assign(quarter=["Q1", "Q2", "Q3", "Q4"] * 3)
    assert list(rc.read(frame).index) == list(pd.date_range("2000", periods=12, freq="QS"))


@pytest.mark.parametrize(
    ("times", "gap"),
    [(HALF_HOURS.astype(str), "-999"), (1_700_000_000 + 1800.0 * np.arange(144), np.nan)],
)
def test_a_gap_among_the_times_costs_its_row_alone(times, gap):
    frame = table(times, "when")
    frame.loc[5, "when"] = gap
    with pytest.warns(rc.DataWarning, match="1 row without a time"):
        data = rc.read(frame, na=-999)
    assert (data.names, data.lengths, data.step) == (("x", "y"), (144,), Step(30, "min"))


def test_a_year_of_two_digits_may_come_first():
    frame = table([f"21-03-{day:02}" for day in range(1, 29)])
    with pytest.raises(rc.InputError, match="--day-first or --year-first"):
        rc.read(frame)
    assert rc.read(frame, year_first=True).index[1] == pd.Timestamp("2021-03-02")
    assert rc.read(frame, day_first=True).index[1] == pd.Timestamp("2002-03-21")


@pytest.mark.parametrize(
    ("start", "periods", "freq"), [("1959", 700, "MS"), ("2001", 20, "YE"), ("2021-03", 28, "D")]
)
def test_years_of_two_digits_at_the_end(start, periods, freq):
    dates = pd.date_range(start, periods=periods, freq=freq)
    assert list(rc.read(table(dates.strftime("%d/%m/%y"))).index) == list(dates)


def test_packed_hours_may_run_to_24():
    digits = [20210300 * 100 + day * 100 + hour for day in (1, 2) for hour in range(1, 25)]
    expected = pd.date_range("2021-03-01 01:00", periods=48, freq="h")
    assert list(rc.read(table(digits, "any name")).index) == list(expected)


STEPS = np.array([0, 1, 2, 3, 4, 5, 7, 8])
HOURS = pd.Timestamp("2024-01-30 20:00") + pd.to_timedelta(STEPS, "h")
DAYS = pd.Timestamp("2023-12-28") + pd.to_timedelta(STEPS, "D")
WEEKS = pd.period_range("2024-01-01", periods=9, freq="W")[STEPS]
IN_UTC = (HOURS - pd.Timedelta(hours=1)).tz_localize("UTC")
STANDARD = {
    "UTC+01:00": (HOURS.strftime("%Y-%m-%d %H:%M:%S UTC+01:00"), IN_UTC),
    "GMT+1": (HOURS.strftime("%d/%m/%Y %H:%M GMT+1"), IN_UTC),
    "GMT-3:30": (HOURS.strftime("%d %b %Y %I:%M %p GMT-3:30"), IN_UTC + pd.Timedelta(hours=4.5)),
    "JavaScript": (HOURS.strftime("%a %b %d %Y %H:%M:%S GMT+0100 (Central European Time)"), IN_UTC),
    "basic": (HOURS.strftime("%Y%m%dT%H%M%S+0100"), IN_UTC),
    "ordinal": (DAYS.strftime("%Y-%j"), DAYS),
    "ordinal with a time": (HOURS.strftime("%Y-%jT%H:%M"), HOURS),
    "week date": (DAYS.strftime("%G-W%V-%u"), DAYS),
    "Japanese": (DAYS.strftime("%Y年%m月%d日"), DAYS),
    "interval": (HOURS.strftime("%Y-%m-%dT%H:%M+01:00/PT1H"), IN_UTC),
    "periods": (WEEKS.astype(str), WEEKS.to_timestamp()),
    "ISO duration": ([f"PT{k}M" for k in STEPS], pd.to_timedelta(STEPS, "min")),
    "pandas' duration": (
        pd.to_timedelta(5 * STEPS, "h").astype(str),
        pd.to_timedelta(5 * STEPS, "h"),
    ),
    "1990:01": (
        [f"1990:{k + 1:02}" for k in STEPS],
        pd.date_range("1990", periods=9, freq="MS")[STEPS],
    ),
    "1990:1": (
        [f"{1990 + k // 4}:{k % 4 + 1}" for k in STEPS],
        pd.date_range("1990", periods=9, freq="QS")[STEPS],
    ),
    "Day 1": ([f"Day {k}" for k in STEPS], STEPS),
}


@pytest.mark.parametrize("kind", STANDARD)
def test_standard_forms_keep_their_absent_row(kind, saved):
    cells, times = STANDARD[kind]
    data = rc.read(saved(table(cells, "day").to_csv(index=False)))
    assert data.lengths == (9,)
    assert list(data.index[STEPS]) == list(times)


def test_a_leap_second_is_the_start_of_the_next_minute():
    data = rc.read(table([f"2016-12-31T23:59:{second}Z" for second in (57, 58, 59, 60)]))
    assert data.index[-1] == pd.Timestamp("2017-01-01", tz="UTC")


@pytest.mark.parametrize("zone", ["Europe/London", "Asia/Tokyo", "America/New_York"])
def test_local_midnights_keep_their_day(zone, saved):
    days = pd.bdate_range("2024-01-01", periods=100)
    frame = table(days.tz_localize(zone))
    arrow = frame.convert_dtypes(dtype_backend="pyarrow")
    for form in (saved(frame.to_csv(index=False)), frame.astype({"time": str}), arrow):
        data = rc.read(form)
        assert (str(data.step), list(data.index.date)) == ("1 working day", list(days.date))


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("fecha", [f"{day} de enero de 2024" for day in (1, 2, 3, 5, 6, 7)]),
        ("period", [f"FY{year}/H{half}" for year in (21, 22, 24) for half in (1, 2)]),
        ("day", list(pd.date_range("2024", periods=40).delete(17).day_name())),
    ],
)
def test_a_time_that_cannot_be_read_is_never_dropped(name, cells):
    with pytest.raises(rc.InputError, match=rf"column '{name}'.*looks like the time.*--time none"):
        rc.read(table(cells, name))
    assert rc.read(table(cells, name), time="none").lengths == (len(cells),)
