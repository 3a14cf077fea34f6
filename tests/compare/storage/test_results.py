"""``format-1`` is a results folder as the first release wrote it. It must always open."""

import json
import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from retimecausal import InputError
from retimecausal.compare import read_results

FORMAT_1 = Path(__file__).with_name("format-1")


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(FORMAT_1, tmp_path / "copy"))


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_format_1_opens():
    results = read_results(FORMAT_1)
    assert list(results.scorers.items()) == [("f1", True), ("shd", False)]
    found, declined, *references = results.table.to_dict("records")
    assert (found["dataset"], found["instance"], found["rate"]) == ("=toy", "0", 0.05)
    assert (found["options"], found["f1"], found["reference"]) == ('{"threshold": 0.4}', 1, False)
    assert (declined["label"], declined["imputer"], declined["status"]) == ("NA", "", "skipped")
    assert [row["reference"] for row in references] == [True] * 3
    for graph in (results.graph(found["run"]), results.truth(found["run"])):
        assert graph.edges()[["cause", "effect", "lag"]].to_numpy().tolist() == [["x0", "x1", 1]]
    assert results.details(found["run"])["imputation"]["imputer"]["name"] == "linear"


def test_the_table_and_the_manifest_are_enough(folder):
    shutil.rmtree(folder / "runs")
    results = read_results(folder)
    pd.testing.assert_frame_equal(results.table, read_results(FORMAT_1).table)
    for key in (results.table["run"][0], "", "../../x-../../y"):
        assert results.graph(key) is results.truth(key) is results.details(key) is None


def test_a_table_saved_again_by_a_spreadsheet_reads_the_same(folder):
    table = pd.read_csv(folder / "results.csv", keep_default_na=False, na_values=[""])
    table["reference"] = table["reference"].astype(str).str.upper()
    table.to_csv(folder / "results.csv", index=False, sep=";", decimal=",", encoding="utf-16")
    pd.testing.assert_frame_equal(read_results(folder).table, read_results(FORMAT_1).table)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("manifest.json", '"version": 1,', '"version": 2,', "format version 2.*upgrade"),
        ("manifest.json", "{", "", "manifest.json is damaged"),
        ("manifest.json", '"methods": {', '"methods": {"x": 1,', "manifest.json is damaged"),
        ("results.csv", "status", "state", "lacks the column 'status'"),
        ("results.csv", ",0.05,", ",high,", "line 2: 'high' is not a valid rate"),
        ("results.csv", ",skipped,", ",", "line 3: 19 cells under 20 columns"),
        ("results.csv", '""decline""}', '""decline""', "line 3: .* is not a valid options"),
    ],
)
def test_a_later_or_damaged_folder_is_refused(folder, file, old, new, message):
    edit(folder / file, old, new)
    with pytest.raises(InputError, match=message):
        read_results(folder)


def test_a_stored_run_of_a_later_version_is_refused(folder):
    results = read_results(folder)
    key = results.table["run"][0]
    (path,) = folder.glob(f"runs/*/{key.partition('-')[0]}.zip")
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("run.json", json.dumps({"version": 2}))
    with pytest.raises(InputError, match="format version 2"):
        results.graph(key)
