import json
import shutil

import pytest

from retimecausal import InputError


def test_a_run_in_both_folders_counts_once(runs, results, written):
    shared = runs("ref", [0.1, 0.2], reference=True)
    board = written([results(runs("a", [1, 1]), shared), results(runs("b", [0.5, 0.5]), shared)])
    assert board.ranks == {"a": 1, "b": 2, "ref": 3}
    assert board.overall.runs.tolist() == [2, 2, 2]


def test_a_rerun_that_finished_replaces_a_failure(runs, results, written):
    board = written([results(runs("a", ["timeout", 0.5])), results(runs("a", [0.7, 0.5]))])
    assert board.overall.loc["a", ["runs", "unfinished"]].tolist() == [2, 0]


@pytest.mark.parametrize(
    ("label", "score", "changes", "complaint"),
    [
        ("b", 0.5, {"data_hash": "other"}, "different data.*dataset 'd', seed 0"),
        ("b", 0.5, {"data_hash": "other", "rate": 0.6}, "different data"),
        ("b", 0.5, {"mask_hash": "other"}, "different masks.*folder 1.*folder 2"),
        ("b", 0.5, {"seed": 7}, "no seed and instance was given to every row"),
        ("a", 0.5, {"options": '{"alpha": 0.1}'}, "one label stands for different.*'a'"),
        ("a", 0.5, {"imputer": "mean"}, "one label stands for different"),
        ("a", 0.6, {}, "the same run has two values of 'f1'"),
    ],
)
def test_what_does_not_belong_together_is_refused_and_nothing_is_written(
    runs, results, written, tmp_path, label, score, changes, complaint
):
    other = [run | changes for run in runs(label, [score])]
    with pytest.raises(InputError, match=complaint):
        written([results(runs("a", [0.5])), results(other)])
    assert not list(tmp_path.iterdir())


def test_a_problem_that_could_not_be_loaded_has_no_hash_to_differ(runs, results, written):
    unloaded = runs("b", ["failed"], data_hash="", mask_hash="")
    assert written([results(runs("a", [0.5])), results(unloaded)]).ranks == {"a": 1}


def test_only_scorers_of_every_folder_are_ranked(runs, results, written):
    both = results(runs("a", [0.5], shd=3), scorers={"shd": False, "f1": True})
    board = written([both, results(runs("b", [0.6]))])
    assert set(board.overall.score) == {"f1"}
    assert "left out: shd" in board.prose
    with pytest.raises(InputError, match="no scorer in common"):
        written([both, results(runs("b", [0.6], "auroc"), scorers={"auroc": True})])


def test_the_command_merges_a_folder_with_one_that_has_no_stored_runs(
    comparison, tmp_path, monkeypatch, retime_here
):
    (tmp_path / "bare").mkdir()
    for name in ("results.csv", "manifest.json"):
        shutil.copy(comparison.folder / name, tmp_path / "bare")
    monkeypatch.chdir(tmp_path)
    result = retime_here("leaderboard", "bare", comparison.folder)
    printed = result.out
    assert result.status == 0
    assert printed == (tmp_path / "leaderboard/leaderboard.md").read_text(encoding="utf-8")
    assert f"{len(comparison.table)} runs" in printed
    assert all(f"*null-{name}*" in printed for name in ("self", "full", "scale"))


def test_a_row_tuned_for_each_data_set_is_one_row_if_its_grid_is_the_same(runs, results, written):
    def tuned(dataset, grid):
        options = json.dumps({"tune": {"alpha": grid}, "tuning": f"for {dataset}"})
        return results(runs("a, tuned", [0.5], dataset=dataset, options=options))

    assert written([tuned("x", [1, 2]), tuned("y", [1, 2])]).ranks == {"a, tuned": 1}
    with pytest.raises(InputError, match="one label stands for different"):
        written([tuned("x", [1, 2]), tuned("y", [1, 3])])
