"""The ``retime`` command. Each command's module imports what is heavy only when it runs."""

import io
import sys
from importlib import metadata
from typing import Annotated

import typer

from retimecausal._errors import InputError
from retimecausal.cli import (
    _compare,
    _data,
    _discover,
    _effects,
    _example,
    _inspect,
    _leaderboard,
    _plugins,
    _refit,
)

__all__ = ["main"]

app = typer.Typer(
    help="Causal discovery from time series with gaps and irregular sampling.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(_discover.discover)
app.command()(_effects.effect)
app.command()(_effects.forecast)
app.command()(_inspect.inspect)
app.command()(_example.example)
app.command()(_compare.compare)
app.command()(_compare.join)
app.command()(_refit.stale)
app.command()(_refit.refit)
app.command()(_leaderboard.leaderboard)
app.command()(_leaderboard.overview)
app.add_typer(_plugins.app, name="plugins")
app.add_typer(_data.app, name="data")


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"retimecausal {metadata.version('retimecausal')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command line. Bad input exits with status 2 and one message."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A pipe on Windows lacks our arrows and dashes.
    try:
        app(prog_name="retime")
    except InputError as error:
        typer.echo(f"error: {error}", err=True)
        sys.exit(2)
