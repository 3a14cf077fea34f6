"""``retime data``: see which benchmark files are in place, and download the others."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from retimecausal._errors import InputError, unknown

if TYPE_CHECKING:
    from retimecausal.api import Source

app = typer.Typer(help="List and download the benchmark data.", no_args_is_help=True)

DataDir = Annotated[
    Path | None,
    typer.Option(help="The data folder. By default RETIME_DATA, or else the user's cache."),
]


@app.command("list")
def list_sources(data_dir: DataDir = None) -> None:
    """Show each benchmark, how many of its files are in place, and how to get the rest."""
    from retimecausal.api._sources import data_folder

    folder = data_folder(data_dir)
    typer.echo(f"Data folder: {folder}")
    for name, source in sorted(_sources().items()):
        absent, total = len(source.absent(folder)), len(source.files)
        typer.echo(f"\n{name}: {total - absent} of {total} files in {folder / source.folder}")
        if source.credit:
            typer.echo(f"  {source.credit}")
        if absent:
            how = f"retime data fetch {name}" if source.sha256 else f"by hand, from {source.url}"
            typer.echo(f"  To get {'them' if absent == total else 'the rest'}: {how}")


@app.command()
def fetch(
    name: Annotated[str, typer.Argument(help="A benchmark from `retime data list`.")],
    data_dir: DataDir = None,
    origin: Annotated[
        str | None,
        typer.Option("--from", help="A mirror's address, or a copy of the archive on disk."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace files already there.")] = False,
) -> None:
    """Download a benchmark, verify its checksum, and unpack it into the data folder."""
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress, TimeRemainingColumn

    from retimecausal.api import _fetch
    from retimecausal.api._sources import data_folder

    sources, folder = _sources(), data_folder(data_dir)
    if name not in sources:
        raise InputError(unknown("benchmark", name, sources))
    source, console = sources[name], Console(stderr=True)
    columns = (name, BarColumn(), DownloadColumn(), TimeRemainingColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(name, total=None)
        written = _fetch.fetch(
            source,
            folder,
            origin=origin,
            force=force,
            progress=lambda done, total: bar.update(task, completed=done, total=total),
        )
    outcome = f"unpacked {len(written)} of {len(source.files)}" if written else "already has its"
    typer.echo(f"{name}: {outcome} files in {folder / source.folder}\n{source.credit}".strip())


def _sources() -> dict[str, "Source"]:
    from retimecausal.api._registry import registry

    loaders = registry().entries["loader"].items()
    return {
        name: source
        for name, entry in loaders
        if (source := getattr(entry.component, "source", None))
    }
