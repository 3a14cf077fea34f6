"""The part of the report that a graded graph gets."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import retimecausal as rc
from retimecausal.api import Discovery, Method, create
from retimecausal.data import Step
from retimecausal.graph import Check, Curve, Finding
from retimecausal.report import write_discovery

SCRIPT = "<script>document.title='run'</script>"


@pytest.fixture
def show(browser, tmp_path):
    def opened(data, discovery):
        write_discovery(tmp_path, data, discovery, title="report")
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        page.goto((tmp_path / "report.html").as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") == 1280
        assert (page.title(), page.locator("script").count()) == ("report", 0)
        return page

    return opened


@pytest.mark.filterwarnings("ignore::retimecausal.DataWarning")
def test_a_reader_gets_the_verdict_and_sentences_and_can_choose(base, show):
    frame = base().set_axis(pd.date_range("2024-01-01", periods=500, freq="h"))
    frame["z"] += -0.4 * frame["y"].shift(1, fill_value=0) + 3 * np.sin(np.arange(500) * np.pi / 12)
    data = rc.read(frame.rename(columns={"z": SCRIPT}))
    page = show(data, create(Method, "retimecausal").discover(data, max_lag=2, seed=0))
    order = ["verdict", "best", "strong", "link-chooser", "variable-chooser", "links"]
    tops = [page.locator(f"#{name}").bounding_box()["y"] for name in order]
    assert tops == sorted(tops)
    assert tops[2] < 400
    assert page.inner_text("#verdict").startswith("The model fits.")
    first, second = page.locator("#best li").all_inner_texts()
    assert first.startswith("strong One unit more of x raises y by 0.")
    assert "2 h later" in first
    assert f"lowers {SCRIPT}" in second

    assert page.inner_text("#candidates tbody tr").split("\t")[:2] == ["season of 24", "kept"]
    assert "there are too few variables" in page.inner_text("#candidates")

    assert not page.locator("#whole img").first.is_visible()
    page.click("#whole summary")
    assert page.locator("#whole img").first.is_visible()
    assert "largest at 2 h" in page.inner_text("#link-chooser section:visible")
    page.click("label[for=link-2]")
    assert "largest at 1 h: −0." in page.inner_text("#link-chooser section:visible")
    page.click("label[for=variable-3]")
    titles = page.locator("#variable-chooser section:visible .title").all_inner_texts()
    assert [title.split()[0] for title in titles] == ["readings", "season", "remainder"]


def test_a_hundred_variables_that_the_model_does_not_fit(show, tmp_path):
    rng = np.random.default_rng(100)
    data = rc.TimeSeries(rng.standard_normal((2000, 100)))
    links = (rng.random((100, 100, 3)) < 0.02) & (np.arange(3) > 0)
    shares = rng.random(links.shape) * links
    grades = links * np.digitize(shares, [0, 0.5, 0.95])
    graph = replace(rc.Graph(links, shares), weights=shares, shares=shares, grades=grades)
    check = Check((Finding("season", (SCRIPT,), f"A cycle in {SCRIPT}.", "Set season."),))
    page = show(data, Discovery(graph, check=check, components={"season": data.values / 2}))
    assert f"A cycle in {SCRIPT}." in page.inner_text("#verdict")
    assert page.locator("#best li").count() == 5
    assert page.locator("#variable-chooser label").count() == 100
    assert (tmp_path / "report.html").stat().st_size < 3_000_000


def test_long_names_leave_the_grade_in_view_and_a_level_curve_has_no_sign(show):
    names = [f"Physical_Memory_prct_used_Portal_{letter}" for letter in "ab"]
    data = rc.TimeSeries(np.random.default_rng(100).standard_normal((50, 2)), names=names)
    links = np.zeros((2, 2, 2), dtype=bool)
    links[0, 1, 1] = True
    graph = replace(
        rc.Graph.from_adjacency(links, names=names, step=Step(15, "min")),
        weights=1.56e-6 * links,
        standard_errors=1e-6 * links,
        p_values=np.where(links, 1e-200, 1),
        shares=0.4 * links,
        stability=1.0 * links,
        grades=3 * links,
    )
    x = np.linspace(-2, 2, 9)
    page = show(data, Discovery(graph, curves=[Curve(*names, 1, x, x**2)]))
    assert f"acts on {names[1]}" in page.inner_text("#best li")
    last = page.locator("#links th").last.bounding_box()
    assert last["x"] + last["width"] <= 1230
