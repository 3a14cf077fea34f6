"""Cases in which tools of this field have let their users down.

The two that concern comparisons are in compare/test_fairness.py.
"""

import csv
import io
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest

import retimecausal as rc
from retimecausal.api._registry import Registry
from retimecausal.data import Step

PLANTED = {("x", "y", 2)}


def links(graph):
    """The links between different variables."""
    edges = graph.edges().query("cause != effect")
    return set(zip(edges["cause"], edges["effect"], edges["lag"], strict=True))


def discover(data, **settings):
    """The graph and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        graph = rc.discover(data, **settings)
    return graph, [str(each.message) for each in caught if each.category is rc.DataWarning]


@pytest.fixture
def command(retime_discover, tmp_path):
    """A function that saves a frame as CSV, and runs ``retime discover`` on it."""

    def run(frame, *arguments):
        frame.to_csv(tmp_path / "my.csv", index=False)
        return retime_discover(tmp_path / "my.csv", *arguments)

    return run


def test_one_variable_is_nine_tenths_missing(base, command):
    frame = base()
    frame.loc[np.random.default_rng(0).permutation(500)[:450], "z"] = np.nan
    assert links(rc.discover(frame)) == PLANTED
    assert "x 500, y 500 and z 50" in command(frame).err


@pytest.mark.parametrize("settings", [{}, {"method": "var", "imputer": "linear"}])
def test_an_empty_column_and_two_that_never_meet(settings, base, command):
    other = base(seed=1)
    frame = base().assign(empty=np.nan, early=other["x"][:200], late=other["z"][300:])
    graph, warned = discover(frame, **settings)
    assert links(graph) >= PLANTED
    assert warned[0] == "Left out as empty: 'empty'."
    assert "'early' with 'late'" in warned[1]
    assert len(warned) == 2
    expected = np.ones((6, 6), dtype=bool)
    expected[3] = expected[:, 3] = expected[4, 5] = expected[5, 4] = False
    np.testing.assert_array_equal(graph.testable, expected)
    shown = command(frame, *(f"--{key}={value}" for key, value in settings.items())).out
    assert "Untestable, so neither linked nor independent: 'early' with 'late'" in shown


def test_constant_columns(base):
    frame = base().assign(flat=3.0, stuck=np.where(np.arange(500) % 3, 0.1, np.nan))
    (graph, warned), plain = discover(frame), rc.discover(base())
    assert warned == ["Left out as constant wherever observed: 'flat' and 'stuck'."]
    assert links(graph) == PLANTED
    np.testing.assert_allclose(graph.scores[:3, :3], plain.scores)


def test_a_rescaled_copy(base):
    graph, warned = discover(base().eval("w = 0.5 * x"))
    assert np.isfinite(graph.scores).all()
    assert links(graph) == PLANTED
    assert ["'x' and 'w' cannot be told apart" in warning for warning in warned] == [True]


def test_extreme_units(base):
    graph, warned = discover(base() * [1e6, 1e-6, 1] + [0, 1000, 0])
    np.testing.assert_array_equal(graph.adjacency, rc.discover(base()).adjacency)
    assert (links(graph), warned) == (PLANTED, [])


def test_pure_noise(command):
    frame = pd.DataFrame(np.random.default_rng(0).standard_normal((500, 3)), columns=[*"xyz"])
    graph = rc.discover(frame)
    assert not graph.adjacency.any()
    assert len(np.unique(graph.scores[:, :, 1])) == 9
    assert command(frame).out.startswith("No links found")


def test_every_way_to_mark_a_gap(base):
    tigramite = pytest.importorskip("tigramite.data_processing")
    values = base().to_numpy()
    hidden = np.random.default_rng(1).random(values.shape) < 0.3
    flagged = np.where(hidden, 999.0, values)
    expected = rc.discover(np.where(hidden, np.nan, values))
    assert links(expected) == {("x0", "x1", 2)}
    for form in (
        np.ma.masked_array(flagged, hidden),
        [np.ma.masked_array(flagged, hidden)],
        tigramite.DataFrame(flagged, mask=hidden),
        tigramite.DataFrame(flagged, missing_flag=999.0),
    ):
        np.testing.assert_array_equal(rc.discover(form).scores, expected.scores)


def test_two_bursts_a_year_apart(base, command):
    burst = pd.date_range("2023-05-01 12:00", periods=200, freq="s")
    frame = base(steps=400).assign(time=burst.append(burst + pd.DateOffset(years=1)))
    data = rc.read(frame)
    assert (data.lengths, data.step) == ((200, 200), Step(1, "s"))
    assert links(rc.discover(data)) == PLANTED
    assert "The step is 1 s" in command(frame).err


def test_a_panel_that_skips_a_year(base):
    frame = base(steps=1500).assign(id=np.arange(1500) // 5, year=2003 + np.arange(1500) % 5)
    frame = frame.query("year != 2006").sample(frac=1, random_state=0)
    data = rc.read(frame)
    assert (data.lengths, data.step) == ((5,) * 300, Step(1, "year"))
    assert data.observed.any(axis=1).tolist() == [True, True, True, False, True] * 300
    assert links(rc.discover(frame, max_lag=2)) == PLANTED


def test_a_long_table_with_jitter_and_mixed_rates(base, command):
    rng = np.random.default_rng(1)
    long = base(steps=900).reset_index(names="minute").melt("minute")
    long = long[long["minute"] % long["variable"].map({"x": 1, "y": 2, "z": 5}) == 0]
    long = pd.concat([long, long.sample(30, random_state=0)])
    jittered = pd.to_timedelta(long.pop("minute") + rng.uniform(-0.2, 0.2, len(long)), "min")
    long["time"] = pd.Timestamp("2024-01-08") + jittered
    assert links(rc.discover(long)) == PLANTED
    result = command(long)
    assert "The step is 1 min" in result.err
    assert "30 of 1,560 readings" in result.err
    assert "2 min" in result.out


def test_local_times_across_a_clock_change(base):
    times = pd.date_range("2024-10-20", periods=500, freq="h", tz="Europe/Berlin")
    with_offsets = base().assign(time=times.astype(str)).sample(frac=1, random_state=0)
    np.testing.assert_array_equal(rc.read(with_offsets).values, base())

    local = base().assign(time=times.tz_localize(None))
    np.testing.assert_array_equal(rc.read(local, timezone="Europe/Berlin").values, base())
    with pytest.warns(rc.DataWarning, match="2024-10-27 02:00.*ambiguous.*--timezone"):
        rc.read(local)


def test_repeated_timestamps(base):
    frame = base().set_axis(pd.date_range("2024-01-01", periods=500, freq="h"))
    data = rc.read(pd.concat([frame, frame[10:12] + 1]))
    np.testing.assert_allclose(data.values[9:13], frame[9:13] + np.c_[[0, 0.5, 0.5, 0]])
    assert any("6 of 1,506 readings" in note and "the mean" in note for note in data.notes)


def test_series_of_unequal_length(base):
    graph, warned = discover([base(seed, steps) for seed, steps in enumerate([40, 300, 160, 2])])
    assert links(graph) == PLANTED
    assert warned == ["Too short to add much: series '3' (2 steps)."]


def test_no_link_comes_from_the_seams():
    series = np.random.default_rng(0).standard_normal((100, 5, 2))
    series[1:, 0, 1] = series[:-1, -1, 0]
    assert links(rc.discover(series.reshape(500, 2))) == {("x0", "x1", 1)}
    assert not rc.discover(series).adjacency.any()


REGISTRY = Registry()
REGISTRY.load_entry_points()
METHODS = {
    name: entry.component
    for name, entry in REGISTRY.entries["method"].items()
    if entry.package == "retimecausal"
    # Those with a required option only wrap other methods or programs.
    and not any(option.is_required() for option in entry.component.model_fields.values())
    and not entry.component().abilities.is_reference
}
# The link is plain, so little training finds it.
BUDGETS = {
    "aerca": ["max_steps=100", "learning_rate=0.003", "width=16"],
    "cuts-plus": ["epochs=16", "max_steps=100", "width=16", "graph_learning_rate=[0.03, 0.01]"],
    "rhino": ["max_steps=400", "learning_rate=0.01"],
}


@pytest.mark.parametrize("method", METHODS)
def test_every_method_names_the_link(method, base, command):
    if install := METHODS[method].install_command():
        pytest.skip(f"needs {install}")
    budget = [f"--option={option}" for option in BUDGETS.get(method, [])]
    result = command(base(), "--method", method, "--max-lag", "2", "--format", "csv", *budget)
    edges = [row[:3] for row in csv.reader(io.StringIO(result.out)) if row[0] != row[1]]
    lag = "2" if METHODS[method]().abilities.gives_lags else ""
    assert edges[:2] == [["cause", "effect", "lag"], ["x", "y", lag]]


def test_the_bound_on_an_automatic_lag(base):
    assert links(rc.discover(base(), lag_limit=3)) == PLANTED
    assert links(rc.discover(base(), max_lag="auto", lag_limit=10)) == PLANTED
    assert rc.discover(base(), max_lag=6).max_lag == 6
    assert links(rc.discover(base(), max_lag=1)) == set()


@pytest.mark.parametrize("fit", [rc.discover, lambda data: rc.ReTimeCausal().fit(data)])
def test_an_array_on_its_side(fit):
    with pytest.raises(rc.InputError, match=r"10 × 1,296 .*transpose"):
        fit(np.random.default_rng(0).standard_normal((10, 1296)))


def test_a_long_nonlinear_series(command, monkeypatch):
    rng = np.random.default_rng(0)
    values = rng.standard_normal((15_000, 5))
    values[1:, 1] += 2 * np.cos(2 * values[:-1, 0])
    values[rng.random(values.shape) < 0.1] = np.nan
    monkeypatch.setattr("retimecausal.estimator._fit.progress._QUIET_SECONDS", 0)
    tracemalloc.start()
    try:
        result = command(pd.DataFrame(values, columns=[*"abcde"]), "--max-lag=2", "--format=csv")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.out.splitlines()[1].startswith("a,b,1,")
    assert "round" in result.err
    assert peak < 15_000**2  # one byte for each cell of a T × T matrix


def test_spellings_of_a_gap(base, command):
    frame = base().astype(object)
    frame.loc[10:14, "y"] = ["NA", "n/a", "null", "-", "-999"]
    assert "y 495" in command(frame, "--na", "-999").err
    assert np.flatnonzero(~rc.read(frame, na=-999).observed[:, 1]).tolist() == [*range(10, 15)]


@pytest.mark.parametrize("cell", ["inf", "-Infinity", "broken"])
def test_a_cell_that_is_no_number(cell, base, command):
    frame = base().astype(object)
    frame.loc[40, "z"] = cell
    result = command(frame)
    assert (result.status, result.out) == (2, "")
    assert result.err.startswith(f"error: row 42, column 'z': {cell!r}")


@pytest.mark.parametrize(
    ("pattern", "remedy"),
    [
        (np.arange(500) / 40, "--remove-trend"),
        (3 * np.sin(2 * np.pi * np.arange(500) / 24), "--remove-season 1day"),
    ],
)
def test_a_common_trend_or_daily_cycle(pattern, remedy, base, command):
    frame = base().add(pattern, axis="index")
    frame["time"] = pd.date_range("2024-01-01", periods=500, freq="h")
    (warning,) = discover(frame)[1]
    assert all(part in warning for part in ("'x', 'y' and 'z'", "spurious links", remedy))
    result = command(frame, "--format=csv", *remedy.split())
    assert "warning" not in result.err
    assert [line[:6] for line in result.out.splitlines()[1:]] == ["x,y,2,"]


def test_names_that_are_code(base, command, tmp_path):
    frame = base().set_axis(["=1+1", "<script>alert(1)</script>", "[bold]z"], axis="columns")
    assert "=1+1   ->  <script>alert(1)</script>" in command(frame, "--out", tmp_path / "out").out
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "<script>alert" not in page
    assert "&lt;script&gt;alert" in page
    tables = [path.read_text(encoding="utf-8") for path in (tmp_path / "out").glob("*.csv")]
    for text in [*tables, command(frame, "--format=csv").out]:
        cells = {cell for row in csv.reader(io.StringIO(text)) for cell in row}
        assert "'=1+1" in cells
        assert "=1+1" not in cells
