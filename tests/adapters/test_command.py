import json
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import retimecausal as rc
from retimecausal import InputError, TimeSeries
from retimecausal.api import Declined, Method, create
from retimecausal.compare import run

EXAMPLE = Path(__file__).with_name("lagged.py")
DATA = TimeSeries(
    [[0.1, 1 / 3], [np.nan, 2], [3, 4e-300]], lengths=[2, 1], names=["a, b", "series"]
)


def python(code):
    return [sys.executable, "-S", "-c", f"import os, sys, time\nos.chdir(sys.argv[-1])\n{code}"]


def discover(words, **options):
    return create(Method, "command", {"run": words, **options}).discover(DATA, max_lag=2, seed=7)


def answer(text, **options):
    return discover(python(f"open('links.csv', 'wb').write({text.encode()!r})"), **options)


def test_the_example_in_the_docs_finds_the_link(base):
    assert EXAMPLE.read_text() in (EXAMPLE.parents[2] / "docs/methods.md").read_text("utf-8")
    graph = rc.discover(base(100), "command", run=[sys.executable, str(EXAMPLE)])
    assert graph.edges()[["cause", "effect", "lag"]].values.tolist() == [["x", "y", 2]]


def test_the_program_gets_the_documented_files_and_its_words_untouched(tmp_path):
    code = """import shutil
shutil.copytree('.', sys.argv[1])
print('cause,effect,lag', file=open('links.csv', 'w'))"""
    copy = tmp_path / "two words; $HOME"
    assert not discover([*python(code), str(copy)], settings={"alpha": 0.1}).adjacency.any()
    assert (copy / "data.csv").read_text() == f"series,x1,x2\n1,0.1,{1 / 3}\n1,,2.0\n2,3.0,4e-300\n"
    assert json.loads((copy / "problem.json").read_text()) == {
        "format": 1,
        "max_lag": 2,
        "seed": 7,
        "names": ["a, b", "series"],
        "step": None,
        "settings": {"alpha": 0.1},
    }


def test_links_are_read_as_r_writes_them():
    graph = answer(
        '\ufeff"","cause","effect","lag","score","link","p_value"\r\n'
        '"1","x1","x2",2,-1.5,TRUE,1e-04\r\n"2","x2","x1",1,-3,FALSE,0.5\r\n'
    )
    assert np.argwhere(graph.adjacency).tolist() == [[0, 1, 2]]
    assert (graph.scores[0, 1, 2], graph.p_values[0, 1, 2]) == (-1.5, 1e-4)
    assert graph.scores[1, 1, 1] < graph.scores[1, 0, 1] == -3


def test_a_plain_list_of_pairs_will_do():
    graph = answer("cause,effect\nx2,x1\n", gives_lags=False)
    assert graph.summary_scores().tolist() == graph.summary().tolist() == [[0, 0], [1, 0]]
    assert graph.p_values is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no column 'cause'"),
        ("cause,effect\nx1,x2", "gives_lags = false"),
        ("cause,effect,lag\n1,2,1", "line 2: '1' is not one of the columns x1 to x2"),
        ("cause,effect,lag\nx1,x2,0", "gives_lag_zero = true"),
        ("cause,effect,lag\nx1,x2,3", "not from 1 to 2"),
        ("cause,effect,lag\nx1,x2,1\nx1,x2,1", "line 3: an earlier line"),
        ("cause,effect,lag,score\nx1,x2,1,NA", "score is 'NA'"),
        ("cause,effect,lag,link\nx1,x2,1", "must be 1, 0"),
        ("cause,effect,lag,p_value\nx1,x2,1,2", "not from 0 to 1"),
    ],
)
def test_a_faulty_answer_is_explained(text, message):
    with pytest.raises(InputError, match=message):
        answer(text)


def test_a_program_that_fails_is_quoted():
    with pytest.raises(InputError, match="status 1: no convergence"):
        discover(python("sys.exit('no convergence')"))
    with pytest.raises(InputError, match=r"wrote no links\.csv"):
        discover(python(""))
    with pytest.raises(Declined, match="finds no program 'Rscript my"):
        discover(["Rscript my.R"])


def test_editing_the_script_changes_the_version(tmp_path):
    (script := tmp_path / "my.R").write_text("one")
    method = create(Method, "command", {"run": ["Rscript", str(script), "long" * 999]})
    before = method.version
    script.write_text("two")
    assert method.version != before


def test_the_limits_of_a_comparison_end_the_program(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    note = f"print(os.getpid(), file=open({str(tmp_path / 'pids')!r}, 'a'), flush=True)\n"
    slow, greedy = (python(f"{note}a = b'a' * {size}\ntime.sleep(60)") for size in (1, 200_000_000))
    spec = {
        "datasets": [{"loader": "synthetic", "name": "LR-2-1", "options": {"steps": 20}}],
        "methods": [
            {"method": "command", "options": {"run": slow}, "time_limit": 1},
            {"method": "command", "options": {"run": greedy}, "memory_limit_mb": 100},
        ],
    }
    table = run(spec, tmp_path / "out").table.query("method == 'command'")
    assert table["reason"].tolist() == [
        "over the time limit of 1 s",
        "over the memory limit of 100 MB",
    ]
    pids, deadline = (tmp_path / "pids").read_text().split(), time.monotonic() + 10
    assert pids
    while any(map(is_running, pids)):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_running(pid):
    try:
        return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
