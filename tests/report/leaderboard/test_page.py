import re
from dataclasses import replace

import numpy as np
import pytest

from retimecausal.report._leaderboard import page as leaderboard_page


@pytest.fixture
def visit(browser, written):
    """A function that opens the page of some results. It must raise and fetch nothing."""
    page, trouble = browser.new_page(viewport={"width": 1280, "height": 800}), []
    page.on("pageerror", trouble.append)
    page.on("console", trouble.append)
    page.on("request", lambda r: r.url.endswith("/leaderboard.html") or trouble.append(r.url))

    def open_page(results):
        page.goto((written(results).folder / "leaderboard.html").as_uri())
        return page

    yield open_page
    page.close()
    assert not trouble


def names(page, section="overall"):
    return page.locator(f"#{section} td.name").all_text_contents()


def test_tables_sort_and_follow_the_metric(visit, runs, results):
    lists = (
        runs("a", [0.9], shd=10, seconds=100.0),
        runs("b", [0.5], shd=2, seconds=9.0),
        runs("c", [0.7], shd=None, seconds=20.0),
    )
    page = visit(results(*lists, scorers={"f1": True, "shd": False}))
    assert names(page) == ["a", "c", "b"]
    page.click("#overall th:has-text('CPU s')")
    assert names(page) == ["b", "c", "a"]
    page.click("#overall th:has-text('shd')")
    assert names(page) == ["b", "a", "c"]
    page.click("#overall th:has-text('shd')")
    assert names(page) == ["a", "b", "c"]

    page.select_option("#metric", "shd")
    assert names(page) == names(page, "settings") == ["b", "a", "c"]
    assert page.locator("#duels tbody tr").first.locator("td").all_text_contents() == [
        *("1", "b", "–", "1–0–0")
    ]
    assert sorted(page.locator("#time circle").all_text_contents()) == ["a: 10.00", "b: 2.00"]


def test_charts_and_graphs_show_the_runs(visit, comparison):
    page, table = visit(comparison), comparison.table
    own = table[table.label == "var + mean"]
    marks = page.locator("#rates circle", has_text="var + mean").all_text_contents()
    assert marks == [f"var + mean: {f1:.3f}" for f1 in own.groupby("rate").f1.mean()]
    page.click("#rates button:has-text('var + mean')")
    assert page.locator("#rates g:not(.faded) circle").count() == 2
    assert "needs complete data" in page.inner_text("#failures")

    page.select_option("#graphs select", index=1)
    run = own[(own.rate == 0.6) & (own.seed == 100)].run.item()
    found, truth = comparison.graph(run), comparison.truth(run)
    figure = page.locator("#graphs figure", has_text="var + mean")
    for kind, links in {
        "hit": found.summary() & truth.summary(),
        "extra": found.summary() & ~truth.summary(),
        "missed": ~found.summary() & truth.summary(),
    }.items():
        expected = [f"{truth.names[i]} → {truth.names[j]}" for i, j in np.argwhere(links)]
        assert figure.locator(f"rect.{kind}").all_text_contents() == expected


def test_graphs_beyond_the_budget_are_left_out_with_a_word(visit, comparison, monkeypatch):
    monkeypatch.setattr(leaderboard_page, "GRAPH_BUDGET", 400)
    page = visit(comparison)
    assert page.locator("#graphs option").count() == 1
    assert "left out" in page.inner_text("#graphs")


def test_nothing_is_clipped_at_1280_pixels_and_no_colour_is_reused(visit, runs, results):
    scorers = {f"imputation_error_{n}": False for n in range(9)}
    lists = [
        runs(f"{'method ' * m}{m}", [0.1, m], dataset=f"data/{d}", rate=rate, **scorers)
        for m in range(20)
        for d in range(5)
        for rate in (0.2, 0.6)
    ]
    page = visit(results(*lists, scorers={"f1": True, **scorers}))
    overflow = "nodes => nodes.map(node => node.scrollWidth - node.clientWidth)"
    assert set(page.locator("html, .scroll").evaluate_all(overflow)) == {0}
    assert page.locator("#overall th:has-text('imputation_error')").count() == 9
    assert page.locator("#settings th:has-text('mcar')").count() == 10
    strokes = "nodes => nodes.map(node => getComputedStyle(node).stroke)"
    assert len(set(page.locator("#time circle").evaluate_all(strokes))) == 20


def test_data_sets_and_masks_are_explained(visit, comparison):
    text = visit(comparison).inner_text("#glossary")
    assert "LR-gaussian-10-10-2: 10 variables, 10 true links between them, 2,000 steps" in text
    assert re.search("synthetic: .*FUNCTION-noise-variables-edges-lags", text)
    assert "mcar: Missing completely at random" in text
    assert "Attributes" not in text


def test_a_label_stays_text(visit, runs, results):
    label = "</script></noscript><b id=bold>x</b>"
    page = visit(results(runs(label, [0.5, "failed"], dataset=label, reason=label)))
    assert names(page) == [label]
    assert page.locator("#bold").count() == 0


def test_a_comparison_without_one_finished_run_still_draws(visit, runs, results):
    page = visit(results(runs("a", ["failed"]), runs("a", ["failed"], rate=0.6)))
    assert names(page) == ["a"]
    assert "No stored graphs" in page.inner_text("#graphs")


def test_a_row_shows_that_it_is_capped_stale_or_tuned(visit, written, runs, results):
    tried = [{"options": {"a": "<i>"}, "mean": 0.5, "seconds": 2}]
    tuning = {
        "choice": {"a": "<i>"},
        "scorer": "f1",
        "datasets": ["v"],
        "seeds": [7],
        "tried": tried,
    }
    old = {"name": "var", "package": "retimecausal", "source": "older"}
    lists = runs("t", [0.9]), runs("old", [0.5]), runs("slow", ["timeout"]), runs("bad", ["failed"])
    manifest = {"title": "Mine", "methods": {"t": {"tuning": tuning}, "old": {"method": old}}}
    marked = replace(results(*lists), manifest=manifest)
    page = visit(marked)
    assert (page.title(), page.locator("#home").count()) == ("Mine", 0)
    assert names(page) == ["t(a=<i>)", "old ‡", "slow", "bad"]
    assert page.locator("#overall td:last-child").all_text_contents()[2:] == ["over cap", "†"]
    assert "on v (seeds 7)" in page.inner_text("#tuning")
    files = written(marked)
    assert files.overall["stale"].to_dict() == {
        "t": False,
        "old": True,
        "bad": False,
        "slow": False,
    }
    assert "| slow | over cap |" in files.prose
    assert r"old \ddag{}" in files.text("leaderboard.tex")
