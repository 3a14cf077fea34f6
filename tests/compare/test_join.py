"""Add one's own method to a finished comparison."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from retimecausal import InputError
from retimecausal.compare import join, read_results

ROOT = Path(__file__).parents[2]
PUBLISHED = ROOT / "comparisons" / "coevolution"


def test_the_installed_package_runs_only_the_new_method(spec, diary, tmp_path):
    wheel = pytest.importorskip("hatchling.builders.wheel")
    (built,) = wheel.WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(built) as archive:
        archive.extractall(site := tmp_path / "site")
    assert not list(site.rglob("*.zip"))
    # Under a name that the clone lacks, so that only the installed copy can answer.
    installed = site / "retimecausal" / "comparisons"
    (installed / PUBLISHED.name).rename(installed / "installed")
    (installed / f"{PUBLISHED.name}.toml").rename(installed / "installed.toml")

    arguments = ["installed", "correlation", "--plugin", spec()["plugins"][0], "--out", "joint"]
    arguments += ["-o", f"diary={diary.path}", "--label", "mine"]
    shutil.copytree(ROOT / "comparisons" / "linear", tmp_path / "installed")  # A namesake.
    printed = subprocess.check_output(
        [sys.executable, "-m", "retimecausal", "join", *arguments],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(site)},
        encoding="utf-8",
    )
    published, joint = read_results(PUBLISHED).table, read_results(tmp_path / "joint").table
    assert all(label in printed for label in ["mine", *published["label"]])
    assert len(diary.seeds()) == (joint["label"] == "mine").sum() > 0
    theirs = published[~published["reference"]].reset_index(drop=True)
    assert joint[joint["label"].isin(theirs["label"])].reset_index(drop=True).equals(theirs)


def test_a_wrong_name_a_taken_label_and_other_data_are_refused(tmp_path):
    with pytest.raises(InputError, match="did you mean 'linear'"):
        join("linaer", {"method": "var"}, tmp_path / "out")
    taken = read_results(PUBLISHED).table["label"][0]
    with pytest.raises(InputError, match="already has a row"):
        join(PUBLISHED.name, {"method": "var", "label": taken}, tmp_path / "out")

    copy = shutil.copytree(PUBLISHED, tmp_path / "copy")
    (tmp_path / "copy.toml").write_text(
        "max_lag = 7\n" + PUBLISHED.with_suffix(".toml").read_text()
    )
    with pytest.raises(InputError, match="choose another folder"):
        join(copy, {"method": "var"}, copy)
    with pytest.raises(InputError, match="made on different data"):
        join(copy, {"method": "var", "label": "mine"}, tmp_path / "out")
    assert not (tmp_path / "out").exists()
