import numpy as np
import pytest

import retimecausal as rc
from retimecausal.api import Loader, create
from retimecausal.compare import run
from retimecausal.data._text import csv_text


@pytest.fixture
def load(base, tmp_path):
    base().to_csv(tmp_path / "my.csv", sep=";", decimal=",", index=False)

    def with_truth(text, name="links.csv", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        loader = create(Loader, "file", {"truth": name, **options})
        (dataset,) = loader.load("my.csv", seed=0, data_dir=tmp_path)
        return dataset

    return with_truth


@pytest.mark.parametrize(
    "text",
    [
        "cause,effect,lag\nx,y,2\nz,z,1\n",
        "\ufeffKnown links\n\nLag;Target;Source;Why\n2.0; Y ;x;physics\n;;;\n1;z;z;\n",
    ],
)
def test_an_edge_list_with_lags(text, load, base):
    dataset = load(text)
    np.testing.assert_allclose(dataset.data.values, base())
    assert np.argwhere(dataset.truth.adjacency).tolist() == [[0, 1, 2], [2, 2, 1]]


@pytest.mark.parametrize("text", ["from\tto\nx\ty\n", "cause,effect,lag\nx,y,\n"])
def test_an_edge_list_without_lags(text, load):
    truth = load(text).truth
    assert (truth.has_lags, np.argwhere(truth.summary()).tolist()) == (False, [[0, 1]])


def test_an_empty_truth_and_a_choice_of_columns(load):
    assert not load("cause,effect\n").truth.adjacency.any()
    truth = load("cause,effect\nx,y\nz,y\n", columns=["y", "x"]).truth
    assert np.argwhere(truth.summary()).tolist() == [[1, 0]]


def test_ignoring_a_variable_drops_its_links_and_excuses_no_misspelling(load):
    truth = load("cause,effect\nx,y\nZ,y\n", ignore=["z"]).truth
    assert np.argwhere(truth.summary()).tolist() == [[0, 1]]
    with pytest.raises(rc.InputError, match="row 2: the data has no variable 'yy'"):
        load("cause,effect\nx,yy\n", ignore=["z"])


def test_the_lag_bound_does_not_come_from_the_truth(load):
    bounds = {load(f"cause,effect,lag\nx,y,{lag}\n").max_lag for lag in (1, 2, 9)}
    assert bounds == {3}
    assert load("cause,effect,lag\nx,y,2\n", max_lag=5).max_lag == 5


def test_a_found_graph_serves_as_a_truth(load, tmp_path):
    links = np.zeros((3, 3, 3), dtype=bool)
    links[0, 1, 2] = links[1, 2, 0] = links[2, 1, 0] = True
    graph = rc.Graph.from_adjacency(links, names=["x", "y", "z"])
    graph.save(tmp_path / "saved.json")
    saved = (tmp_path / "saved.json").read_text()
    for dataset in (load(csv_text(graph.edges())), load(saved, "graph.json")):
        np.testing.assert_array_equal(dataset.truth.adjacency, links)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\nz,y\n", "not an edge list"),
        ("cause,lag\nx,1\n", "needs a header with the columns cause, effect"),
        ("cause,effect\nx,y\nx,w\n", "row 3: the data has no variable 'w'"),
        ("cause,effect,lag\nx,y,1\nx,z,\n", "row 3: .* give every link a lag"),
        ("cause,effect,lag\nx,y,-1\n", "row 2: the lag '-1'"),
        ("cause,effect,lag\nx,x,0\n", "row 2: .* itself at lag 0"),
    ],
)
def test_a_faulty_edge_list(text, message, load):
    with pytest.raises(rc.InputError, match=message):
        load(text)


def test_a_comparison_finds_the_files_beside_its_specification(load, tmp_path):
    load("cause,effect,lag\nx,y,2\n")
    (tmp_path / "spec.toml").write_text(
        'seeds = [0]\nscorers = ["auroc"]\n'
        '[[datasets]]\nloader = "file"\nname = "my.csv"\noptions = { truth = "links.csv" }\n'
        '[[methods]]\nmethod = "var"\n'
    )
    table = run(tmp_path / "spec.toml", tmp_path / "out").table
    assert table.query("method == 'var'")["auroc"].tolist() == [1.0]
