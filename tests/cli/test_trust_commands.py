import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import retimecausal as rc
from retimecausal.cli._edges import edge_table
from retimecausal.data import Step


@pytest.fixture
def table(base, tmp_path):
    times = pd.date_range("2024-01-01", periods=500, freq="h", name="time")
    base().set_axis(times).to_csv(tmp_path / "my.csv")
    return tmp_path / "my.csv"


def test_a_failed_check_comes_first_and_no_error_rate_is_claimed(base, retime_discover, tmp_path):
    file = tmp_path / "my.csv"
    base().add(np.sin(np.arange(500) / 3), axis="index").to_csv(file, index=False)
    plain = file, "-o", "season=false", "-o", "sensor_noise=False", "--max-lag=2"
    result = retime_discover(*plain, "--out", tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert result.out.startswith("The model does not fit these data")
    assert "Set season='auto'." in result.out
    assert page.index("does not fit these data") < page.index("between variables")
    assert page.count("does not fit these data") == 1
    assert "false-discovery" not in result.out + result.err + page
    as_csv = retime_discover(*plain, "--format=csv")
    assert as_csv.out.startswith("cause,effect")
    assert as_csv.err.count("warning: The model does not fit") == 1


def test_the_flags_reach_the_estimator(table, retime_discover):
    for flag in ("--exogenous=y,z", "--min-share=0.9"):
        assert retime_discover(table, flag).out.startswith("No links")
    assert "Resampling" in retime_discover(table, "--bootstrap=2", "-o", "n_jobs=1").err
    assert "season of 24 steps" in retime_discover(table, "-o", "season=24").err


def test_a_long_table_is_cut_and_a_window_is_one_link():
    links = np.zeros((15, 15, 8), dtype=bool)
    links[0, 1, 4:] = links[np.arange(1, 14), np.arange(2, 15), 1] = True
    graph = rc.Graph.from_adjacency(links, weights=0.25 * links, step=Step(15, "min"))
    grades = np.where(np.arange(8) > 1, 3, 1) * links
    graph = replace(graph, shares=0.1 * links, grades=grades)
    lines = edge_table(graph).splitlines()
    assert lines[0].startswith("14 links found")
    assert lines[1] == "Between variables: 1 strong and 13 weak."
    assert " ".join(lines[4].split()) == "x0 -> x1 4–7 60–105 min 1.00 10.0% strong"
    assert lines[-1].startswith("--all shows 9 more links")
    assert edge_table(graph, everything=True).count("->") == 14


def test_effect_and_forecast_print_what_python_gives(table, retime_here):
    model = rc.ReTimeCausal(random_state=0).fit(rc.read(table))
    asked = "effect", table, "--cause=x", "--effect=y", "--horizon=3", "--held", "--split=path"
    printed = pd.read_csv(io.StringIO(retime_here(*asked, "--format=csv").out), index_col="step")
    np.testing.assert_allclose(printed, model.effect("x", "y", 3, held=True, split="path"))
    assert retime_here(*asked).out.split()[:4] == ["step", "effect", "lower", "upper"]
    asked = "forecast", table, "--steps=3", "--do", "x=5"
    rows = json.loads(retime_here(*asked, "--format=json").out)
    means = [row["mean"] for row in rows if row["variable"] == "y"]
    np.testing.assert_allclose(means, model.forecast(3, do={"x": 5})["y", "mean"])
    first = retime_here(*asked).out.splitlines()[1]
    assert first.split() == ["x", "2024-01-21", "20:00:00", "5", "5", "5"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["effect", "--cause=xx", "--effect=y"], "did you mean 'x'"),
        (["forecast", "--do=x"], "NAME=VALUE"),
        (["forecast", "--do=x=1,2,3", "--steps=2"], "--steps is 2"),
        (["forecast", "--do=x=1", "--do=x=2"], "sets 'x' twice"),
        (["discover", "--method=ensemble", "-o", "methods=var,pcmci"], "takes a list"),
        (["forecast", "--level=95"], "between 0 and 1"),
        (["discover", "--exogenous=xx"], "did you mean 'x'"),
        (["discover", "--method=var", "--bootstrap=5"], "bootstrap"),
    ],
)
def test_bad_input_is_refused_before_the_fit(arguments, message, table, retime_here):
    result = retime_here(*arguments, table)
    assert (result.status, result.out, "The model has" in result.err) == (2, "", False)
    assert message in result.err.splitlines()[-1]
