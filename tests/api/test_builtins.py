"""Every built-in component passes the checks that a third party's must.

For a method, these include that planted links come out the right way round.
"""

import sys
from pathlib import Path

import pytest

from retimecausal.api import check_component
from retimecausal.api._registry import Registry

BUILT_IN = Registry()
BUILT_IN.load_entry_points()

# The planted links are plain, so little training finds them. Several entries are several runs,
# for options that change the declared abilities.
OPTIONS = {
    "adjusted": [{"of": {"method": "var", "imputer": "linear"}, "remove_trend": 100}],
    "command": [{"run": [sys.executable, str(Path(__file__).parents[1] / "adapters/lagged.py")]}],
    "ensemble": [{"methods": ["var", "dynotears"]}],
    "aerca": [{"max_steps": 100, "learning_rate": 0.003, "width": 16}],
    "cuts-plus": [
        {"epochs": 16, "max_steps": 100, "width": 16, "graph_learning_rate": (0.03, 0.01)}
    ],
    "pcmci": [{"plus": False}, {"plus": True}],
    "rhino": [
        {"max_steps": 150, "learning_rate": 0.01},
        {"max_steps": 150, "learning_rate": 0.01, "noise": "gaussian", "instantaneous": True},
    ],
    "timemixer": [{"max_steps": 5, "batch_size": 16}],
    "file": [{"truth": "links.csv"}],
}
PUBLISHED_FILES = {
    "causalrivers": "causalrivers/product/rivers_ts_flood.csv",
    "causaltime": "causaltime/medical/gen_data.npy",
    "causrca": "causrca/coolant.csv",
    "dream3": "dream3/InSilicoSize100-Ecoli1-trajectories.tsv",
    "feedback": "feedback/data/Network1_amp",
    "finance": "finance/returns/random-rels_20_1A_returns30007000.csv",
    "it-monitoring": "it_monitoring/preprocessed_2.csv",
    "netsim": "netsim/sim3.mat",
    "petshop": "petshop/low_traffic/noissue/metrics.csv",
}
CASES = [
    pytest.param(entry.component, options, id=f"{kind}-{name}")
    for kind, named in BUILT_IN.entries.items()
    for name, entry in named.items()
    for options in OPTIONS.get(name, [{}])
    if entry.package == "retimecausal"
]


def test_every_built_in_plugin_loads():
    assert not [problem for problem in BUILT_IN.problems if "package 'retimecausal'" in problem]


@pytest.mark.parametrize(("component", "options"), CASES)
def test_it_conforms(component, options, real_data, base, tmp_path, monkeypatch):
    if command := component.install_command():
        pytest.skip(f"needs {command}")
    where = {}
    if component.name in PUBLISHED_FILES:
        where = {"data_dir": real_data(PUBLISHED_FILES[component.name])}
    elif component.name == "file":
        monkeypatch.chdir(tmp_path)
        base().to_csv("table.csv", index=False)
        (tmp_path / "links.csv").write_text("cause,effect,lag\nx,y,2\n")
        where = {"dataset": "table.csv"}
    check_component(component(**options), **where)
