"""Write a comparison's leaderboard in every format."""

from __future__ import annotations

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from retimecausal._errors import InputError
from retimecausal._files import write_atomically
from retimecausal.report._leaderboard.board import build_board
from retimecausal.report._leaderboard.latex import latex
from retimecausal.report._leaderboard.markdown import markdown
from retimecausal.report._leaderboard.merge import merge
from retimecausal.report._leaderboard.page import leaderboard_page
from retimecausal.report._leaderboard.spreadsheets import spreadsheets

if TYPE_CHECKING:
    from retimecausal.compare import Results


def write_leaderboards(
    results: Results | Sequence[Results], folder: str | PathLike[str], *, metric: str | None = None
) -> str:
    """Write ``leaderboard.md``, ``.html``, ``.tex`` and ``.csv``, and return the Markdown.

    Beside them go ``head-to-head.csv``, and a submission for any CausalRivers sets of subgraphs.

    Args:
        results: One comparison, or several to merge.
        folder: Where to write. It is made if need be.
        metric: The score that orders the rows; by default the specification's first.

    Raises:
        InputError: The runs were made on different data or masks, or a label is ambiguous.
    """
    board = build_board(merge(results if isinstance(results, Sequence) else [results]), metric)
    summary = markdown(board)
    files = {
        "leaderboard.md": summary,
        "leaderboard.html": leaderboard_page(board, summary),
        "leaderboard.tex": latex(board),
        **spreadsheets(board),
    }
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from error
    for name, text in files.items():
        write_atomically(Path(folder) / name, text)
    return summary
