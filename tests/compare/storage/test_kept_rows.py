"""Refit some rows of a table whose stored runs are gone, as those of a published one are."""

import json
import shutil
from pathlib import Path

import pytest

from retimecausal import InputError
from retimecausal.compare import plan, run

TOY = {"loader": "toy", "name": "a"}
OURS, RIVAL = {"label": "ours"}, {"method": "var", "imputer": "constant", "label": "rival"}


@pytest.fixture(scope="module")
def whole(spec, tmp_path_factory):
    return run(spec(OURS, RIVAL), tmp_path_factory.mktemp("whole"))


@pytest.fixture
def folder(whole, tmp_path):
    out = shutil.copytree(whole.folder, tmp_path / "out", ignore=shutil.ignore_patterns("runs"))
    rewrite(out, written="2001-02-03", versions={"numpy": "1.0"})
    return out


def rewrite(folder, **changes):
    path = folder / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def lines(folder, label):
    return [x for x in (folder / "results.csv").read_text().splitlines() if f",{label}," in x]


def test_named_rows_are_replaced_and_the_others_kept_with_their_origin(spec, whole, folder):
    content = spec({**OURS, "options": {"threshold": 5}}, RIVAL)
    states = plan(content, folder, only=["correlation"]).groupby("label")["state"].unique()
    assert (list(states["ours"]), list(states["rival"])) == (["to run"], ["kept"])
    for _ in range(2):
        results = run(content, folder, only=["correlation"])
        assert list(results.table["label"]) == list(whole.table["label"])
        assert list(results.table.query("label == 'ours'")["f1"]) == [0, 0]
        assert lines(folder, "rival") == lines(whole.folder, "rival") != []
        assert results.kept == ["rival"]
        assert results.manifest["methods"]["rival"] == whole.manifest["methods"]["rival"] | {
            "kept_from": {"written": "2001-02-03", "versions": {"numpy": "1.0"}}
        }
    assert results.graph(results.table.query("label == 'rival'")["run"].iloc[0]) is None


@pytest.mark.parametrize(
    ("rival", "changes", "only", "message"),
    [
        (RIVAL, {}, "corelation", "did you mean 'correlation'"),
        ({**RIVAL, "imputer": "mean"}, {}, "ours", "'rival': it was run with imputer 'constant'"),
        (RIVAL, {"max_lag": 2}, "ours", "toy/a, seed 100, they were made on different data"),
        (RIVAL, {"datasets": [{**TOY, "name": "b"}]}, "ours", "holds another comparison"),
        ({"method": "exotic"}, {}, "exotic", "pip install 'exotic-package'"),
    ],
)
def test_what_would_falsify_or_lose_rows_is_refused_at_once(
    spec, whole, folder, rival, changes, only, message
):
    with pytest.raises(InputError, match=message):
        run(spec(OURS, rival, **changes), folder, only=[only])
    assert (folder / "results.csv").read_bytes() == (whole.folder / "results.csv").read_bytes()
    assert not (folder / "runs").exists()


def test_another_mask_is_refused(spec, whole, folder):
    path = folder / "results.csv"
    path.write_text(path.read_text().replace(whole.table["mask_hash"][0], "abc"))
    with pytest.raises(InputError, match="different masks"):
        plan(spec(OURS, RIVAL), folder, only=["ours"])


def test_the_command_says_what_a_whole_run_would_do_otherwise(spec, whole, folder, command):
    methods = json.loads(json.dumps(whole.manifest["methods"]))
    methods["rival"]["imputer"]["source"] = "older"
    rewrite(folder, methods=methods)
    content = spec(OURS, {**RIVAL, "seeds": [100]}, {"label": "new"}, scorers=["f1", "shd"])
    output, errors = command(content, "--only", "ours").communicate()
    assert "dropped: 1 of rival" in errors
    assert "left out: new" in errors
    assert "changed since: rival" in errors
    assert "rival: 1 not fully scored: kept from a table without shd" in errors
    assert "0 reused, 1 kept" in errors
    assert "Kept from an earlier comparison" in output


def test_rows_of_the_first_release_can_be_kept(spec, tmp_path):
    old = shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "old")
    before = lines(old, "correlation + linear (threshold=0.4)")
    content = spec(
        {"imputer": "linear", "options": {"threshold": 0.4}},
        {"label": "NA"},
        seeds=[100],
        scorers=["f1", "shd"],
        datasets=[{**TOY, "label": "=toy"}],
        masks=[{"masker": "mcar", "rates": [0.05]}],
    )
    with pytest.warns(UserWarning, match="changed since"):
        results = run(content, old, only=["NA"])
    assert set(results.table["status"]) == {"ok"}
    assert lines(old, "correlation + linear (threshold=0.4)") == before != []


def test_naming_a_method_refits_the_ensembles_that_have_it(spec):
    ensemble = {"method": "ensemble", "label": "both", "options": {"methods": ["var", "chooser"]}}
    labels = set(plan(spec(OURS, RIVAL, ensemble), only=["var"])["label"])
    assert {label for label in labels if not label.startswith("null")} == {"rival", "both"}
