import html
import re
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from retimecausal import InputError
from retimecausal.api import Discovery
from retimecausal.data import Step, TimeSeries
from retimecausal.graph import Curve, Graph
from retimecausal.report import check_discovery_folder, write_discovery
from retimecausal.report._discovery.numbers import p_value, percent, with_error

SCRIPT = "<script>document.title='run'</script>"
NAMES = ["rain", SCRIPT, "=1+1", "$流量$"]


@pytest.fixture(scope="module")
def found():
    """Data with gaps, and a discovery with everything that a method can return."""
    truth = np.random.default_rng(100).standard_normal((200, 4))
    gaps = np.zeros(truth.shape, dtype=bool)
    gaps[::4, 1] = True
    times = pd.date_range("2024-01-01", periods=200, freq="15min", name="time")
    step = Step(15, "min")
    data = TimeSeries(np.where(gaps, np.nan, truth), (), NAMES, step, times, ["Merged 3 rows."])
    weights = np.zeros((4, 4, 3))
    weights[0, 1, 2], weights[1, 2, 0], weights[2, 1, 0], weights[3, 3, 1] = -0.8, 0.3, 0.3, 0.1
    testable = np.ones((4, 4), dtype=bool)
    testable[0, 3] = testable[3, 0] = False
    scores = 1000 * weights**2
    graph = Graph(
        weights != 0,
        scores,
        p_values=10**-scores,
        weights=weights,
        standard_errors=np.where(weights != 0, 0.05, np.nan),
        testable=testable,
        names=NAMES,
        step=step,
    )
    x = np.linspace(-2, 2, 20)
    return data, Discovery(
        graph,
        completed=data.with_values(truth),
        uncertainty=0.5 * gaps,
        curves=[Curve("rain", SCRIPT, 2, x, np.tanh(x), np.full(20, 0.1))],
        trace={"links": [5, 3, 3], "change": [1, 0.1, 0.001]},
        notes=["The noise is Gaussian."],
    )


@pytest.fixture(scope="module")
def folder(found, tmp_path_factory):
    folder = tmp_path_factory.mktemp("discovery") / "new" / "out"
    write_discovery(folder, *found, title="</title>.csv", warnings=[f"{SCRIPT} has a trend."])
    return folder


def words(folder):
    """The report's text, without its markup."""
    body = (folder / "report.html").read_text(encoding="utf-8").split("<main>")[1]
    body = re.sub(r"<.*?>", "", re.sub(r"</t[dh]>", " ", body))
    return " ".join(html.unescape(body).split())


def test_the_files_read_back(found, folder):
    data, discovery = found
    assert Graph.load(folder / "graph.json").to_dict() == discovery.graph.to_dict()
    edges = pd.read_csv(folder / "edges.csv")
    assert edges.loc[0, ["cause", "lag", "weight"]].tolist() == ["rain", 2, -0.8]
    assert edges.loc[1, "effect"] == "'=1+1"
    tables = {"completed": discovery.completed.values, "uncertainty": discovery.uncertainty}
    for name, values in tables.items():
        table = pd.read_csv(folder / f"{name}.csv", index_col="time")
        assert list(table.columns) == ["rain", SCRIPT, "'=1+1", "$流量$"]
        assert (pd.to_datetime(table.index) == data.index).all()
        np.testing.assert_allclose(table, values, rtol=1e-12)


def test_the_report_gives_the_answer_first_and_then_its_limits(folder):
    text = words(folder)
    expected = [
        f"2 links between variables. The strongest is rain → {SCRIPT}, after 2 steps (30 min).",
        f"rain → {SCRIPT} 2 30 min −0.800 ± 0.050 < 1e-300 640 curved",
        f"{SCRIPT} — =1+1 0 0 min 0.300 ± 0.050 1.0e-90 90 linear",
        "1 link from a variable’s own past",
        f"{SCRIPT} has a trend.",
        "rain with $流量$",
        "Merged 3 rows. The noise is Gaussian.",
        f"{SCRIPT} 150 25%",
    ]
    places = [text.index(phrase) for phrase in expected]
    assert places == sorted(places)


def test_the_report_works_in_a_browser_on_its_own(browser, folder, tmp_path):
    address = shutil.copy(folder / "report.html", tmp_path / "alone.html").as_uri()
    page, requests = browser.new_page(viewport={"width": 420, "height": 800}), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)
    assert page.title() == "</title>.csv"
    assert page.locator("script").count() == 0
    assert [url for url in requests if not url.startswith("data:")] == [address]
    # The diagram, the grid, the evidence, a curve, the gaps, an imputation and two traces.
    assert page.evaluate("[...document.images].map(i => i.naturalWidth > 100)") == [True] * 8
    assert page.evaluate("document.documentElement.scrollWidth") == 420


def test_an_empty_graph_says_so(tmp_path):
    write_discovery(tmp_path, TimeSeries(np.eye(2)), Graph.from_adjacency(np.zeros((2, 2, 2))))
    assert "No links between variables were found." in words(tmp_path)
    assert (tmp_path / "edges.csv").read_text() == "cause,effect,lag,directed,score\n"


def test_a_bare_method_gets_no_lags_and_inherits_no_files(found, folder, tmp_path):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    graph = Graph.from_adjacency(np.eye(4, k=3), names=NAMES)
    written = write_discovery(tmp_path, found[0], graph)
    assert set(written) == set(tmp_path.iterdir())
    assert [path.name for path in written] == ["edges.csv", "graph.json", "report.html"]
    assert "It is rain → $流量$. Cause Effect Score rain → $流量$ 1 " in words(tmp_path)


def test_a_file_that_no_report_lists_is_kept(tmp_path):
    (tmp_path / "completed.csv").write_text("mine")
    write_discovery(tmp_path, TimeSeries(np.ones((1, 1))), Graph.from_adjacency([[0]]))
    assert (tmp_path / "completed.csv").read_text() == "mine"


def test_the_page_stays_small_for_many_links_and_series(tmp_path):
    rng = np.random.default_rng(100)
    values = rng.standard_normal((2000, 40))
    data = TimeSeries(np.where(values > 1, np.nan, values), [5] * 400)
    links = (rng.random((40, 40, 4)) < 0.3) & (np.arange(4) > 0)
    graph = Graph(links, rng.exponential(100, links.shape))
    write_discovery(tmp_path, data, Discovery(graph, completed=data.with_values(values)))
    assert (tmp_path / "report.html").stat().st_size < 2_000_000
    assert "the strongest 1,000 links; edges.csv has them all" in words(tmp_path)
    assert len(pd.read_csv(tmp_path / "edges.csv")) == links.sum()


@pytest.mark.parametrize("name", ["completed.csv", "edges.csv"])
def test_the_input_is_never_overwritten(found, tmp_path, name):
    (tmp_path / name).write_text("precious")
    (tmp_path / "alias").symlink_to(tmp_path)
    with pytest.raises(InputError, match="would overwrite the input"):
        write_discovery(tmp_path / "alias", *found, source=tmp_path / name)
    assert (tmp_path / name).read_text() == "precious"
    assert not (tmp_path / "graph.json").exists()


def test_an_input_named_from_the_home_folder_is_protected_too(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    (tmp_path / "completed.csv").touch()
    with pytest.raises(InputError, match="would overwrite the input"):
        check_discovery_folder(tmp_path, source="~/completed.csv")


def test_an_unusable_folder_is_refused_before_the_fit(tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "report.html").mkdir()
    with pytest.raises(InputError, match="file is a file"):
        check_discovery_folder(tmp_path / "file" / "out")
    with pytest.raises(InputError, match="it is a folder"):
        check_discovery_folder(tmp_path)
    check_discovery_folder(tmp_path / "new")
    assert not (tmp_path / "new").exists()


def test_another_table_than_the_fitted_one_is_refused(found, tmp_path):
    with pytest.raises(InputError, match="not the data's"):
        write_discovery(tmp_path, replace(found[0], names="abcd"), found[1])


def test_rounding_misleads_nobody():
    assert [percent(share) for share in (0, 0.001, 0.999, 1)] == ["0%", "<1%", ">99%", "100%"]
    assert [p_value(p) for p in (0, 3.21e-7, 0.0432)] == ["< 1e-300", "3.2e-07", "0.043"]
    assert with_error(1234.567, 12.3) == "1,235 ± 12"
    assert with_error(-8e-13, 4.4e-14) == "−8e-13 ± 4.4e-14"
    assert with_error(0.5, np.nan) == "0.5"


def test_a_variable_called_step_keeps_its_heading(tmp_path):
    data = TimeSeries([[5.0], [7.0]], names=["step"])
    graph = Graph.from_adjacency([[0]], names=["step"])
    write_discovery(tmp_path, data, Discovery(graph, completed=data))
    assert pd.read_csv(tmp_path / "completed.csv")["step"].tolist() == [5, 7]


def test_a_page_that_fails_costs_no_result(found, folder, tmp_path, monkeypatch):
    def fail(*_, **__):
        raise MemoryError

    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", fail)
    with pytest.raises(MemoryError):
        write_discovery(tmp_path, found[0], Graph.from_adjacency(np.eye(4), names=NAMES))
    assert not Graph.load(tmp_path / "graph.json").has_lags
    assert not (tmp_path / "report.html").exists()
