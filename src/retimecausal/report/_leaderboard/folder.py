"""Write leaderboards in every format, and the overview of several comparisons."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from retimecausal._errors import InputError, unknown
from retimecausal._files import write_atomically
from retimecausal.report._leaderboard.board import build_board
from retimecausal.report._leaderboard.latex import latex
from retimecausal.report._leaderboard.markdown import markdown
from retimecausal.report._leaderboard.merge import merge
from retimecausal.report._leaderboard.overview import overview
from retimecausal.report._leaderboard.page import leaderboard_page
from retimecausal.report._leaderboard.selection import Selection
from retimecausal.report._leaderboard.spreadsheets import spreadsheets

if TYPE_CHECKING:
    from retimecausal.compare import Results


def write_leaderboards(
    results: Results | Sequence[Results],
    folder: str | PathLike[str],
    *,
    metric: str | None = None,
    rows: Sequence[str] = (),
    datasets: Sequence[str] = (),
    scores: Sequence[str] = (),
    home: str | None = None,
) -> str:
    """Write ``leaderboard.md``, ``.html``, ``.tex`` and ``.csv``, and return the Markdown.

    Beside them go ``head-to-head.csv``, and a submission for any CausalRivers sets of subgraphs.

    Args:
        results: One comparison, or several to merge.
        folder: Where to write. It is made if need be.
        metric: The score that orders the rows; by default the specification's first.
        rows: Show only these labels, and the references. ``*`` and ``?`` are wildcards.
        datasets: Show only these data sets, in the same way.
        scores: Show only these scores, in this order.
        home: The address of a page that lists several leaderboards, for a link back to it.

    Raises:
        InputError: The runs were made on different data or masks, or a label is ambiguous.
    """
    sources = results if isinstance(results, Sequence) else [results]
    board = build_board(merge(sources, Selection(rows, datasets, scores)), metric)
    summary = markdown(board)
    files = {
        "leaderboard.md": summary,
        "leaderboard.html": leaderboard_page(board, summary, home),
        "leaderboard.tex": latex(board),
        **spreadsheets(board),
    }
    _write(files, folder)
    return summary


def write_overview(
    comparisons: Sequence[Results],
    folder: str | PathLike[str],
    *,
    metric: str | None = None,
    home: str | None = None,
) -> str:
    """Write ``overview.md`` and ``.html``, with a line per data set, and return the Markdown.

    Args:
        comparisons: They are set side by side, not merged, under their folders' names.
        folder: Where to write. It is made if need be.
        metric: The score to show wherever it was taken; elsewhere, each specification's first.
        home: As for `write_leaderboards`.
    """
    scorers = {name for results in comparisons for name in results.scorers}
    if metric is not None and metric not in scorers:
        raise InputError(unknown("metric", metric, scorers))
    _write(files := overview(comparisons, metric, home), folder)
    return files["overview.md"]


def _write(files: Mapping[str, str], folder: str | PathLike[str]) -> None:
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from error
    for name, text in files.items():
        write_atomically(Path(folder) / name, text)
