"""The site's leaderboards: a page for each comparison with results, their overview, and a list."""

import shutil
from concurrent.futures import ProcessPoolExecutor
from itertools import takewhile
from pathlib import Path
from tempfile import TemporaryDirectory

from retimecausal.compare import read_results
from retimecausal.report import write_leaderboards, write_overview

INTRODUCTION = """\
# Published leaderboards

Each comparison has a page with every score, its intervals, and the methods' head-to-head records.
The [overview](overview.html) shows on one page how far each method is ahead of the references.
[Results](../results.md) gives the protocol, and you can [add your own method](../own-method.md).

| Comparison | Data |
|---|---|
"""


def leaderboard_files(comparisons):
    """The text of each file, by name."""
    folders = [table.parent for table in sorted(comparisons.glob("*/results.csv"))]
    with TemporaryDirectory() as scratch, ProcessPoolExecutor() as pool:
        results = [read_results(without_runs(folder, Path(scratch))) for folder in folders]
        overview = pool.submit(write_overview, results, scratch)
        list(pool.map(write_leaderboards, results, [each.folder for each in results]))
        overview.result()
        pages = {f"{each.folder.name}.html": each.folder / "leaderboard.html" for each in results}
        pages["overview.html"] = Path(scratch) / "overview.html"
        files = {name: path.read_text(encoding="utf-8") for name, path in pages.items()}
    lines = [f"| [{folder.name}]({folder.name}.html) | {about(folder)} |\n" for folder in folders]
    return files | {"index.md": INTRODUCTION + "".join(lines)}


def without_runs(folder, scratch):
    """A copy with no stored graphs to draw: most benchmarks' true ones are not ours to pass on."""
    (copy := scratch / folder.name).mkdir()
    for name in ("results.csv", "manifest.json"):
        shutil.copy(folder / name, copy)
    return copy


def about(folder):
    """The comment that opens its specification."""
    specification = folder.with_name(f"{folder.name}.toml")
    lines = specification.read_text(encoding="utf-8").splitlines() if specification.exists() else []
    return " ".join(line.lstrip("# ") for line in takewhile(lambda x: x.startswith("#"), lines))
