import re
import sys
from pathlib import Path

import pytest

from retimecausal import InputError
from retimecausal.api import API_VERSION, Loader, Method, Scorer, _registry, create, register
from retimecausal.api._registry import Registry

PLUGIN = """
from retimecausal.api import Scorer, hookimpl

class Mine(Scorer):
    name = "mine"
    weight: float = 1.0

    def score(self, outcome):
        return self.weight

@hookimpl
def retime_scorers():
    return [Mine]
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """A function that installs packages, given each one's source, and loads a registry."""

    def install(**sources):
        for name, source in sources.items():
            (tmp_path / f"{name}.py").write_text(source)
            (info := tmp_path / f"{name}-1.2.dist-info").mkdir()
            (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.2\n")
            (info / "entry_points.txt").write_text(f"[retimecausal]\nplugin = {name}\n")
        monkeypatch.syspath_prepend(tmp_path)
        known = Registry()
        known.load_entry_points()
        for name in sources:
            sys.modules.pop(name, None)
        monkeypatch.setattr(_registry, "registry", lambda: known)
        return known

    return install


def test_a_package_is_found_with_its_version(load):
    known = load(good=f"{PLUGIN}\nRETIME_API = {API_VERSION}")
    entry = known.find("scorer", "mine")
    assert (entry.package, entry.package_version, known.problems) == ("good", "1.2", [])


@pytest.mark.parametrize(
    ("source", "complaint"),
    [
        ("import no_such_module", "No module named 'no_such_module'"),
        ("def broken(:", "SyntaxError"),
        ("raise SystemExit(3)", "SystemExit"),
        (f"{PLUGIN}\nRETIME_API = {API_VERSION + 1}", "upgrade retimecausal"),
        (f"{PLUGIN}\nRETIME_API = '1'", "whole number"),
        (PLUGIN.replace("@hookimpl", ""), "@hookimpl"),
        (PLUGIN.replace("retime_scorers", "retime_scorer"), "unknown hook 'retime_scorer'"),
        (PLUGIN.replace("[Mine]", "Mine"), "list of classes"),
        (PLUGIN.replace("[Mine]", "[Mine()]"), "not a subclass"),
        (PLUGIN.replace('name = "mine"', ""), "Mine has no name"),
        (PLUGIN.replace("def score", "def scores"), "does not implement score()"),
        (PLUGIN.replace('"mine"', '"f1"'), "'f1' is taken by 'retimecausal'"),
        (f"{PLUGIN}\n@hookimpl\ndef retime_methods():\n    1 / 0", "ZeroDivisionError"),
    ],
)
def test_a_faulty_plugin_is_reported_with_its_package_and_the_rest_work(load, source, complaint):
    known = load(faulty=source, good=PLUGIN)
    (problem,) = known.problems
    assert "package 'faulty'" in problem
    assert complaint in problem
    assert known.find("scorer", "mine").package == "good"
    assert known.find("scorer", "f1").package == "retimecausal"


def test_a_clash_names_both_packages(load):
    (problem,) = load(one=PLUGIN, two=PLUGIN).problems
    assert problem == "package 'two': the scorer name 'mine' is taken by 'one'"


def test_a_clash_within_a_package_is_reported(load):
    source = PLUGIN.replace("[Mine]", "[Mine, Copy]") + "class Copy(Mine): pass"
    assert "'mine' is taken by 'one'" in load(one=source).problems[0]


def test_an_unknown_name_mentions_the_plugins_that_failed(load):
    load(faulty="import no_such_module")
    with pytest.raises(InputError, match=r"(?s)unknown scorer 'mine'.*package 'faulty'"):
        create(Scorer, "mine")


def test_a_plugin_cannot_print_among_the_results(load, capsys):
    load(loud=f"{PLUGIN}\nprint('hello')")
    assert capsys.readouterr() == ("", "hello\n")


def test_options_are_validated(load):
    load(good=PLUGIN)
    assert create(Scorer, "mine", {"weight": 2}).score(None) == 2
    with pytest.raises(InputError, match="unknown option 'wieght'; did you mean 'weight'"):
        create(Scorer, "mine", {"wieght": 2})
    with pytest.raises(InputError, match="option 'weight' = 'much'"):
        create(Scorer, "mine", {"weight": "much"})


def test_a_notebook_cell_can_run_twice_and_cannot_replace_a_built_in(load):
    load()

    def cell(title, value):
        @register
        class FromNotebook(Scorer):
            name = title

            def score(self, outcome):
                return value

    cell("mine", 1)
    cell("mine", 2)
    assert create(Scorer, "mine").score(None) == 2
    with pytest.raises(InputError, match="taken by 'retimecausal'"):
        cell("f1", 1)


def test_the_method_in_the_manual_runs_and_conforms(load):
    load()
    manual = (Path(__file__).parents[2] / "docs/plugins.md").read_text(encoding="utf-8")
    names = {"__name__": "notebook"}
    for block in re.findall(r"```python\n(.*?)```", manual, re.DOTALL):
        exec(block, names)
    names["test_it_conforms"]()
    assert create(Method, "correlation").threshold == 0.2


def test_an_option_without_a_default_is_asked_for():
    with pytest.raises(InputError, match="loader 'file': it needs the option 'truth'"):
        create(Loader, "file")
