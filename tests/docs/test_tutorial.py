"""The code in docs/tutorial.md and docs/graph.md runs, and does what the text says."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib import pyplot

from retimecausal import Graph

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """A function that runs a page's code blocks in order, and returns the variables they leave."""
    monkeypatch.chdir(tmp_path)

    def run(page):
        variables, printed = {}, ""
        text = (DOCS / page).read_text(encoding="utf-8")
        for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.S | re.M):
            if language == "python":
                exec(compile(code, page, "exec"), variables)
            elif language == "sh":
                command = [sys.executable, "-m", "retimecausal", *shlex.split(code)[1:]]
                printed = subprocess.check_output(command, encoding="utf-8")
            else:
                assert without_estimates(code) == without_estimates(printed)
        return variables

    yield run
    pyplot.close("all")


def without_estimates(output):
    """The words and lags of a table, whose estimates may differ a little between machines."""
    return [word for word in output.split() if not re.search(r"\d[.e]-?\d|^\d{2,}$", word)]


def test_the_tutorial_finds_the_planted_links(follow):
    variables = follow("tutorial.md")
    for graph in (variables["graph"], Graph.load("result/graph.json")):
        assert set(graph.edges()[["cause", "effect", "lag"]].itertuples(index=False)) == {
            ("rain", "river", 2),
            ("river", "turbidity", 1),
            ("river", "river", 1),
            ("temperature", "temperature", 1),
        }
    curve = variables["model"].curves_[0]
    assert (curve.cause, curve.effect) == ("river", "turbidity")
    assert variables["model"].check_.passed
    assert variables["response"]["effect"].idxmax() == 3
    assert variables["storm"]["river", "mean"].iloc[-1] == pytest.approx(3, abs=0.4)
    assert Path("result/report.html").exists()
    assert Path("tutorial.png").exists()


def test_the_examples_on_graphs_run(follow):
    pytest.importorskip("tigramite")
    pytest.importorskip("causallearn")
    assert follow("graph.md")["upstream"] == {"rain", "river"}
