import networkx as nx
import numpy as np
import pytest
from matplotlib import pyplot

from retimecausal import InputError
from retimecausal.graph import Graph


def chain():
    """x → y at lag 2, and y → z at lag 0."""
    adjacency = np.zeros((3, 3, 3), dtype=bool)
    adjacency[0, 1, 2] = adjacency[1, 2, 0] = True
    return Graph.from_adjacency(adjacency, names="xyz")


def test_marks_are_those_that_tigramite_gives_the_same_model():
    models = pytest.importorskip("tigramite.toymodels.structural_causal_processes")
    links = {0: [], 1: [((0, -2), 0.8, None)], 2: [((1, 0), 0.5, None)]}
    assert (chain().to_tigramite()["graph"] == models.links_to_graph(links)).all()


def test_values_are_signed_bounded_and_mirrored_from_the_link(river, random_graph):
    values = river.to_tigramite()["val_matrix"]
    assert values[0, 1, 2] == 1 > values[1, 2, 0] > 0 > values[0, 0, 1] > -1
    graph = random_graph(100, d=8)
    results = graph.to_tigramite()
    directed = results["graph"] == "-->"
    assert (results["p_matrix"][directed] == graph.p_values[directed]).all()
    assert (results["p_matrix"][:, :, 0] == results["p_matrix"][:, :, 0].T).all()


def test_tigramite_plots_our_results(river, random_graph):
    plotting = pytest.importorskip("tigramite.plotting")
    for graph in (river, random_graph(100), random_graph(101, density=0)):
        results = graph.to_tigramite()
        shared = {key: results[key] for key in ("graph", "val_matrix")}
        _, ax = plotting.plot_graph(**shared, var_names=graph.names)
        assert set(graph.names) <= {text.get_text() for text in ax.texts}
        plotting.plot_time_series_graph(**shared, var_names=graph.names)
        pyplot.close("all")


def test_tigramite_estimates_the_planted_effect_on_our_graph(base):
    effects = pytest.importorskip("tigramite.causal_effects")
    from sklearn.linear_model import LinearRegression
    from tigramite.data_processing import DataFrame

    values = base(100, steps=4000).to_numpy(copy=True)
    values[:, 2] += 0.5 * values[:, 1]
    marks = chain().to_tigramite()["graph"]
    model = effects.CausalEffects(marks, graph_type="stationary_dag", X=[(0, -2)], Y=[(2, 0)])
    model.fit_total_effect(dataframe=DataFrame(values), estimator=LinearRegression())
    at_zero, at_one = model.predict_total_effect(np.array([[0.0], [1.0]])).ravel()
    assert at_one - at_zero == pytest.approx(0.8 * 0.5, abs=0.06)


@pytest.mark.parametrize(("mark", "kind"), [("<->", "stationary_admg"), ("", "stationary_dag")])
def test_undirected_links_can_be_marked_for_causal_effects(river, mark, kind):
    effects = pytest.importorskip("tigramite.causal_effects")
    assert river.to_tigramite()["graph"][[1, 2], [2, 1], 0].tolist() == ["o-o", "o-o"]
    marks = river.to_tigramite(undirected=mark)["graph"]
    model = effects.CausalEffects(marks, graph_type=kind, X=[(0, -2)], Y=[(1, 0)])
    assert not model.no_causal_path
    assert model.get_optimal_set() is not False


def test_what_tigramite_cannot_hold_is_refused(river, lagless):
    with pytest.raises(InputError, match="needs lags"):
        lagless.to_tigramite()
    with pytest.raises(InputError, match=r"unknown mark.*'o-o', '<->', ''"):
        river.to_tigramite(undirected="o--o")


def test_causal_learn_gets_the_graph_unrolled_in_time(river):
    pytest.importorskip("causallearn")
    exported = river.to_causal_learn()
    assert {str(edge) for edge in exported.get_graph_edges()} == {
        "rain(t-2) --> flow(t)",
        "rain(t-1) --> rain(t)",
        "rain(t-2) --> rain(t-1)",
        "flow(t) --- Höhe(t)",
        "flow(t-1) --- Höhe(t-1)",
        "flow(t-2) --- Höhe(t-2)",
    }
    early, late = exported.get_node("rain(t-2)"), exported.get_node("rain(t)")
    assert exported.is_ancestor_of(early, late)
    assert not exported.is_ancestor_of(late, early)


def test_causal_learn_compares_summaries(lagless):
    shd = pytest.importorskip("causallearn.graph.SHD")
    edges = lagless.to_causal_learn().get_graph_edges()
    assert {str(edge) for edge in edges} == {"a --- b", "b --> c"}
    turned = Graph.from_adjacency([[0, 1, 0], [0, 0, 0], [0, 1, 0]], names="xyz")
    assert shd.SHD(chain().to_causal_learn(summary=True), turned.to_causal_learn()).get_shd() == 1


def test_networkx_gets_every_link_with_its_numbers(river, random_graph, tmp_path):
    exported = river.to_networkx()
    assert exported["rain"]["flow"][2] == {
        "lag": 2,
        "directed": True,
        "score": 40,
        "p_value": 1e-40,
        "weight": 0.8,
        "standard_error": 0.05,
    }
    assert exported["Höhe"]["flow"][0]["directed"] is False
    graph = random_graph(100, d=8, density=0.2)
    nx.write_graphml(graph.to_networkx(), tmp_path / "graph.xml")
    counts = nx.to_numpy_array(nx.read_graphml(tmp_path / "graph.xml"), graph.names, weight=None)
    assert (counts == graph.adjacency.sum(axis=2)).all()


def test_networkx_gets_no_invented_lag(lagless):
    assert lagless.to_networkx()["a"]["b"][0] == {"directed": True, "score": 1}
