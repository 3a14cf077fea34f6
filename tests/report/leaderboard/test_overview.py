from dataclasses import replace

import pytest

from retimecausal import InputError
from retimecausal.report import write_overview

MARKUP = '"><b id=bold>'


@pytest.fixture
def comparisons(runs, results, tmp_path):
    first = results(
        runs("a", [0.9, 0.7]) + runs("a", [0.4, 0.4], rate=0.6) + runs("a", [0.2], dataset="e"),
        runs(MARKUP, [0.1, 0.1]) + runs(MARKUP, [0.1, 0.1], rate=0.6),
        runs("broken", [1, "failed"]) + runs("broken", [1, 1], rate=0.6),
        *(runs("r", [0.5] * 2, reference=True, rate=rate) for rate in (0.2, 0.6)),
        *(runs("s", [0.3] * 2, reference=True, rate=rate) for rate in (0.2, 0.6)),
        runs("s", [0.25], reference=True, dataset="e"),
    )
    lists = runs("a", [2], "shd"), runs("r", [7], "shd", reference=True)
    second = results(*lists, scorers={"shd": False})
    return [replace(first, folder=tmp_path / "first"), replace(second, folder=tmp_path / "second")]


def test_each_data_set_has_its_gap_to_its_own_best_reference(comparisons, tmp_path):
    lines = write_overview(comparisons, tmp_path).splitlines()[4:7]
    assert [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines] == [
        ["first: d", "f1 ↑", "r 0.500", "a 0.600", "+0.100", "1 of 3"],
        ["first: e", "f1 ↑", "s 0.250", "a 0.200", "-0.050", "0 of 1"],
        ["second: d", "shd ↓", "r 7.00", "a 2.00", "+5.00", "1 of 1"],
    ]
    with pytest.raises(InputError, match="unknown metric 'sid'"):
        write_overview(comparisons, tmp_path, metric="sid")


def test_the_page_follows_a_method_and_keeps_labels_as_text(comparisons, browser, tmp_path):
    write_overview(comparisons, tmp_path)
    page = browser.new_page()
    page.goto((tmp_path / "overview.html").as_uri())
    page.select_option("#follow", MARKUP)
    assert page.locator("td.followed").all_text_contents() == ["-0.400", "–", "–"]
    assert page.locator("circle.followed.behind").count() == 1
    assert page.locator("#bold").count() == 0


def test_the_command_takes_folders_and_published_names(comparison, retime_here, tmp_path):
    printed = retime_here("overview", comparison.folder, "coevolution", "--out", tmp_path).out
    assert printed == (tmp_path / "overview.md").read_text(encoding="utf-8")
    assert f"{comparison.folder.name}: synthetic/" in printed
    assert "coevolution: synthetic/" in printed
