"""The site's leaderboards: the front page, the overview, and a page for each comparison."""

import shutil
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from retimecausal.compare import read_results
from retimecausal.report import write_leaderboards, write_overview
from site_front import front_page

HOME = "index.html"


def leaderboard_files(comparisons):
    """The text of each file, by name."""
    folders = [table.parent for table in sorted(comparisons.glob("*/results.csv"))]
    with TemporaryDirectory() as scratch, ProcessPoolExecutor() as pool:
        results = [read_results(without_runs(folder, Path(scratch))) for folder in folders]
        front = pool.submit(front_page, {each.folder.name: each for each in results}, comparisons)
        overview = pool.submit(write_overview, results, scratch, home=HOME)
        list(pool.map(partial(write_leaderboards, home=HOME), results, [r.folder for r in results]))
        overview.result()
        pages = {f"{each.folder.name}.html": each.folder / "leaderboard.html" for each in results}
        pages["overview.html"] = Path(scratch) / "overview.html"
        files = {name: path.read_text(encoding="utf-8") for name, path in pages.items()}
    return files | {"index.md": front.result()}


def without_runs(folder, scratch):
    """A copy with no stored graphs to draw: most benchmarks' true ones are not ours to pass on."""
    (copy := scratch / folder.name).mkdir()
    for name in ("results.csv", "manifest.json"):
        shutil.copy(folder / name, copy)
    return copy
