"""Several files at once."""

import numpy as np
import pandas as pd
import pytest

import retimecausal as rc
from retimecausal.data import Step


def frame(names, freq="D", periods=60, start="2021-03-01", seed=100):
    index = pd.date_range(start, periods=periods, freq=freq, name="date")
    values = np.random.default_rng(seed).standard_normal((periods, len(names))).round(3)
    return pd.DataFrame(values, index, names)


@pytest.fixture
def files(saved):
    return lambda **frames: [saved(each.to_csv(), f"{name}.csv") for name, each in frames.items()]


def assert_holds(data, expected):
    assert data.names == tuple(expected.columns)
    assert list(data.index) == list(expected.index)
    np.testing.assert_allclose(data.values, expected, atol=1e-12)


def test_different_variables_are_joined_on_time(files, saved):
    rain, flow = frame(["rain"]), frame(["flow", "temp"], start="2021-03-10")
    german = flow[::-1].rename_axis("Datum").to_csv(sep=";", decimal=",", date_format="%d.%m.%Y")
    assert_holds(rc.read([*files(a=rain), saved(german)]), rain.join(flow, how="outer"))


@pytest.mark.parametrize(
    ("fast", "periods", "slow", "step"),
    [("h", 180, "3h", "h"), ("h", 1440, "D", "D"), ("D", 1826, "MS", "MS")],
)
def test_rates_differ(fast, periods, slow, step, files):
    a, b = frame(["a"], fast, periods), frame(["b"], slow)
    assert_holds(rc.read(files(a=a, b=b)), a.resample(step).mean().join(b))


def test_years_meet_dates(files):
    yearly = frame(["b"], "YS", 20, "2000")
    numbered = yearly.set_axis(yearly.index.year.rename("year"))
    monthly = frame(["a"], "MS", 240, "2000")
    assert_holds(rc.read(files(a=monthly, b=numbered)), monthly.resample("YS").mean().join(yearly))


def test_the_same_variables_are_separate_series(files):
    first, second = frame(["x", "y"]), frame(["y", "x"], periods=40, seed=101)
    paths = files(anna=first, ben=second)
    data = rc.read(paths)
    assert (data.lengths, data.step) == ((60, 40), Step(1, "day"))
    assert_holds(data, pd.concat({"anna": first, "ben": second}))
    assert rc.read(paths, join=True).names == ("anna x", "anna y", "ben y", "ben x")


def test_names_that_collide_get_their_files(files):
    paths = files(up=frame(["flow", "rain"]), down=frame(["flow", "temp"]))
    assert rc.read(paths).names == ("up flow", "rain", "down flow", "temp")
    assert rc.read(paths, columns=["temp", "up flow"]).names == ("temp", "up flow")
    assert rc.read(paths, ignore=["down flow", "rain"]).names == ("up flow", "temp")
    assert rc.read(paths, ignore="flow").names == ("rain", "temp")
    with pytest.raises(rc.InputError, match="did you mean 'rain'"):
        rc.read(paths, columns="rainn")


def test_where_no_column_names_a_quantity_the_file_does(files):
    assert rc.read(files(rain=frame(["value"]), flow=frame(["value"]))).names == ("rain", "flow")
    gauge = frame(["Mittelwert", "Maximum"])
    paths = files(kempten=gauge, passau=gauge + 1)
    assert rc.read(paths).names[1:3] == ("kempten Maximum", "passau Mittelwert")
    assert rc.read(paths, columns="Mittelwert").names == ("kempten", "passau")
    assert rc.read(paths, join=False).lengths == (60, 60)


def test_one_variable_in_a_file_for_each_year(files):
    whole = frame(["rain", "flow"])
    paths = files(a=whole[["rain"]][:30], b=whole[["rain"]][30:], c=whole[["flow"]])
    assert_holds(rc.read(paths), whole)


def test_panels_are_joined_by_their_ids(files):
    panel = pd.concat({"A": frame(["x", "y"]), "B": frame(["x", "y"], seed=101)}, names=["site"])
    assert_holds(rc.read(files(x=panel[["x"]], y=panel[["y"]][::-1])), panel)


def test_files_without_times(saved, tmp_path):
    values = frame(["x", "y"]).to_numpy()
    np.save(tmp_path / "a.npy", values)
    np.save(tmp_path / "b.npy", values[:20])
    assert rc.read([tmp_path / "a.npy", tmp_path / "b.npy"]).lengths == (60, 20)
    x, y = (saved(frame([name]).to_csv(index=False), f"{name}.csv") for name in "xy")
    assert rc.read([x, y]).values.shape == (60, 2)
    z = saved(frame(["u", "v"]).to_csv(index=False), "z.csv")
    assert rc.read([x, y, z], ignore=["y", "u"]).names == ("x", "v")
    with pytest.raises(rc.InputError, match="differ in length"):
        rc.read([x, tmp_path / "b.npy"])


def test_faults_name_their_file(files, saved):
    a, b = files(a=frame(["x"]), b=frame(["y"]).tz_localize("UTC"))
    with pytest.raises(rc.InputError, match=r"'a' has dates without a time zone.*--timezone"):
        rc.read([a, b])
    assert rc.read([a, b], timezone="UTC").lengths == (60,)
    with pytest.raises(rc.InputError, match=r"bad\.csv: row 3 has 3 cells"):
        rc.read([a, saved("t,z\n1,2\n2,4,5\n3,7\n", "bad.csv")])
    with pytest.raises(rc.InputError, match="given twice"):
        rc.read([a, a])


def test_real_gauges_side_by_side(real_data, saved):
    name = "gauges/data_kempten.csv"
    path = real_data(name) / name
    data = rc.read([path, saved(path.read_bytes(), "copy.csv")])
    assert (data.n_variables, data.lengths) == (6, (3 * 365,))
    np.testing.assert_array_equal(data.values[:, :3], rc.read(path).values)
