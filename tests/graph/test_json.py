import json
import os
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest

from retimecausal import InputError
from retimecausal.data import Step
from retimecausal.graph import Graph

# Written by the first release. It is never regenerated: every release must load it.
VERSION_1 = Path(__file__).with_name("graph-v1.json")


def assert_same(first, second):
    for field in fields(Graph):
        np.testing.assert_equal(getattr(first, field.name), getattr(second, field.name))


def test_version_1_loads(river):
    assert_same(Graph.load(VERSION_1), river)


def test_a_round_trip_is_exact_and_strict(river, lagless, random_graph, tmp_path):
    weights = np.resize([np.nan, np.inf, -np.inf, 5e-324, 0.1 + 0.2], (3, 3, 3))
    odd = replace(river, weights=weights, names=["=1", '"\n', "流量"], step=Step(np.int64(2)))
    for graph in (river, lagless, odd, random_graph(100), random_graph(101, d=1, max_lag=0)):
        graph.save(tmp_path / "graph.json")
        stored = json.loads((tmp_path / "graph.json").read_text(), parse_constant=pytest.fail)
        assert stored == graph.to_dict()
        assert_same(Graph.load(tmp_path / "graph.json"), graph)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_again_by_an_editor_loads(river, tmp_path, encoding):
    text = json.dumps(river.to_dict(), indent=1, ensure_ascii=False)
    (tmp_path / "graph.json").write_text(text, encoding=encoding, newline="\r\n")
    assert_same(Graph.load(tmp_path / "graph.json"), river)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "version 2.*upgrade"),
        ({"version": "1"}, '"version"'),
        ({"format": "other"}, "not a stored graph"),
        ({"names": "abc"}, '"names"'),
        ({"names": ["a", "b"]}, "2 names"),
        ({"has_lags": None}, '"has_lags"'),
        ({"step": {"size": "15", "unit": "min"}}, '"step"'),
        ({"scores": None}, '"scores"'),
        ({"scores": [[[1, 2], [3]]]}, '"scores"'),
        ({"weights": [[[1.0]]]}, "weights has shape"),
        ({"testable": [[None] * 3] * 3}, '"testable"'),
    ],
)
def test_damage_is_named(river, change, message):
    with pytest.raises(InputError, match=message):
        Graph.from_dict(river.to_dict() | change)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "No such file"),
        (b"", "cut short"),
        (VERSION_1.read_bytes()[:200], "cut short"),
        (b"[1]", "not a stored graph"),
        (b'{"names": ["H\xf6he"]}', "UTF-8"),
    ],
    ids=["absent", "empty", "truncated", "other", "latin-1"],
)
def test_an_unreadable_file_is_named(tmp_path, content, message):
    if content is not None:
        (tmp_path / "graph.json").write_bytes(content)
    with pytest.raises(InputError, match=rf"graph\.json.*{message}"):
        Graph.load(tmp_path / "graph.json")


def test_a_failed_save_leaves_the_old_file(river, lagless, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    river.save(tmp_path / "graph.json")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        lagless.save(tmp_path / "graph.json")
    assert [path.name for path in tmp_path.iterdir()] == ["graph.json"]
    assert_same(Graph.load(tmp_path / "graph.json"), river)


def test_grades_are_stored_and_checked(river):
    links = river.adjacency
    graded = replace(
        river, grades=3 * links, shares=0.2 * links, only_from=np.where(links, 5, np.nan)
    )
    assert_same(Graph.from_dict(graded.to_dict()), graded)
    assert list(graded.edges()) == [*river.edges(), "share", "grade", "only_from"]
    assert {grade for *_, grade in graded.to_networkx().edges(data="grade")} == {"strong"}
    with pytest.raises(InputError, match="grades are 0 for no link"):
        Graph.from_dict(graded.to_dict() | {"grades": (7 * links).tolist()})
