import io
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib import dates, pyplot
from matplotlib.figure import Figure
from matplotlib.patches import ArrowStyle

from retimecausal import InputError
from retimecausal import graph as plots
from retimecausal.data import TimeSeries
from retimecausal.graph._axes import labels
from retimecausal.graph._layout import arrows, circle, lag_list

GRAPH_PLOTS = [plots.plot_graph, plots.plot_matrix, plots.plot_evidence]


@pytest.fixture
def ax():
    return Figure().add_subplot()


def written(ax):
    """The strings that a reader of the figure sees."""
    svg = io.BytesIO()
    with mpl.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg, format="svg")
    return [node.text for node in ElementTree.fromstring(svg.getvalue()).findall(".//{*}text")]


def test_arrows_point_from_cause_to_effect_and_undirected_links_have_no_head(river, ax):
    plots.plot_graph(river, ax=ax)
    place = {text.get_text(): text.xy for text in ax.texts if hasattr(text, "xy")}
    arrow, line = ax.patches
    assert arrow._posA_posB == [place["rain"], place["flow"]]
    assert isinstance(arrow.get_arrowstyle(), ArrowStyle.CurveFilledB)
    assert isinstance(line.get_arrowstyle(), ArrowStyle.Curve)
    assert {"2", "lag 2 (30 min)", "lag 0, undirected"} <= set(written(ax))


def test_a_dense_diagram_says_what_it_leaves_out_and_strands_no_variable(random_graph, ax):
    plots.plot_graph(random_graph(100, d=20), max_arrows=30, ax=ax)
    assert len(ax.patches) == 30
    assert ax.get_title("left").startswith("30 of")
    assert len({tuple(end) for arrow in ax.patches for end in arrow._posA_posB}) == 20


def test_a_shuffled_ring_is_seated_as_a_ring():
    order = np.random.default_rng(100).permutation(12)
    adjacency = np.zeros((12, 12), dtype=bool)
    adjacency[order, np.roll(order, 1)] = True
    drawn = arrows(plots.Graph.from_adjacency(adjacency))
    places = circle(12, drawn)
    chords = [np.linalg.norm(places[arrow.cause] - places[arrow.effect]) for arrow in drawn]
    np.testing.assert_allclose(chords, 2 * np.sin(np.pi / 12))


def test_the_matrix_has_causes_as_rows(river, ax):
    plots.plot_matrix(river, ax=ax)
    cells = {text.get_position()[::-1]: text.get_text() for text in ax.texts}
    assert cells == {(0, 0): "1", (0, 1): "2", (1, 2): "0", (2, 1): "0"}
    assert ax.get_ylabel() == "cause"


def test_evidence_lists_linked_pairs_first_and_no_untestable_pair(river, ax):
    plots.plot_evidence(river, ax=ax)
    rows = [text.get_text() for text in ax.get_yticklabels()]
    assert rows[0] == "rain → flow"
    assert "rain → Höhe" not in rows
    assert ax.images[0].get_array()[0].tolist() == [0, 0, 40]
    assert ax.patches[0].get_center() == pytest.approx([2, 0])


@pytest.mark.parametrize("plot", GRAPH_PLOTS)
def test_no_lag_is_shown_for_a_method_without_lags(plot, lagless, ax):
    assert not any(text.startswith("lag") for text in written(plot(lagless, ax=ax)))


@pytest.mark.parametrize("plot", GRAPH_PLOTS)
def test_names_stay_text(plot, river, ax):
    names = [r"$\nope$", "<script>&", "_a\x00b"]
    shown = " ".join(written(plot(replace(river, names=names), ax=ax)))
    assert all(name in shown for name in [r"$\nope$", "<script>&", "_a b"])


@pytest.mark.parametrize("plot", GRAPH_PLOTS)
def test_pyplot_is_used_only_without_axes(plot, river, ax):
    pyplot.close("all")
    assert plot(river, ax=ax) is ax
    assert not pyplot.get_fignums()
    assert plot(river).figure is pyplot.gcf()
    pyplot.close("all")


def test_shortened_labels_stay_distinct():
    short = labels([f"temperature at station {k} in degrees Celsius" for k in "AB"])
    assert len(set(short)) == 2
    assert max(map(len, short)) < 30


def test_runs_of_lags_are_abbreviated():
    assert lag_list([7, 1, 2, 3, 9, 10]) == "1–3,7,9,10"


def test_long_data_is_binned_without_losing_a_gap(ax):
    values = np.zeros((200_000, 2))
    values[:50_000, 0] = values[123_456, 1] = np.nan
    shares = plots.plot_missingness(values, ax=ax).images[0].get_array()
    assert shares.shape == (2, 1000)
    np.testing.assert_allclose(shares.mean(axis=1), [0.25, 1 / 200_000])


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_an_imputation_shows_the_gap_at_its_time_with_two_deviations(ax, zone):
    truth = np.arange(1000.0)[:, None]
    gap = (truth >= 700) & (truth < 710)
    times = pd.date_range("2024-03-01", periods=1000, freq="h", tz=zone)
    data = TimeSeries(np.where(gap, np.nan, truth), names=["x"], index=times)
    plots.plot_imputation(data, truth, "x", uncertainty=500.0 * gap, ax=ax)
    (filled,) = (line for line in ax.lines if line.get_label() == "filled")
    assert filled.get_ydata().tolist() == list(range(700, 710))
    assert filled.get_xdata()[0] == pytest.approx(dates.date2num(times[700]), abs=1e-6)
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == 709 + 1000


def test_no_line_joins_two_series(ax):
    data = TimeSeries(np.ones((15, 1)), [5, 5, 5])
    line = plots.plot_imputation(data, data, "x0", ax=ax).lines[0].get_ydata()
    assert np.flatnonzero(np.isnan(line)).tolist() == [5, 11]


def test_a_curve_has_a_band_of_two_standard_errors(ax):
    x = np.linspace(-1, 1, 9)
    plots.plot_curve(plots.Curve("$a$", "b", 2, x, x**2, np.full(9, 0.1)), ax=ax)
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == pytest.approx(1.2)
    assert "$a$ at lag 2" in written(ax)


@pytest.mark.parametrize(("values", "scale"), [([1, 1e-4], "log"), ([500, 0], "linear")])
def test_a_trace_is_logarithmic_only_where_nothing_is_lost(values, scale, ax):
    assert plots.plot_trace({"change": values}, "change", ax=ax).get_yscale() == scale


def test_a_misspelt_name_gets_the_nearest(ax):
    data = TimeSeries(np.ones((5, 1)), names=["flow"])
    with pytest.raises(InputError, match="did you mean 'flow'"):
        plots.plot_imputation(data, data, "flw", ax=ax)
    with pytest.raises(InputError, match="did you mean 'change'"):
        plots.plot_trace({"change": [1]}, "chnge", ax=ax)
