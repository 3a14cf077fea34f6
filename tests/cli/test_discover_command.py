import io
import json

import numpy as np
import pandas as pd
import pytest

import retimecausal as rc
from retimecausal.cli._edges import edge_table
from retimecausal.data import Step


@pytest.fixture
def table(base, tmp_path):
    frame = base().set_axis(pd.date_range("2024-01-01", periods=500, freq="15min", name="time"))
    frame.mask(frame.abs() < 0.1).assign(empty=np.nan).to_csv(tmp_path / "my.csv")
    return tmp_path / "my.csv"


def test_the_table_is_alone_on_standard_output(table, retime_discover):
    result = retime_discover(table)
    headline, _, header, link, *rest = result.out.splitlines()
    assert headline.startswith("1 link found between 4 variables")
    assert header.split()[:5] == ["cause", "effect", "lag", "delay", "weight"]
    assert (header.split()[-1], link.split()[-1]) == ("grade", "strong")
    assert "passed its check. Links were chosen at a false-discovery rate of 0.01" in result.err
    assert link.split()[:6] == ["x", "->", "y", "2", "30", "min"]
    assert float(link.split()[6]) == pytest.approx(0.8, abs=0.12)
    assert rest == ["", "Left out: 'empty'."]
    assert result.err.count("warning: Left out as empty") == 1
    assert all(line.startswith(("note", "warning", "Fitting")) for line in result.err.splitlines())


@pytest.mark.filterwarnings("ignore::retimecausal.DataWarning")
def test_csv_and_json_are_the_graph_that_python_gets(table, retime_discover):
    graph = rc.discover(table, seed=3, max_lag=2, alpha=0.2)
    arguments = [table, "--seed=3", "--max-lag=2", "-o", "alpha=0.2", "--format"]
    edges = pd.read_csv(io.StringIO(retime_discover(*arguments, "csv").out))
    pd.testing.assert_frame_equal(edges, graph.edges(), check_dtype=False)
    assert json.loads(retime_discover(*arguments, "json").out) == graph.to_dict()


def test_the_folder_holds_the_imputers_values(table, retime_discover, tmp_path):
    result = retime_discover(table, "--method=var", "--imputer=linear", "--out", tmp_path / "out")
    assert "cannot choose its largest lag, and got 3" in result.err
    completed, given = (
        pd.read_csv(p, index_col=0) for p in (tmp_path / "out/completed.csv", table)
    )
    pd.testing.assert_frame_equal(completed, given.interpolate(limit_direction="both"))
    assert "Left out as empty" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_columns_are_chosen_by_lists(table, retime_discover):
    result = retime_discover(
        table, "--columns", "y, x", "--columns=z", "--ignore=z", "--format=json"
    )
    assert rc.Graph.from_dict(json.loads(result.out)).names == ("y", "x")


@pytest.mark.filterwarnings("ignore::retimecausal.DataWarning")
@pytest.mark.parametrize("imputer", [None, "linear"])
def test_positions_in_options_count_the_columns_left_out(imputer, base):
    frame = base().assign(empty=np.nan)[["empty", "x", "y", "z"]]
    assert rc.discover(frame, imputer=imputer, max_lag=2).adjacency[1, 2, 2]
    assert not rc.discover(frame, imputer=imputer, max_lag=2, forbidden=[(1, 2)]).adjacency[1, 2, 2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--max-lag=two"], "'auto' or a number of steps"),
        (["--max-lag=0"], "from 1 up"),
        (["--max-lag=500"], "does not fit"),
        (["--seed=-1"], "seed"),
        (["--method=vra"], "did you mean 'var'"),
        (["--method=var"], "choose an imputer from"),
        (["-o", "alpah=0.1"], "did you mean 'alpha'"),
        (["--time=tiem"], "did you mean 'time'"),
        (["--encoding=klingon"], "unknown encoding"),
    ],
)
def test_bad_input_exits_with_one_message(arguments, message, table, retime_discover):
    result = retime_discover(table, *arguments)
    assert (result.status, result.out, result.err.count("error:")) == (2, "", 1)
    assert message in result.err.splitlines()[-1]


def test_the_text_of_undirected_own_and_lagless_links():
    links = np.zeros((2, 2, 3), dtype=bool)
    links[0, 1, 0] = links[1, 0, 0] = links[1, 1, 2] = True
    graph = rc.Graph.from_adjacency(links, names=["水位", "b"], step=Step(1, "day"))
    assert edge_table(graph).splitlines()[:6] == [
        "1 link found between 2 variables, at lags up to 2 (2 days), and 1 from a variable's own "
        "past.",
        "",
        "cause      effect  lag   delay  score",
        "水位   --  b         0  0 days   1.00",
        "",
        "b      ->  b         2  2 days   1.00",
    ]
    lagless = edge_table(rc.Graph.from_adjacency([[0, 1], [0, 0]]))
    assert lagless.splitlines()[2].split() == ["cause", "effect", "score"]


def test_a_variable_with_a_testable_pair_is_not_called_left_out():
    # As PCMCI finds it where gaps leave some tests no rows: a → b is all that could be tested.
    links = np.zeros((3, 3), dtype=bool)
    links[0, 1] = True
    graph = rc.Graph.from_adjacency(links, testable=links, names="abc")
    left_out, untestable = edge_table(graph).splitlines()[-2:]
    assert left_out == "Left out: 'c'."
    assert untestable.endswith(": 'a' with 'a', 'b' with 'a' and 'b' with 'b'.")
