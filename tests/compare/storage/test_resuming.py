import shutil
from dataclasses import replace
from importlib.metadata import version

import numpy as np
import pytest

from retimecausal.api._registry import registry
from retimecausal.compare import plan, run
from retimecausal.compare._identity.parcel import pack

TOY = {"loader": "toy", "name": "a"}
VAR = {"method": "var", "imputer": "constant"}


@pytest.fixture(scope="module")
def stored(spec, tmp_path_factory):
    return run(spec({}, VAR), tmp_path_factory.mktemp("stored")).folder


def states(content, folder):
    return set(plan(content, folder).query("not label.str.startswith('null')")["state"])


@pytest.mark.parametrize(
    ("method", "changes", "state"),
    [
        ({"options": {"threshold": 0.3}, "label": "the default, spelt out"}, {}, "stored"),
        ({}, {"datasets": [{**TOY, "options": {"link": [1, 2]}}], "time_limit": 9}, "stored"),
        (VAR, {}, "stored"),
        ({"options": {"threshold": 0.31}}, {}, "to run"),
        ({"imputer": "constant"}, {}, "to run"),
        ({**VAR, "imputer_options": {"value": 1}}, {}, "to run"),
        ({}, {"max_lag": 2}, "to run"),
        ({}, {"seeds": [102]}, "to run"),
        (VAR, {"masks": [{"masker": "mcar", "rates": [0.21]}]}, "to run"),
        ({}, {"masks": [{"masker": "block", "rates": [0.2]}]}, "to run"),
    ],
)
def test_a_run_is_reused_unless_what_decides_it_changed(spec, stored, method, changes, state):
    assert states(spec(method, **changes), stored) == {state}


def test_a_new_version_runs_again_unless_it_is_of_our_own_package(spec, stored, monkeypatch):
    methods = registry().entries["method"]
    with monkeypatch.context() as patch:
        patch.setattr(methods["var"].component, "version", "next")
        assert states(spec(VAR), stored) == {"to run"}
    monkeypatch.setitem(methods, "var", replace(methods["var"], package_version="99"))
    assert states(spec(VAR), stored) == {"stored"}
    keys = set()
    for number in ("1", "2"):
        entry = replace(methods["var"], package="theirs", package_version=number)
        monkeypatch.setitem(methods, "var", entry)
        keys.add(pack(entry.component(), []).key)
    assert len(keys) == 2


def test_a_worker_with_another_version_gives_no_result(spec, ours, tmp_path, monkeypatch):
    methods = registry().entries["method"]
    monkeypatch.setitem(methods, "var", replace(methods["var"], package_version="99"))
    assert ours(run(spec(VAR), tmp_path))["reason"].str.contains("needs retimecausal 99").all()


def test_a_changed_data_file_runs_again(spec, tmp_path):
    values = np.random.default_rng(100).standard_normal((50, 3))
    np.savetxt(path := tmp_path / "values.txt", values)
    content = spec(datasets=[{"loader": "stored", "name": str(path)}], masks=[])
    run(content, tmp_path / "out")
    assert states(content, tmp_path / "out") == {"stored"}
    values[7, 1] += 1e-9
    np.savetxt(path, values)
    assert states(content, tmp_path / "out") == {"to run"}


def test_only_what_is_missing_failed_or_damaged_runs_again(spec, ours, diary, tmp_path):
    out, pardon = tmp_path / "out", tmp_path / "pardon"
    method = {"options": {"mischief": "raise", "unless_exists": str(pardon), "diary": diary.path}}
    first = ours(run(spec(method, seeds=[100, 101, 102]), out))
    assert list(first["status"]) == ["failed", "ok", "ok"]
    (archive,) = out.glob(f"runs/*/{first['run'][2].partition('-')[0]}.zip")
    archive.write_bytes(archive.read_bytes()[:-40])
    pardon.touch()

    second = ours(run(spec(method, seeds=[100, 101, 102, 103]), out))
    assert diary.seeds()[3:] == [100, 102, 103]
    assert set(second["status"]) == {"ok"}
    assert second.iloc[1].equals(first.iloc[1])


def test_a_new_scorer_needs_no_refit(spec, stored, ours, tmp_path, monkeypatch):
    shutil.copytree(stored, tmp_path / "out")
    monkeypatch.delattr("subprocess.Popen")
    results = run(spec({}, VAR, scorers=["shd", "mean_imputed"]), tmp_path / "out")
    assert list(results.scorers.items()) == [("shd", False), ("mean_imputed", True)]
    assert list(ours(results)["mean_imputed"]) == [7, 0, 7, 0]


def test_identical_runs_are_fitted_once_and_keep_their_own_truths(spec, ours, diary, tmp_path):
    datasets = [TOY, {**TOY, "options": {"link": [1, 2]}}]
    options = {"options": {"diary": diary.path}}
    content = spec(options, {**options, "imputer": "linear"}, datasets=datasets, masks=[])
    results = run(content, tmp_path / "out")
    assert diary.seeds() == [100, 101]
    table = ours(results)
    assert list(table["f1"]) == [1] * 4 + [0] * 4
    assert [results.truth(key).summary()[0, 1] for key in table["run"]] == [True] * 4 + [False] * 4


def test_the_version_behind_a_required_submodule_is_recorded(spec, ours, tmp_path):
    results = run(spec({"method": "dependent"}, seeds=[100]), tmp_path)
    assert results.details(ours(results)["run"][0])["versions"]["rich"] == version("rich")


def test_a_stored_run_says_how_it_was_made(spec, ours, tmp_path):
    seen = []
    content = spec({"options": {"mischief": "spike"}})
    results = run(content, tmp_path, progress=lambda *counts: seen.append(counts))
    assert seen == [(done, 12) for done in range(13)]
    table = ours(results)
    details = results.details(table["run"][0])
    assert details["method"]["options"]["threshold"] == 0.3
    assert (details["seed"], details["max_lag"]) == (100, 1)
    assert details["versions"]["numpy"] == np.__version__
    assert list(table["peak_memory_mb"]) == pytest.approx([256, 0], abs=20)
    assert (table["seconds"] > 0).all()
