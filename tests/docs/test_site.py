"""What the site adds to the pages under docs/. `make docs` checks the whole build."""

import pytest

from retimecausal.compare import run
from retimecausal.report import write_leaderboards
from site_leaderboards import leaderboard_files


def test_a_leaderboard_draws_no_graph_even_where_the_runs_are_stored(tmp_path):
    (specification := tmp_path / "tiny.toml").write_text(
        """title = "A <b>tiny</b> one"
        description = "One small system."
        seeds = [100]
        datasets = [{ loader = "synthetic", name = "LR-gaussian-5-5-1" }]
        masks = [{ masker = "mcar", rates = [0.2] }]
        methods = [{ method = "var", imputer = "linear" }]
        """
    )
    results = run(specification, tmp_path / "tiny")
    write_leaderboards(results, results.folder)
    assert '"truth":' in (results.folder / "leaderboard.html").read_text(encoding="utf-8")

    files = leaderboard_files(tmp_path)
    assert "var + linear" in files["tiny.html"]
    assert '"truth":' not in files["tiny.html"]
    assert "var + linear" in files["overview.html"]
    assert "<title>A &lt;b&gt;tiny&lt;/b&gt; one</title>" in files["tiny.html"]
    assert all('href="index.html"' in files[page] for page in ("tiny.html", "overview.html"))
    assert r"[A \<b>tiny\</b> one](tiny.html) (`tiny`). One small system." in files["index.md"]


@pytest.mark.parametrize(
    ("folder", "written", "on_site"),
    [
        (".", "[a](docs/results.md#speed)", "[a](results.md#speed)"),
        (".", "![a](docs/pictures/report.png)", "![a](pictures/report.png)"),
        ("docs", "[`a`](../CONTRIBUTING.md)", "[`a`](contributing.md)"),
        ("docs", "[a](../comparisons/linear/leaderboard.md)", "[a](published/linear.html)"),
        ("docs", "[`a`](../plugins/example)", "`a`"),
        ("docs", "[a](../absent.md)", "[a](../absent.md)"),
        ("docs", "`[a](../README.md)`", "`[a](../README.md)`"),
    ],
)
def test_links_of_the_repository_become_links_of_the_site(folder, written, on_site):
    pytest.importorskip("mkdocs")
    from site_hooks import ROOT, for_site

    assert for_site(written, ROOT / folder) == on_site
