"""Columns that follow from others are named and left out, and no others are."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import retimecausal as rc
from retimecausal.api import Loader, create
from retimecausal.data import TimeSeries, screen

NAMES = ["rain", "flow", "temp", "wind"]


def river(seed, steps=400):
    """Positive, persistent variables, of which rain drives flow two steps later."""
    noise = np.random.default_rng(seed).standard_normal((steps, 4))
    values = lfilter([1], [1, -0.6], noise, axis=0)
    values[2:, 1] += lfilter([0.6], [1, -0.6], values[:-2, 0])
    return pd.DataFrame(values + np.array([10, 20, 8, 15]), columns=NAMES)


def findings(data):
    found = screen(data if isinstance(data, TimeSeries) else rc.read(data), 3)
    return np.flatnonzero(~found.usable).tolist(), " ".join(found.warnings)


FORMULAS = {
    "flow + temp + wind": lambda f: f.flow + f.temp + f.wind,
    "rain - wind": lambda f: f.rain - f.wind,
    "0.5 * rain + 0.5 * temp": lambda f: (f.rain + f.temp) / 2,
    "flow[t] - flow[t-1]": lambda f: f.flow.diff(),
    "flow[t] - flow[t-12]": lambda f: f.flow.diff(12),
    "rain[t-1]": lambda f: f.rain.shift(1),
    "temp[t-7]": lambda f: f.temp.shift(7),
    "the running sum of rain": lambda f: f.rain.cumsum(),
    "the running sum of rain, which": lambda f: f.rain.groupby(f.index // 24).cumsum(),
    "100 * (flow[t] / flow[t-1] - 1)": lambda f: 100 * f.flow.pct_change(),
    "100 * log(flow[t] / flow[t-1])": lambda f: 100 * np.log(f.flow).diff(),
    "mean(temp[t-2] to temp[t])": lambda f: f.temp.rolling(3).mean(),
    "100 * rain / (rain + flow + temp)": lambda f: 100 * f.rain / (f.rain + f.flow + f.temp),
    "rain * temp": lambda f: f.rain * f.temp,
}


@pytest.mark.parametrize("formula", FORMULAS)
@pytest.mark.parametrize(("decimals", "missing"), [(15, 0), (2, 0), (3, 0.2)])
def test_a_formula_is_found_through_rounding_and_gaps(formula, decimals, missing):
    frame = river(decimals).assign(extra=FORMULAS[formula]).round(decimals)
    frame[1:] = frame[1:].mask(np.random.default_rng(0).random((399, 5)) < missing)
    left_out, warned = findings(frame)
    assert left_out == [4]
    assert f"extra = {formula}" in warned


@pytest.mark.parametrize("formula", [*FORMULAS][:9:2])
def test_the_derived_column_may_come_first(formula):
    frame = river(1)
    frame.insert(0, "extra", FORMULAS[formula](frame))
    assert findings(frame.astype(np.float32))[0] == [0]


def test_a_lead_and_a_weighted_index():
    frame = river(2).eval("target = rain.shift(-2)").eval("score = 0.3 * flow - 2 * wind + 4")
    left_out, warned = findings(frame)
    assert left_out == [4, 5]
    assert "target = rain[t+2]" in warned
    assert "score = 0.3 * flow - 2 * wind + 4" in warned


def test_a_total_among_many_columns_without_a_complete_row():
    rng = np.random.default_rng(3)
    values = rng.standard_normal((600, 40))
    values[:, 7] = values[:, [2, 11, 30]].sum(axis=1)
    values[rng.random(values.shape) < 0.25] = np.nan
    assert findings(values.round(2))[0] == [7]


def test_shares_alone_and_beside_their_amounts():
    amounts = river(4)
    shares = (100 * amounts.div(amounts.sum(axis=1), axis=0)).round(1).add_suffix("_pct")
    left_out, warned = findings(shares)
    assert left_out == [3]
    assert "rain_pct + flow_pct + temp_pct + wind_pct = 100" in warned
    assert findings(amounts.join(shares).assign(all=amounts.sum(axis=1)))[0] == [4, 5, 6, 7, 8]


def test_formulas_hold_within_each_series_of_a_panel():
    frame = river(5).assign(id=np.arange(400) // 8)
    frame = frame.assign(a=frame.groupby("id").flow.diff(), b=frame.groupby("id").rain.cumsum())
    assert findings(frame)[0] == [4, 5]


@pytest.mark.parametrize(
    "settings", [{}, {"method": "var", "imputer": "linear"}, {"imputer": "mean"}]
)
def test_the_other_links_are_those_without_the_column(settings):
    plain = river(6, 200)
    frame = plain.assign(total=plain.flow + plain.temp, before=plain.rain.shift())
    frame.loc[5::9, "temp"] = plain.loc[5::9, "temp"] = np.nan
    with pytest.warns(rc.DataWarning, match="is derived") as caught:
        graph = rc.discover(frame, max_lag=2, **settings)
    assert len(caught) == 2
    expected = rc.discover(plain, max_lag=2, **settings)
    np.testing.assert_allclose(graph.scores[:4, :4], expected.scores)
    assert graph.adjacency.sum() == expected.adjacency.sum()


def test_keep_overrules():
    frame = river(7).eval("total = flow + temp").eval("twice = 2 * rain")
    assert findings(rc.read(frame, keep="total"))[0] == [5]
    assert findings(rc.read(frame, keep="all")) == ([], "")
    with pytest.raises(rc.InputError, match="did you mean 'total'"):
        rc.read(frame, keep="totl")


def innocent(kind, rng):
    noise, steps = rng.standard_normal((500, 4)), np.arange(500)[:, None]
    close = np.c_[noise[:, :2], noise[:, :2].sum(axis=1), np.roll(noise[:, 0], 1)]
    return {
        "well predicted": (close + 0.01 * rng.standard_normal((500, 4))).round(4),
        "smooth": lfilter([1], np.poly([0.97] * 3), noise, axis=0).round(1) / 10,
        "smooth and coarse": (lfilter([1], np.poly([0.98] * 2), noise, axis=0) / 30).round(),
        "waves": np.sin(steps / [7, 7, 19, 40] + rng.random(4) * 6).round(3),
        "growth": (np.exp(noise.cumsum(axis=0) / 100 + steps / 100) * 100).round(1),
        "small counts": rng.poisson(np.exp(noise[:, :1] / 2), (500, 4)),
        "rescaled counts": rng.poisson(3, (500, 4)) / np.pi,
        "rare events": noise > 2,
        "timers": steps % rng.choice(range(20, 50), 4, replace=False),
        "held readings": np.repeat(noise[:100], 5, axis=0),
    }[kind].astype(float)


@pytest.mark.parametrize(
    "kind",
    [
        *("well predicted", "smooth", "smooth and coarse", "waves", "growth", "small counts"),
        *("rescaled counts", "rare events", "timers", "held readings"),
    ],
)
def test_what_is_merely_regular_is_left_alone(kind):
    for seed in range(5):
        data = rc.read(innocent(kind, np.random.default_rng(seed)))
        assert not data.has_gaps
        assert "--keep" not in findings(data)[1]


BENCHMARKS = [
    ("synthetic", "LR-gaussian-10-10-2", {}, None),
    ("synthetic", "TANH-laplace-20-20-1", {}, None),
    ("lorenz96", "10", {}, None),
    ("continuous-time", "10-12", {}, None),
    ("netsim", "sim3", {}, "netsim/sim3.mat"),
    ("causaltime", "medical", {}, "causaltime/medical"),
    ("causaltime", "traffic", {}, "causaltime/traffic"),
    ("dream3", "Ecoli1", {}, "dream3"),
    ("feedback", "Network1_amp", {}, "feedback"),
    ("finance", "random-rels_20_1A", {}, "finance"),
    ("causrca", "coolant", {}, "causrca"),
    ("petshop", "low_traffic", {}, "petshop"),
    ("causalrivers", "flood/random_5", {"sample": 3}, "causalrivers"),
]


@pytest.mark.parametrize(("loader", "name", "options", "folder"), BENCHMARKS)
def test_no_benchmark_loses_a_cell_or_a_column(loader, name, options, folder, real_data, tmp_path):
    where = real_data(folder) if folder else tmp_path
    data = next(iter(create(Loader, loader, options).load(name, seed=0, data_dir=where))).data
    again = rc.read(data.series)
    np.testing.assert_array_equal(again.values, data.values)
    assert "--keep" not in findings(again)[1]


def test_measured_tables_lose_nothing(real_data):
    folder = real_data("textbook")
    paths = [path for path in (folder / "textbook").glob("*.csv") if "raw" not in path.name]
    for path in [*paths, *folder.glob("air_quality/data.npy"), *folder.glob("gauges/*.csv")]:
        assert "--keep" not in findings(rc.read(path))[1], path.name


def test_the_monitored_servers_were_interpolated_by_their_publishers(real_data):
    name = "it_monitoring/preprocessed_2.csv"
    data = rc.read(real_data(name) / name)
    # Three metrics from one source lack the same minutes, which chance would not arrange.
    counts = np.bincount(data.interpolated.sum(axis=1))
    assert counts[3] > 10 * (counts.sum() - counts[0] - counts[3])
    assert "is derived" not in findings(data)[1]


def test_the_raw_table_of_bike_rentals(real_data):
    name = "textbook/bike_day_raw.csv"
    with warnings.catch_warnings(action="error"):
        data = rc.read(real_data(name) / name)
    assert not {"instant", "season", "yr", "mnth", "weekday"} & set(data.names)
    left_out, warned = findings(data)
    assert [data.names[j] for j in left_out] == ["cnt"]
    assert "cnt = casual + registered" in warned
