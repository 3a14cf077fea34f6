import pickle
from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from retimecausal import InputError
from retimecausal.compare import run
from retimecausal_plugins.loaders.causalrivers import _files, _subgraphs

EDGES = [(1, 2), (2, 30), (4, 30), (30, 5), (2, 6), (6, 5)]
TABLE = """datetime,30,1,2,4,5,6
2020-01-01 00:00:00,1.5,,3,4,5,6
2020-01-01 00:15:00,2.5,10,3,4,5,6
2020-01-01 00:45:00,3.5,20,,4,5,6
2020-01-01 01:00:00,4.5,30,3,4,5,6
"""
FLOOD = "causalrivers/product/rivers_ts_flood.csv"


def dump(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(pickle.dumps(content))


def network(edges):
    """A graph without the cached views that using it would add, like the published ones."""
    graph = nx.DiGraph()
    graph.add_edges_from(edges)
    return graph


@pytest.fixture
def product(tmp_path):
    folder = tmp_path / "causalrivers/product"
    dump(folder / "rivers_bavaria.p", network(EDGES))
    (folder / "rivers_ts_bavaria.csv").write_text(TABLE)
    return folder


def stations(problems):
    return [tuple(map(int, problem.data.names)) for problem in problems]


@pytest.mark.usefixtures("product")
def test_a_subgraph_keeps_its_gaps_and_links_run_downstream(load):
    [problem] = load("causalrivers", "bavaria/30,1,2")
    expected = [[np.nan, 3, 1.5], [10, 3, 2.5], [np.nan] * 3, [20, np.nan, 3.5], [30, 3, 4.5]]
    np.testing.assert_array_equal(problem.data.values, expected)
    assert problem.truth.edges()[["cause", "effect"]].values.tolist() == [["1", "2"], ["2", "30"]]
    assert (problem.instance, str(problem.data.step)) == ("1-2-30", "15 min")

    [trimmed] = load("causalrivers", "bavaria/1-2-30", trim_start=True)
    np.testing.assert_array_equal(trimmed.data.values, expected[1:])
    [hourly] = load("causalrivers", "bavaria/1-2-30", resample="1h", bins="start")
    assert hourly.data.values.tolist() == [[15, 3, 2.5], [30, 3, 4.5]]
    assert str(hourly.data.step) == "1 h"


@pytest.mark.usefixtures("product")
def test_times_are_rounded_to_the_nearest_bin(load):
    [hourly] = load("causalrivers", "bavaria/1-2-30", resample="1h")
    assert hourly.data.values.tolist() == [[10, 3, 2], [25, 3, 4]]
    # 00:15 and 00:45 lie halfway, and go to the even bins.
    [halves] = load("causalrivers", "bavaria/1-2-30", resample="30min")
    np.testing.assert_array_equal(halves.data.values, [[10, 3, 2], [np.nan] * 3, [25, 3, 4]])


def test_a_graph_that_was_used_before_it_was_pickled_is_read(load, product):
    graph = network(EDGES)
    for view in ("nodes", "edges", "in_edges", "adj", "pred", "degree", "in_degree", "out_degree"):
        getattr(graph, view)
    assert b"NodeView" in pickle.dumps(graph)
    dump(product / "rivers_bavaria.p", graph)
    [problem] = load("causalrivers", "bavaria")
    found = problem.truth.edges()[["cause", "effect"]].astype(int).itertuples(index=False)
    assert sorted(found) == sorted(EDGES)


@pytest.mark.usefixtures("product")
@pytest.mark.parametrize("size", [2, 3, 4, 5])
def test_sets_agree_with_brute_force(load, size):
    graph = network(EDGES)
    subsets = {nodes: graph.subgraph(nodes) for nodes in combinations(sorted(graph), size)}
    connected = [nodes for nodes, part in subsets.items() if nx.is_weakly_connected(part)]
    chains = [n for n, part in subsets.items() if len(nx.dag_longest_path(part)) == size]
    assert stations(load("causalrivers", f"bavaria/random_{size}")) == connected
    assert stations(load("causalrivers", f"bavaria/random_{size}/2")) == [connected[2]]
    if chains:
        assert stations(load("causalrivers", f"bavaria/root_cause_{size}")) == chains


@pytest.mark.usefixtures("product")
@pytest.mark.parametrize("limit", [2, 1000])
def test_samples_are_distinct_connected_and_seeded(load, monkeypatch, limit):
    monkeypatch.setattr(_subgraphs, "MAX_ENUMERATED", limit)
    first, again, *others = (
        stations(load("causalrivers", "bavaria/random_3", seed, sample=2))
        for seed in (100, 100, 101, 102)
    )
    assert first == again
    assert others != [first, first]
    assert len(set(first)) == 2
    assert all(nx.is_weakly_connected(network(EDGES).subgraph(nodes)) for nodes in first)


def test_other_official_sets_are_read_from_their_files(load, product):
    dump(product.parent / "datasets/close_2/bav.p", [network([(4, 30)]), network([(1, 2)])])
    assert stations(load("causalrivers", "bavaria/close_2")) == [(4, 30), (1, 2)]


def test_a_pickle_cannot_run_code(load, product):
    class Touch:
        def __reduce__(self):
            return open, (str(product / "touched"), "w")

    dump(product / "rivers_bavaria.p", Touch())
    with pytest.raises(InputError, match="open, which is not allowed"):
        load("causalrivers", "bavaria")
    assert not (product / "touched").exists()


@pytest.mark.parametrize(
    ("damaged", "message"),
    [
        (TABLE[:-8], "Expected 7 columns"),
        (TABLE.replace("2.5", "high"), "high"),
        (TABLE.replace(",30,1,", ",31,1,"), "lacks a column.*30"),
        (TABLE.replace("00:45", "00:15"), "occurs twice"),
        (TABLE.replace("00:45", "00:44"), "off the grid"),
        (TABLE.replace("2020-01-01 01", "2200-01-01 01"), "span"),
        (TABLE.replace("2020-01-01", "01/02/2020"), "is not like"),
        ("", "Empty"),
    ],
    ids=range(8),
)
def test_a_damaged_table_is_refused(load, product, damaged, message):
    (product / "rivers_ts_bavaria.csv").write_text(damaged)
    with pytest.raises(InputError, match=f"cannot be read.*{message}.*fetch causalrivers"):
        load("causalrivers", "bavaria")


@pytest.mark.usefixtures("product")
@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("east_germany", {}, "rivers_east_germany.p is not there.*product.zip"),
        ("saxony", {}, "flood, east_germany, bavaria"),
        ("bavaria/1-99", {}, "no station 99"),
        ("bavaria/random", {}, "names look like"),
        ("bavaria/random_7", {}, "no subgraph"),
        ("bavaria/random_2/6", {}, "0 to 5"),
        ("bavaria/confounder_3", {}, "bav.p is not there.*need no file"),
        ("bavaria", {"resample": "often"}, "6h"),
        ("bavaria", {"resample": "20min"}, "multiple of the 15 minutes"),
    ],
)
def test_wrong_requests_are_explained(load, name, options, message):
    with pytest.raises(InputError, match=message):
        load("causalrivers", name, **options)


@pytest.mark.parametrize("kind", ["random_3", "random_5", "root_cause_5"])
def test_enumerated_sets_are_the_official_ones(load, real_data, kind):
    file = f"causalrivers/datasets/{kind}/flood.p"
    official = [tuple(sorted(graph)) for graph in _files.read_networks(real_data(file) / file)]
    problems = load("causalrivers", f"flood/{kind}", data_dir=real_data(FLOOD), resample="6h")
    assert stations(problems) == sorted(official)


def test_var_reproduces_the_published_auroc(real_data, tmp_path):
    spec = {
        "scorers": ["auroc"],
        "datasets": [
            {"loader": "causalrivers", "name": "flood/random_5", "options": {"trim_start": True}}
        ],
        "methods": [{"method": "var", "imputer": "linear", "options": {"score": "coefficient"}}],
    }
    table = run(spec, tmp_path, data_dir=real_data(FLOOD)).table.query("method == 'var'")
    assert table["auroc"].count() == 2139
    assert table["auroc"].mean() == pytest.approx(0.83451759, abs=1e-5)
