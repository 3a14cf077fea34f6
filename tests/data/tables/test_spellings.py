"""Exports of the usual kinds, in spellings and orders other than those of the sample files."""

import numpy as np
import pandas as pd
import pytest

import retimecausal as rc
from retimecausal.data import Step

N = 60
VALUES = pd.DataFrame(np.random.default_rng(102).normal(5, 2, (N, 2)).round(2), columns=["a", "b"])
HOURS = pd.date_range("2019-12-30", periods=N, freq="h")
MONTHS = pd.date_range("2005-01-01", periods=N, freq="MS")
YEARS = np.arange(1961, 1961 + N)


def text(sep=",", **leading):
    return pd.concat([pd.DataFrame(leading), VALUES], axis=1).to_csv(index=False, sep=sep)


def assert_reads(path, times):
    data = rc.read(path)
    assert data.names == ("a", "b")
    np.testing.assert_array_equal(data.values, VALUES)
    assert list(data.index) == list(times)


def grouped(numbers, mark):
    return [f"{number:,}".replace(",", mark) for number in numbers]


@pytest.mark.parametrize("mark", [".", ",", " ", "'"])
@pytest.mark.parametrize("name", ["year", "Ejercicio"])
def test_years_with_a_thousands_mark(saved, name, mark):
    assert_reads(saved(text(";", **{name: grouped(YEARS, mark)})), YEARS)


def test_such_years_across_the_top(saved):
    across = VALUES.T.set_axis(grouped(YEARS, "."), axis=1).rename_axis("indicator")
    assert_reads(saved(across.to_csv()), YEARS)


def test_such_years_put_the_other_dots_in_doubt(saved):
    sales = 900 + 17 * np.arange(N) ** 2 % 1013
    table = pd.DataFrame({"year": grouped(YEARS, "."), "sales": grouped(sales, ".")})
    path = saved(table.to_csv(index=False, sep=";"))
    with pytest.raises(rc.InputError, match=r"may mark thousands too.*--decimal"):
        rc.read(path)
    np.testing.assert_array_equal(rc.read(path, decimal=",").values[:, 0], sales)


def test_milliseconds_and_readings_are_no_years(saved):
    assert rc.read(saved(text(t=YEARS / 1000))).step == Step(0.001)
    level = np.random.default_rng(103).permutation(YEARS) / 1000
    np.testing.assert_array_equal(rc.read(saved(text(level=level))).values[:, 0], level)


@pytest.mark.parametrize(
    ("sep", "form"), [(" ", "{},,"), (" ", "{};"), (";", "{},"), (",", '"{}"'), (",", '"{}";;')]
)
def test_lines_that_a_spreadsheet_did_not_split(saved, sep, form):
    lines = text(sep, year=YEARS).splitlines()
    assert_reads(saved("\r\n".join(map(form.format, lines))), YEARS)


def test_such_lines_below_a_comment_with_commas(saved):
    lines = ["# columns are rain, flow and temp", *text(" ").splitlines()[1:]]
    data = rc.read(saved("".join(f"{line},\n" for line in lines)))
    np.testing.assert_array_equal(data.values, VALUES)


def test_a_quoted_column_of_numbers_stays_one(saved):
    data = rc.read(saved("".join(f'"1 {200 + row**2 % 77},5"\n' for row in range(N))))
    assert data.values[:2].tolist() == [[1200.5], [1201.5]]


ENDS = HOURS + pd.Timedelta(hours=1)
TIMES = {
    "a clock with dots": (
        HOURS,
        {"Date": HOURS.strftime("%d/%m/%Y"), "Time": HOURS.strftime("%H.%M.%S")},
    ),
    "intervals": (
        HOURS,
        {"MTU": HOURS.strftime("%d.%m.%Y %H:%M - ") + ENDS.strftime("%d.%m.%Y %H:%M")},
    ),
    "2005M1": (MONTHS, {"obs": [f"{month.year}M{month.month}" for month in MONTHS]}),
    "2005 JAN": (MONTHS, {"obs": MONTHS.strftime("%Y %b").str.upper()}),
    "M01": (MONTHS, {"Year": MONTHS.year, "Period": MONTHS.strftime("M%m")}),
}
for heading in ("decimal date", "decimal"):
    fraction = np.round(MONTHS.year + (MONTHS.month - 0.5) / 12, 4)
    TIMES[heading] = MONTHS, {"year": MONTHS.year, "month": MONTHS.month, heading: fraction}


@pytest.mark.parametrize("kind", TIMES)
def test_times(saved, kind):
    times, columns = TIMES[kind]
    assert_reads(saved(text(**columns)), times)


def test_a_long_table_with_a_mean_and_its_spread(saved):
    long = VALUES.assign(date=MONTHS).melt("date", var_name="parameter", value_name="mean")
    long.insert(2, "sd", long["mean"] ** 2 / 50)
    assert_reads(saved(long.to_csv(index=False)), MONTHS)


def test_a_long_table_is_warned_of_a_skipped_hour():
    local = pd.date_range("2021-03-27", periods=N, freq="h", tz="Europe/Berlin").tz_localize(None)
    with pytest.warns(rc.DataWarning, match="clock change"):
        rc.read(VALUES.assign(time=local).melt("time").sample(frac=1, random_state=0))


def test_a_severity_is_not_the_kind_of_an_event():
    rng = np.random.default_rng(104)
    log = {
        "raised": HOURS[0] + pd.to_timedelta(np.sort(rng.integers(0, 86_400, 300)), "s"),
        "severity": rng.choice(["high", "low"], 300),
        "what": rng.choice(["door", "fan", "pump"], 300),
    }
    assert rc.read(pd.DataFrame(log)).names == ("door", "fan", "pump")


def test_several_of_xarrays_objects():
    xarray = pytest.importorskip("xarray")
    whole = xarray.Dataset.from_dataframe(VALUES.set_axis(HOURS.rename("time")))
    halves = [whole.isel(time=slice(20)), whole.isel(time=slice(20, None))]
    forms = [
        (halves, (20, 40)),
        ({"early": halves[0].to_array(), "late": halves[1].to_array()}, (20, 40)),
        ([whole["a"], whole["b"]], (N,)),
        ({"a": whole["a"].rename(None), "b": whole["b"].rename(None)}, (N,)),
    ]
    for form, lengths in forms:
        data = rc.read(form)
        assert (data.names, data.lengths, data.step) == (("a", "b"), lengths, Step(1, "h"))
        np.testing.assert_array_equal(data.values, VALUES)
