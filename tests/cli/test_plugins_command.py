import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[2] / "plugins" / "example"
FAULTY = """
from retimecausal.api import Scorer, hookimpl

class Needy(Scorer):
    name = "needy"
    requires = {"no_such_module": "some-package"}

    def score(self, outcome):
        return 0

@hookimpl
def retime_scorers():
    return [Needy, int]
"""


@pytest.fixture
def python(tmp_path):
    """A function that runs Python in an empty folder, with ``site`` as a place to install to."""

    def run(*arguments, status=0):
        environment = os.environ | {"PYTHONPATH": "site", "PYTHONDONTWRITEBYTECODE": "1"}
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done

    return run


@pytest.fixture
def install(python):
    pytest.importorskip("hatchling")
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
    return lambda folder: python("-m", "pip", "install", *offline, "--target", "site", folder)


@pytest.fixture
def retime(tmp_path, monkeypatch, retime_here):
    """A function that runs ``retime plugins`` in this process, and gives status and output."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        result = retime_here("plugins", *arguments)
        return result.status, result.out + result.err

    return run


def test_a_new_method_reaches_a_leaderboard_and_fails_its_checks_once_transposed(
    retime, install, python, tmp_path
):
    assert retime("new", "my-method")[0] == 0
    install("./my-method")
    python("-m", "retimecausal", "plugins", "check", "my-method")
    python("-m", "pytest", "my-method")
    compared = python("-m", "retimecausal", "compare", "my-method/comparison.toml", "--out", "out")
    assert "my-method + linear" in compared.stdout
    assert "†" not in compared.stdout

    module = tmp_path / "site/retime_my_method/__init__.py"
    module.write_text(module.read_text().replace("->cel", "->ecl"))
    checked = python("-m", "retimecausal", "plugins", "check", "my-method", status=1)
    assert "FAILED  orientation" in checked.stdout


def test_the_example_puts_a_component_of_each_kind_on_a_leaderboard(install, python, tmp_path):
    shutil.copytree(EXAMPLE, tmp_path / "example")
    install("./example")
    python("-m", "pytest", "example")
    python("-m", "retimecausal", "compare", "example/comparison.toml", "--out", "out")
    board = (tmp_path / "out/leaderboard.md").read_text(encoding="utf-8")
    for name in ("pairwise", "var + median", "chain/5", "whole-rows 60%", "jaccard ↑"):
        assert name in board
    assert "†" not in board


def test_the_list_shows_what_is_unavailable_or_broken_and_imports_nothing_heavy(python, tmp_path):
    (info := tmp_path / "site/theirs-1.0.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: theirs\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[retimecausal]\nplugin = theirs\n")
    (tmp_path / "site/theirs.py").write_text(FAULTY)
    listed = python("-X", "importtime", "-m", "retimecausal", "plugins")
    assert "needy [theirs 1.0] unavailable: pip install 'some-package'" in " ".join(
        listed.stdout.split()
    )
    assert "warning: package 'theirs': <class 'int'> is not a subclass" in listed.stderr
    imported = {line.rpartition("|")[2].strip() for line in listed.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"pandas", "scipy", "sklearn", "numba", "torch", "matplotlib", "networkx"}


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["new", "../up"], "cannot name a package"),
        (["new", "2fast"], "cannot name a package"),
        (["new", "var"], "taken by 'retimecausal'"),
        (["new", "mine"], "already exists"),
        (["check", "varr"], "did you mean 'var'"),
        (["check", "var", "-o", "alpha"], "KEY=VALUE"),
        (["check", "var", "-o", "alpha=2"], "option 'alpha' = 2"),
    ],
)
def test_bad_input_is_refused_and_loses_nothing(retime, tmp_path, arguments, complaint):
    (kept := tmp_path / "mine/README.md").parent.mkdir()
    kept.write_text("my notes")
    status, output = retime(*arguments)
    assert (status, kept.read_text()) == (2, "my notes")
    assert complaint in output
    assert sorted(tmp_path.rglob("*")) == [kept.parent, kept]
