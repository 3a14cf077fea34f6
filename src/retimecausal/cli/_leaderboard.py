"""``retime leaderboard``: rank the runs of one or more result folders."""

from pathlib import Path
from typing import Annotated

import typer


def leaderboard(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="Folders that `retime compare` wrote.")
    ],
    out: Annotated[
        Path, typer.Option(help="Where to write the Markdown, HTML, LaTeX and CSV files.")
    ] = Path("leaderboard"),
    metric: Annotated[
        str | None, typer.Option(help="The score that orders the rows. By default the first.")
    ] = None,
) -> None:
    """Merge result folders into one leaderboard, print it, and write it in every format."""
    from retimecausal.compare import read_results
    from retimecausal.report import write_leaderboards

    results = [read_results(folder) for folder in folders]
    typer.echo(write_leaderboards(results, out, metric=metric), nl=False)
    typer.echo(f"\nWrote {out / 'leaderboard.html'}, with Markdown, LaTeX and CSV.", err=True)
