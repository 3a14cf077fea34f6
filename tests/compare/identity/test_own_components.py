"""Components that no package offers: from a file, a script or a notebook."""

import subprocess
import sys
import weakref

import numpy as np
import pytest

from retimecausal import Graph, InputError, TimeSeries
from retimecausal.api import Dataset, Loader, Masker, Method, register
from retimecausal.api._registry import registry
from retimecausal.compare import plan, run

METHOD = """
from __future__ import annotations
import numpy as np
from retimecausal import Graph
from retimecausal.api import Abilities, Method, hookimpl, register
{preamble}

class Mine(Method):
    name = "mine"
    abilities = Abilities(takes_gaps=True, gives_lags=False)
    size: int | None = 3

    @classmethod
    def diagonal(cls):
        return offset()

    def discover(self, data, *, max_lag, seed):
        return Graph.from_adjacency(np.eye(self.size, k=self.diagonal()))
"""
HOOK = "\n@hookimpl\ndef retime_methods():\n    return [Mine]\n"


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    entries = {kind: dict(named) for kind, named in registry().entries.items()}
    monkeypatch.setattr(registry(), "entries", entries)


@pytest.mark.parametrize(
    "ending",
    ["", HOOK, "\nregister(Mine)", "\nimport json as retime_tools"],
    ids=["bare", "hook", "register", "a name like a hook's"],
)
def test_a_file_offers_components_to_its_comparison_alone(spec, tmp_path, ending):
    # Its name must not hide the standard library's module.
    (tmp_path / "random.py").write_text(METHOD.format(preamble="") + ending)
    content = spec({"method": "mine"})
    assert "mine" in set(
        plan({**content, "plugins": [*content["plugins"], tmp_path / "random.py"]})["label"]
    )
    assert hasattr(sys.modules["random"], "shuffle")
    with pytest.raises(InputError, match="unknown method 'mine'"):
        plan(content)


def test_paths_start_at_the_specification_and_edits_run_again(spec, ours, tmp_path):
    (tmp_path / "my_method.py").write_text(METHOD.format(preamble="from my_helper import offset"))
    np.savetxt(tmp_path / "values.txt", np.random.default_rng(100).random((30, 3)))
    (tmp_path / "spec.toml").write_text(
        f"plugins = ['my_method.py', '{spec()['plugins'][0]}']\n"
        "datasets = [{loader = 'stored', name = 'values.txt'}]\nmethods = [{method = 'mine'}]"
    )
    for offset, f1 in [(1, 1), (2, 0)]:
        (tmp_path / "my_helper.py").write_text(f"def offset(): return {offset}")
        assert list(ours(run(tmp_path / "spec.toml", tmp_path / "out"))["f1"]) == [f1]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def broken(:", r"mine\.py failed to load: SyntaxError.*line 1"),
        (METHOD.format(preamble="").replace('"mine"', '"var"'), "taken by 'retimecausal'"),
    ],
)
def test_a_faulty_file_is_named(spec, tmp_path, source, message):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(InputError, match=message):
        plan(spec(plugins=[tmp_path / "mine.py"]))


def test_a_notebooks_method_is_reused_across_kernels_until_its_code_changes(spec, tmp_path):
    content = spec({"method": "mine"}, seeds=[100])
    last_cell = (
        "register(Mine)\nfrom retimecausal.compare import plan, run\n"
        f"print(plan({content}, 'out')['state'][0], run({content}, 'out').table['f1'][0])"
    )

    def kernel(shift, blank_lines=0):
        preamble = f"SHIFTS = {{'a', 'b', 'c'}}, {shift}\ndef offset(): return SHIFTS[1]"
        code = "\n" * blank_lines + METHOD.format(preamble=preamble) + last_cell
        return subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)

    assert kernel(shift=1) == "to run 0.6666666666666666\n"
    assert kernel(shift=1, blank_lines=5) == "stored 0.6666666666666666\n"
    assert kernel(shift=2) == "to run 0.0\n"


def test_the_variables_around_a_class_stay_behind(spec, ours, tmp_path):
    truth = Graph.from_adjacency(np.eye(3))  # noqa: F841

    @register
    class Nosy(Method):
        name = "nosy"

        def discover(self, data, *, max_lag, seed):
            raise LookupError("truth" in (type(self).__pydantic_parent_namespace__ or ()))

    assert set(ours(run(spec({"method": "nosy"}, masks=[]), tmp_path))["reason"]) == {
        "LookupError: False"
    }


def test_a_failing_loader_or_masker_costs_its_own_rows(spec, ours, tmp_path):
    @register
    class Flaky(Loader):
        name = "flaky"

        def load(self, name, *, seed, data_dir):
            assert seed == 100, "bad seed"
            return [Dataset(TimeSeries(np.eye(3)), Graph.from_adjacency(np.eye(3)))]

    @register
    class Flat(Masker):
        name = "flat"

        def hide(self, data, *, rate, rng):
            return np.zeros(3, dtype=bool)

    masks = [{"masker": "flat", "rates": [0, 0.5]}]
    table = ours(run(spec(datasets=[{"loader": "flaky", "name": ""}], masks=masks), tmp_path))
    assert list(table["status"]) == ["ok", "failed", "failed", "failed"]
    assert "must return booleans of shape (3, 3)" in table["reason"][1]
    assert "loader: AssertionError: bad seed" in table["reason"][2]


def test_problems_are_streamed(spec, tmp_path):
    alive, most = weakref.WeakSet(), []

    @register
    class Many(Loader):
        name = "many"

        def load(self, name, *, seed, data_dir):
            for n in range(60):
                data = TimeSeries(np.random.default_rng(n).random((9, 3)))
                alive.add(data)
                most.append(len(alive))
                yield Dataset(data, Graph.from_adjacency(np.eye(3)), instance=str(n))

    results = run(spec(datasets=[{"loader": "many", "name": ""}], seeds=[100]), tmp_path)
    assert len(results.table) == 360
    assert max(most) < 10
