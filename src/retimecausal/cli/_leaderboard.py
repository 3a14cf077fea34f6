"""``retime leaderboard`` and ``retime overview``: read one or more result folders."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from retimecausal.compare import Results

_FOLDERS = "Folders that `retime compare` wrote, or names of published comparisons."


def _only(flag: str, what: str) -> Any:
    return typer.Option(
        flag, metavar="NAME", help=f"Show only {what}. Repeatable; * is a wildcard."
    )


def leaderboard(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help=_FOLDERS)],
    out: Annotated[
        Path, typer.Option(help="Where to write the Markdown, HTML, LaTeX and CSV files.")
    ] = Path("leaderboard"),
    metric: Annotated[
        str | None, typer.Option(help="The score that orders the rows. By default the first.")
    ] = None,
    rows: Annotated[list[str] | None, _only("--row", "this row, and the references")] = None,
    datasets: Annotated[list[str] | None, _only("--dataset", "this data set")] = None,
    scores: Annotated[list[str] | None, _only("--score", "this score")] = None,
) -> None:
    """Merge result folders into one leaderboard, print it, and write it in every format."""
    from retimecausal.report import write_leaderboards

    chosen: Any = {"rows": rows or [], "datasets": datasets or [], "scores": scores or []}
    typer.echo(write_leaderboards(_read(folders), out, metric=metric, **chosen), nl=False)
    typer.echo(f"\nWrote {out / 'leaderboard.html'}, with Markdown, LaTeX and CSV.", err=True)


def overview(
    folders: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[DIR...]", help=f"{_FOLDERS} By default all the published ones."),
    ] = None,
    out: Annotated[Path, typer.Option(help="Where to write the Markdown and HTML files.")] = Path(
        "overview"
    ),
    metric: Annotated[
        str | None, typer.Option(help="The score to show. By default each comparison's first.")
    ] = None,
) -> None:
    """Show, for each data set of several comparisons, the methods' gap to the best reference."""
    from retimecausal.compare._published import published
    from retimecausal.report import write_overview

    comparisons = _read(folders or list(published().values()))
    typer.echo(write_overview(comparisons, out, metric=metric), nl=False)
    typer.echo(f"\nWrote {out / 'overview.html'}, with Markdown.", err=True)


def _read(folders: list[Path]) -> list["Results"]:
    from retimecausal.compare import read_results
    from retimecausal.compare._published import find_results

    return [read_results(find_results(folder)) for folder in folders]
