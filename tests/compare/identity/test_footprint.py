"""Stored runs follow the code, and the libraries, that made them."""

import shutil
import sys
from importlib import import_module, invalidate_caches
from pathlib import Path

import pytest

from retimecausal.api import Method, register
from retimecausal.api._registry import registry
from retimecausal.compare import plan, run
from retimecausal.compare._identity import footprint
from retimecausal.compare._identity.hashing import OUR_PACKAGES
from retimecausal.compare._identity.parcel import pack

PLUGIN = """
from importlib import import_module
import numpy as np
from retimecausal import Graph
from retimecausal.api import Abilities, Method, hookimpl

class Mine(Method):
    name = "mine"
    abilities = Abilities(takes_gaps=True, gives_lags=False)

    def discover(self, data, *, max_lag, seed):
        import my_library, my_sibling
        links = np.zeros((3, 3))
        links[0, 1] = import_module("my_package.deep.helper").FINDS
        return Graph.from_adjacency(links)

@hookimpl
def retime_methods():
    return [Mine]
"""


def append(path, line):
    path.write_text(f"{path.read_text()}\n{line}\n")


def source_of(kind, name):
    footprint.footprint.cache_clear()
    return pack(registry().find(kind, name).component(), []).identity["source"]


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """A copy of our packages, which the survey and the workers take for the real ones."""
    for package in OUR_PACKAGES:
        home = Path(import_module(package).__file__).parent
        shutil.copytree(home, tmp_path / "clone" / package, ignore=shutil.ignore_patterns("*.nb?"))
    monkeypatch.syspath_prepend(root := tmp_path / "clone")
    places = footprint._places
    monkeypatch.setattr(
        footprint, "_places", lambda top: [root / top] if top in OUR_PACKAGES else places(top)
    )
    yield root
    footprint.forget()


@pytest.fixture
def site(tmp_path, monkeypatch):
    """A folder in which a plugin and a library that it imports are installed."""
    files = {
        "my_package/__init__.py": PLUGIN,
        "my_package/deep/helper.py": "FINDS = True",
        "my_sibling.py": "",
        "mine-1.dist-info/METADATA": "Name: mine\nVersion: 1",
        "mine-1.dist-info/top_level.txt": "my_package\nmy_sibling",
        "mine-1.dist-info/entry_points.txt": "[retimecausal]\nmine = my_package",
        "my_library.py": "",
        "library-1.dist-info/METADATA": "Name: library\nVersion: 1",
        "library-1.dist-info/top_level.txt": "my_library",
    }
    for name, text in files.items():
        (path := tmp_path / "site" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    monkeypatch.syspath_prepend(tmp_path / "site")
    invalidate_caches()
    registry.cache_clear()
    yield tmp_path / "site"
    registry.cache_clear()
    sys.modules.pop("my_package", None)


def test_a_built_in_edited_to_find_nothing_scores_nothing(spec, ours, clone, tmp_path):
    content = spec({"method": "var", "imputer": "mean"}, seeds=[100])
    first = run(content, tmp_path / "out")
    assert (ours(first)["f1"][0] > 0, first.reused) == (True, 0)
    nothing = "Graph.from_adjacency(np.zeros((3, 3, 2)))"
    name = registry().find("method", "var").component.__name__
    append(clone / "retimecausal_adapters/var.py", f"{name}.discover = lambda *_, **__: {nothing}")
    second = run(content, tmp_path / "out")
    assert (ours(second)["f1"][0], second.reused) == (0, second.table["reference"].sum())


def test_an_edit_reaches_the_components_that_run_it_and_no_others(clone):
    methods = ["retimecausal", "retimecausal-paper", "rhino", "cuts-plus", "var"]
    components = [("imputer", "em"), *(("method", name) for name in methods)]

    def changed_by(*paths):
        before = {name: source_of(kind, name) for kind, name in components}
        for path in paths:
            append(path, "EDITED = True")
        return {name for kind, name in components if source_of(kind, name) != before[name]}

    core, adapters = clone / "retimecausal", clone / "retimecausal_adapters"
    inner = max(core.glob("estimator/*/*.py"), key=lambda path: path.stat().st_size)
    assert changed_by(inner) == {"retimecausal", "em"}
    assert changed_by(*core.glob("estimator/**/*.py")) == {"retimecausal", "em"}
    assert changed_by(adapters / "rhino/_noise.py") == {"rhino"}
    assert changed_by(core / "data/_series.py") == {"em", *methods}
    assert not changed_by(*core.glob("report/**/*.py"), *core.glob("cli/*.py"))


def test_a_plugins_whole_package_and_its_libraries_count(spec, ours, site, tmp_path):
    content, out = spec({"method": "mine"}, seeds=[100]), tmp_path / "out"
    assert ours(run(content, out))["f1"][0] == 1
    for name, old, new in [
        ("my_sibling.py", "", "EDITED = True"),
        ("library-1.dist-info/METADATA", "Version: 1", "Version: 2"),
    ]:
        assert plan(content, out)["state"][0] == "stored"
        (site / name).write_text((text := (site / name).read_text()).replace(old, new))
        assert plan(content, out)["state"][0] == "to run"
        (site / name).write_text(text)
    (site / "my_package/deep/helper.py").write_text("FINDS = False")
    assert ours(run(content, out))["f1"][0] == 0


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("my_package/deep/helper.py", "FINDS = False", "has other code for mine"),
        ("library-1.dist-info/METADATA", "Name: library\nVersion: 2", "needs library 1, and has 2"),
    ],
)
def test_a_worker_with_other_code_gives_no_result(site, name, text, message):
    footprint.forget()
    parcel = pack(registry().find("method", "mine").component(), [])
    assert parcel.unpack().name == "mine"
    (site / name).write_text(text)
    footprint.forget()
    with pytest.raises(RuntimeError, match=message):
        parcel.unpack()


def test_a_notebooks_method_follows_what_it_imports_in_its_verb(site):
    @register
    class Wrapper(Method):
        name = "wrapper"

        def discover(self, data, *, max_lag, seed):
            import my_loose_module

            return my_loose_module.fit(data)

    (site / "my_loose_module.py").write_text("")
    invalidate_caches()
    before = source_of("method", "wrapper")
    assert source_of("method", "wrapper") == before
    append(site / "my_loose_module.py", "EDITED = True")
    assert source_of("method", "wrapper") != before
