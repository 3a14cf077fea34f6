import re
from pathlib import Path

import pytest

from retimecausal import InputError
from retimecausal.compare import plan, run

TOY = {"loader": "toy", "name": "a"}


@pytest.mark.parametrize(
    ("method", "changes", "message"),
    [
        ({}, {"seed": [1]}, "seed: unknown key 'seed'; did you mean 'seeds'?"),
        ({"imputr": "x"}, {}, "methods[1].imputr: unknown key 'imputr'; did you mean 'imputer'?"),
        ({}, {"masks": [{"masker": "mcar", "rate": 0.2}]}, "did you mean 'rates'?"),
        ({"method": "corelation"}, {}, "methods[1]: unknown method 'corelation'; did you mean 'co"),
        ({"imputer": "lineer"}, {}, "did you mean 'linear'?"),
        ({"options": {"treshold": 1}}, {}, "unknown option 'treshold'; did you mean 'threshold'?"),
        ({"grid": {"threshold": [0.1, "high"]}}, {}, "option 'threshold' = 'high'"),
        ({"imputer": "constant", "imputer_options": {"valu": 1}}, {}, "did you mean 'value'?"),
        ({"method": "exotic", "options": {"depth": 1}}, {}, "unknown option 'depth'"),
        ({}, {"scorers": ["aurok"]}, "scorers: unknown scorer 'aurok'; did you mean 'auroc'?"),
        ({}, {"datasets": [TOY, {"loader": "toi", "name": ""}]}, "datasets[2]: unknown loader"),
        ({}, {"datasets": [{"loader": "stored", "name": "absent.txt"}]}, "absent.txt not found"),
        ({}, {"masks": [{"masker": "mcarr", "rates": [0.2]}]}, "did you mean 'mcar'?"),
        ({}, {"masks": [{"masker": "mcar", "rates": [20]}]}, "write 0.2 for 20%"),
        ({}, {"masks": {"masker": "mcar"}}, "head each with [[masks]]"),
        ({"scorers": ["f1"]}, {}, "'scorers' belongs at the top of the file"),
        ({}, {"datasets": [{"loader": "toy"}]}, "lacks datasets[1].name"),
        ({}, {"datasets": [TOY, TOY]}, "two entries are both 'toy/a'"),
        ({}, {"seeds": [1, 1]}, "1 is listed twice"),
        ({}, {"max_lag": 0}, "max_lag = 0: it must be a whole number"),
        ({}, {"plugins": ["absent.py"]}, "there is no file"),
        ({"seeds": [7]}, {}, "seed 7 is not among"),
        ({"max_lag": "auto"}, {}, "cannot choose its own max_lag"),
        ({"options": {"threshold": 1}, "grid": {"threshold": [2]}}, {}, "both options and grid"),
        ({"imputer_options": {"value": 1}}, {}, "needs an imputer"),
    ],
)
def test_a_mistake_is_named_before_anything_is_written(spec, tmp_path, method, changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        run(spec(method, **changes), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_methods_without_a_seed_in_common_are_refused(spec):
    with pytest.raises(InputError, match="no seed is given to all"):
        plan(spec({"seeds": [100]}, {"seeds": [101], "label": "other"}))


def test_grids_expand_to_rows_and_references_are_added(spec):
    grid = {"threshold": [0.1, 0.2], "on_seed": [1, 2]}
    named = {"label": "mine", "grid": {"threshold": [0.5]}, "seeds": [101]}
    imputed = {"imputer": "constant", "imputer_options": {"value": 2}, "max_lag": 3}
    runs = plan(spec({"grid": grid}, named, imputed, {"method": "null-full"}))
    assert runs.groupby("label")["seed"].apply(list).to_dict() == {
        "correlation (on_seed=1, threshold=0.1)": [100, 101],
        "correlation (on_seed=2, threshold=0.1)": [100, 101],
        "correlation (on_seed=1, threshold=0.2)": [100, 101],
        "correlation (on_seed=2, threshold=0.2)": [100, 101],
        "mine (threshold=0.5)": [101],
        "correlation + constant (imputer.value=2, max_lag=3)": [100, 101],
        "null-full": [100, 101],
        "null-self": [100, 101],
        "null-scale": [100, 101],
        "null-correlation": [100, 101],
        "null-roughness": [100, 101],
    }


@pytest.mark.parametrize(
    ("masks", "expected"),
    [
        ({}, [("none", 0)]),
        ({"mcar": [0]}, [("none", 0)]),
        ({"mcar": [0, 0.5], "block": [0.0, 0.5]}, [("none", 0), ("mcar", 0.5), ("block", 0.5)]),
    ],
)
def test_there_is_one_unmasked_row(spec, masks, expected):
    entries = [{"masker": masker, "rates": rates} for masker, rates in masks.items()]
    runs = plan(spec(masks=entries, seeds=[100])).query("label == 'correlation'")
    assert list(zip(runs["masker"], runs["rate"], strict=True)) == expected


def test_options_tell_data_sets_apart(spec):
    datasets = [TOY, {**TOY, "options": {"link": [1, 2]}}, {**TOY, "label": "again"}]
    labels = plan(spec(datasets=datasets))["dataset"].unique()
    assert list(labels) == ["toy/a", "toy/a (link=[1, 2])", "again"]


def test_the_nearest_lag_bound_holds(spec, ours, tmp_path):
    datasets = [TOY, {**TOY, "max_lag": 3}]
    methods = [{}, {"max_lag": 5}, {"method": "chooser"}]
    results = run(spec(*methods, datasets=datasets, max_lag="auto", seeds=[100]), tmp_path)
    assert [results.graph(key).max_lag for key in ours(results)["run"]] == [1, 5, 9, 3, 5, 3]


TEXT = """seeds = [100]
[[datasets]]
loader = "synthetic"
name = "LR-gaussian-10-10-2"
label = "größe"
[[methods]]
method = "var"
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    (tmp_path / "spec.toml").write_text(TEXT, encoding=encoding, newline="\r\n")
    assert set(plan(tmp_path / "spec.toml")["dataset"]) == {"größe"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT.encode("cp1252"), "line 5: not Unicode"),
        (b"\nseeds = [1,,]", "not valid TOML.*line 2"),
    ],
)
def test_an_unreadable_file_gets_its_line(tmp_path, content, message):
    (tmp_path / "spec.toml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        plan(tmp_path / "spec.toml")


def test_the_demo_needs_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runs = plan("demo").query("state == 'to run'")
    assert {"retimecausal", "var + linear", "null-self"} <= set(runs["label"])


def test_ten_million_runs_are_refused_before_a_grid_is_expanded(spec):
    # Expanding it would fail on the first option's name.
    grid = {f"option{n}": list(range(10)) for n in range(7)}
    with pytest.raises(InputError, match="20,000,000 runs, and the limit is 1,000,000"):
        plan(spec({"grid": grid}))


def test_instances_count_toward_the_limit_and_are_not_all_loaded(spec):
    endless = [{"loader": "toy", "name": "a", "options": {"instances": 10**9}}]
    with pytest.raises(InputError, match=r"datasets\[1\].*the limit is 1,000,000"):
        plan(spec(datasets=endless, seeds=list(range(1000))))


def test_a_specification_of_the_first_release_means_what_it_did():
    runs = plan(Path(__file__).with_name("release-1.toml"))
    runs = runs[~runs["label"].str.startswith("null")]
    assert runs.groupby("label", sort=False).size().to_dict() == {
        "correlation": 6,
        "rival (alpha=0.01)": 3,
        "rival (alpha=0.05)": 3,
    }
    assert set(runs["dataset"]) == {"small"}
    assert set(zip(runs["masker"], runs["rate"], strict=True)) == {
        ("none", 0),
        ("mcar", 0.2),
        ("block (length=5)", 0.4),
    }
