"""Stored runs follow the code, and the libraries, that made them."""

import ast
import re
import shutil
import sys
from functools import cache
from importlib import import_module, invalidate_caches
from pathlib import Path

import pytest

from retimecausal import TimeSeries
from retimecausal.api import Method, create, register
from retimecausal.api._apply import apply_method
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


ALL = {"em", "retimecausal", "retimecausal-paper", "pcmci", "rhino", "var", "null-scale"}


@pytest.fixture
def changed_by(clone):
    """A function from an edit of some files to the components whose code it changes."""

    def sources():
        return {name: source_of("imputer" if name == "em" else "method", name) for name in ALL}

    before = sources()

    def after(pattern, edit):
        texts = {path: path.read_text() for path in clone.glob(pattern)}
        edited = {path: edit(text) for path, text in texts.items()}
        assert edited != texts
        for path, text in edited.items():
            path.write_text(text)
        changed = {name for name, source in sources().items() if source != before[name]}
        for path, text in texts.items():
            path.write_text(text)
        return changed

    return after


def in_function(name=r"\w+"):
    """An edit that gives each function of this name a further statement."""

    def edit(text):
        tree = ast.parse(text)
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef) and re.fullmatch(name, node.name):
                node.body.append(ast.Pass())
        return ast.unparse(tree)

    return edit


def test_an_edit_reaches_the_components_that_run_it(changed_by):
    def constant(text):
        return f"{text}\nEDITED = True\n"

    series, graph = "retimecausal/data/_series.py", "retimecausal/graph/_graph.py"
    assert changed_by("retimecausal/estimator/_tuning.py", constant) == {"retimecausal", "em"}
    assert changed_by("retimecausal_adapters/rhino/_noise.py", constant) == {"rhino"}
    assert changed_by("retimecausal/paper/_loop.py", in_function()) == {"retimecausal-paper"}
    assert changed_by("retimecausal/api/_apply.py", in_function()) == ALL
    assert changed_by(series, in_function("_floats")) == ALL
    assert changed_by(series, lambda text: f"{text}\nTimeSeries.windows = None\n") == ALL
    assert changed_by(series, in_function("center_and_scale")) == ALL - {"var"}
    assert changed_by(graph, in_function("__post_init__")) == ALL
    assert changed_by("*/var.py", lambda text: text.replace("numpy as", "numpy.ma as")) == {"var"}


def test_an_edit_that_cannot_change_a_fit_reaches_nothing(changed_by):
    def reworded(text):
        return "# A comment.\n\n" + re.sub(r'(?m)^( *""")(?=\w)', r"\1Reworded. ", text)

    def another_array(text):
        return text.replace('    "shares": (', '    "novel": (float, 3, 0.0),\n    "shares": (')

    assert not changed_by("retimecausal_adapters/**/*.py", reworded)
    assert not changed_by("retimecausal/data/_series.py", reworded)
    assert not changed_by("retimecausal/data/_[ft]*s/*.py", in_function())
    assert not changed_by("retimecausal/data/_read.py", in_function())
    assert not changed_by("retimecausal/graph/_plot*.py", in_function())
    assert not changed_by("retimecausal/graph/_graph.py", in_function("to_tigramite"))
    assert not changed_by("retimecausal/graph/_arrays.py", another_array)
    assert not changed_by("retimecausal/report/*.py", in_function())


@cache
def definition_of(code):
    """The function or method that holds this code; for a module's own lambda, the constant."""
    if not code.co_qualname.startswith("<"):
        return code.co_qualname.partition(".<")[0]
    statements = ast.parse(Path(code.co_filename).read_bytes()).body
    holder = next(node for node in statements if node.end_lineno >= code.co_firstlineno)
    return (holder.target if isinstance(holder, ast.AnnAssign) else holder.targets[0]).id


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("var", {}),
        ("dynotears-kernel", {"n_features": 20}),
        ("null-correlation", {}),
        ("pcmci-em", {"n_iter": 1, "warm_up": 0, "train_steps": 1}),
        ("adjusted", {"of": "var", "remove_season": 10}),
    ],
)
def test_every_function_that_a_fit_runs_is_counted(base, monkeypatch, name, options):
    if command := registry().find("method", name).component.install_command():
        pytest.skip(f"needs {command}")
    method, data = create(Method, name, options), TimeSeries(base(steps=80).to_numpy())
    counted, ran = {}, set()

    class Spy(footprint.Reach):
        def __init__(self, *args, **kwargs):
            super().__init__(*args, **kwargs)
            self.code = counted

    def watch(frame, event, _):
        module = frame.f_globals.get("__name__", "")
        if event == "call" and module.partition(".")[0] in OUR_PACKAGES:
            ran.add((module, definition_of(frame.f_code)))

    apply_method(method, data, max_lag=1, seed=0)  # For its imports.
    sys.setprofile(watch)
    try:
        apply_method(method, data, max_lag=1, seed=0)
    finally:
        sys.setprofile(None)
    with monkeypatch.context() as patch:
        patch.setattr(footprint, "Reach", Spy)
        footprint.forget()
        pack(method, [])
    footprint.forget()

    def is_counted(module, function):
        owner, _, member = function.partition(".")
        is_apart = member.isidentifier() and member[:2] != "__" and "data._" in module
        return f"{module}:{function if is_apart else owner}" in counted

    assert len(ran) > 5
    assert {f for module, f in ran if not is_counted(module, f)} <= {"as_series", "__create_fn__"}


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
