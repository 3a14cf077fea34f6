"""``retime stale`` and ``retime refit``, on a table whose stored runs are gone."""

import json
import shutil

import pytest

from retimecausal.compare import read_results, run

TOY = {"loader": "toy", "name": "a"}
OURS, RIVAL = {"label": "ours"}, {"method": "var", "imputer": "linear", "label": "rival"}
REFERENCES = {"null-self", "null-full", "null-scale", "null-correlation", "null-roughness"}
ALL = {"ours", "rival", *REFERENCES}


@pytest.fixture(scope="module")
def whole(spec, tmp_path_factory):
    return run(spec(OURS, RIVAL), tmp_path_factory.mktemp("whole"))


@pytest.fixture
def folder(whole, spec, save, tmp_path):
    save(spec(OURS, RIVAL), tmp_path / "x.toml")
    return shutil.copytree(whole.folder, tmp_path / "x", ignore=shutil.ignore_patterns("runs"))


@pytest.fixture
def stale(retime_here, folder):
    """A function that gives the listed rows, each with its reason."""

    def listed(*flags):
        said = retime_here("stale", folder, *flags)
        assert said.status == 0, said.err
        return dict(line.split(": ")[1:] for line in said.out.splitlines())

    return listed


def age(folder, label, kind, **changes):
    manifest = json.loads((path := folder / "manifest.json").read_text())
    entry = manifest["methods"][label]
    (entry[kind] if kind else entry).update(changes)
    path.write_text(json.dumps(manifest))


@pytest.mark.parametrize(
    ("kind", "changes", "reason"),
    [
        ("method", {"source": "older"}, "the code of var has changed"),
        ("imputer", {"source": ""}, "its code was not recorded"),
        ("method", {"libraries": {"scipy": "0.1"}}, "it was run with scipy 0.1"),
        ("", {"scoring": "older"}, "the scorers have changed"),
        ("method", {"package_version": "0.0.1"}, None),
    ],
)
def test_the_list_and_the_page_agree_on_changed_code(
    retime_here, stale, folder, tmp_path, kind, changes, reason
):
    age(folder, "rival", kind, **changes)
    listed = {label: why.partition(" (")[0] for label, why in stale().items()}
    assert listed == ({"rival": reason} if reason else {})
    page = " ".join(retime_here("leaderboard", folder, "--out", tmp_path / "board").out.split())
    assert ("| rival ‡ |" in page, f"(rival: {reason})" in page) == (bool(reason), bool(reason))
    assert "ours ‡" not in page


@pytest.mark.parametrize(
    ("rival", "changes", "labels", "reason"),
    [
        ({**RIVAL, "options": {"alpha": 0.01}}, {}, {"rival"}, "options"),
        ({**RIVAL, "label": "new"}, {}, {"new"}, "not been run"),
        ({**RIVAL, "cpu_limit": 1e-9}, {}, {"rival"}, "limit"),
        (RIVAL, {"seeds": [100, 101, 102]}, ALL, "seeds"),
        (RIVAL, {"scorers": ["f1", "auroc", "shd"]}, ALL, "scorers"),
        (RIVAL, {"max_lag": 2}, ALL, "different data"),
        (
            RIVAL,
            {"datasets": [{**TOY, "label": "toy/a", "options": {"instances": 2}}]},
            ALL,
            "lacks",
        ),
        (RIVAL, {"title": "Renamed", "cpu_limit": 99, "scorers": ["auroc", "f1"]}, set(), ""),
    ],
)
def test_a_changed_specification_is_noticed(
    spec, save, stale, tmp_path, rival, changes, labels, reason
):
    save(spec(OURS, rival, **changes), tmp_path / "x.toml")
    assert {label for label, why in stale().items() if reason in why} == labels


def test_refit_runs_the_stale_rows_that_are_asked_for_and_no_others(
    retime_here, stale, whole, folder
):
    for label in ("ours", "rival"):
        age(folder, label, "method", source="older")
    assert set(stale("--only", "linear")) == set(stale("--skip", "correlation")) == {"rival"}
    assert retime_here("refit", folder, "--skip", "ours").status == 0
    assert (read_results(folder).kept, set(stale())) == (["ours"], {"ours"})
    assert retime_here("refit", folder).status == 0
    results = read_results(folder)
    assert (results.kept, stale()) == (["rival"], {})
    assert results.table["f1"].equals(whole.table["f1"])
    assert "‡" not in (folder / "leaderboard.md").read_text(encoding="utf-8")


def test_a_table_of_an_earlier_release_is_stale_and_still_opens(stale, retime_here, folder):
    manifest = json.loads((path := folder / "manifest.json").read_text())
    del manifest["methods"]["rival"]["scoring"]
    path.write_text(json.dumps(manifest))
    assert "earlier release" in stale()["rival"]
    assert "rival ‡" in retime_here("leaderboard", folder, "--out", folder).out


def test_mistakes_and_absent_data_are_named(retime_here, spec, save, folder, tmp_path):
    assert "did you mean 'linear'" in retime_here("stale", "linaer").err
    assert "did you mean 'rival'" in retime_here("refit", folder, "--only", "rivl").err
    assert "did you mean 'rival'" in retime_here("refit", folder, "--skip", "rivl").err
    save(spec(RIVAL, datasets=[{"loader": "netsim", "name": "sim1"}]), tmp_path / "y.toml")
    said = retime_here("refit", tmp_path / "y", "--data-dir", tmp_path)
    assert (said.status, "sim1.mat is not there" in said.err) == (2, True)
    assert not (tmp_path / "y").exists()
