import pytest

from retimecausal import InputError


@pytest.fixture
def table(runs, results):
    scores = {"a [x]": 0.9, "a*": 0.8, "a*b": 0.7, "c": 0.6, "ref": 0.1}
    lists = [
        runs(label, [f1], dataset=dataset, shd=f1, sid=1, reference=label == "ref")
        for label, f1 in scores.items()
        for dataset in ("one/1", "one/2", "two")
    ]
    return results(*lists, scorers={"f1": True, "shd": False, "sid": False})


def test_what_is_selected_is_ranked_afresh_beside_the_references(table, written):
    board = written(table, rows=["c", "a*"], datasets=["one/*"], scores=["shd"])
    assert board.ranks == {"ref": 1, "c": 2, "a*": 3}
    assert set(board.by_setting.dataset) == {"one/1", "one/2"}
    assert set(board.overall.score) == {"shd"}
    assert "a selection, ranked and tested without 2 rows and 1 data set." in board.prose
    assert list(written(table, rows=["? [x]"]).overall.index.unique()) == ["a [x]", "ref"]


@pytest.mark.parametrize("what", ["rows", "datasets", "scores"])
def test_a_name_that_matches_nothing_is_refused(table, written, what):
    with pytest.raises(InputError, match=r"unknown .* 'zzz'"):
        written(table, **{what: ["zzz"]})


def test_the_command_selects_from_a_published_comparison(retime_here, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = ["--row", "retimecausal", "--dataset", "*-10-10-2", "--score", "shd"]
    printed = retime_here("leaderboard", "linear", *flags).out
    assert "1 method and" in printed
    assert "Ranked by shd" in printed
    assert "f1" not in printed
    assert "20-20" not in printed
