"""The code on the manual's pages runs, prints what they show, and does what their text says."""

from pathlib import Path

import pytest
from matplotlib import pyplot

import pages
import retimecausal as rc
import tutorial_notebook
from retimecausal.compare import read_results

ROOT = Path(__file__).parents[2]
TRUE_LINKS = {
    ("rain", "level", 2),
    ("level", "turbidity", 1),
    ("air_temp", "water_temp", 1),
    ("water_temp", "oxygen", 1),
    *((name, name, 1) for name in ("level", "air_temp", "water_temp", "oxygen")),
}

pytestmark = pytest.mark.filterwarnings("ignore:.*seasonal cycle")


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """A function that follows a page in an empty folder, and returns the variables it leaves."""
    monkeypatch.chdir(tmp_path)

    def run(name):
        followed = pages.follow(ROOT / "docs" / name)
        shown, printed = followed.words()
        assert shown == printed, "run make examples"
        return followed.variables

    yield run
    pyplot.close("all")


def links(edges):
    return set(edges[["cause", "effect", "lag"]].itertuples(index=False))


def test_the_readme_runs_as_pasted(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = pages.BLOCK.finditer((ROOT / "README.md").read_text(encoding="utf-8"))
    (code,) = (block["code"] for block in blocks if block["language"] == "python")
    exec(code, variables := {})
    assert links(variables["model"].graph_.edges()) == TRUE_LINKS


def test_the_analyst_finds_the_true_links(follow):
    variables = follow("tutorial.md")
    model = variables["model"]
    assert links(variables["links"]) == TRUE_LINKS
    assert links(rc.Graph.load("result/graph.json").edges()) == TRUE_LINKS
    assert model.check_.passed
    assert (model.curves_[0].cause, model.curves_[0].effect) == ("level", "turbidity")
    assert variables["links"].query("cause == 'rain'")["weight"].item() == pytest.approx(3, abs=0.2)
    assert variables["response"]["effect"].idxmax() == 3
    # The resting level, and what three hours of 5 mm add at their peak.
    peak = 80 + 3 * 5 * (1 + 0.7 + 0.7**2)
    assert variables["storm"]["mean"].max() == pytest.approx(peak, abs=4)
    assert Path("result/report.html").exists()


@pytest.mark.filterwarnings("ignore::retimecausal.FitWarning")
def test_without_its_cycle_the_example_has_false_strong_links():
    model = rc.ReTimeCausal(season=False, random_state=0).fit(rc.read(rc.example_file()))
    assert links(model.graph_.edges().query("grade == 'strong'")) - TRUE_LINKS


def test_the_researcher_joins_a_published_leaderboard(follow):
    follow("own-method.md")
    runs = read_results("joint").table
    runs = runs[runs["seed"].isin(runs.query("label == 'pairwise'")["seed"])]
    assert set(runs["status"]) == {"ok"}
    means = runs.groupby("label")[["f1", "precision", "recall", "reference"]].mean()
    mine, is_reference = means.loc["pairwise"], means["reference"] == 1
    assert mine["f1"] > means.loc[is_reference, "f1"].max()
    assert mine["f1"] < means.loc[~is_reference, "f1"].median()
    assert mine["precision"] < 0.6 < 0.9 < mine["recall"]
    assert Path("joint/leaderboard.html").exists()
    assert Path("joint/leaderboard.tex").exists()


def test_the_examples_on_graphs_run(follow):
    pytest.importorskip("tigramite")
    pytest.importorskip("causallearn")
    assert follow("graph.md")["upstream"] == {"rain", "river"}


def test_the_notebook_is_in_step_with_its_page():
    stored = tutorial_notebook.NOTEBOOK.read_text(encoding="utf-8")
    assert stored == tutorial_notebook.notebook(), "run scripts/tutorial_notebook.py"


@pytest.mark.parametrize(("shown", "agrees"), [("lag 2 0.51", True), ("lag 1 0.50", False)])
def test_shown_output_may_differ_only_in_its_estimates(tmp_path, shown, agrees):
    page = tmp_path / "page.md"
    page.write_text(f"```python\nprint('lag 2 0.50')\n```\n\n```text\n{shown}\n```\n")
    before, after = pages.follow(page).words()
    assert (before == after) == agrees
