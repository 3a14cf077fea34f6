"""``retime discover``: from a user's file to a graph."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from retimecausal.cli._fitting import (
    Exogenous,
    Fit,
    Format,
    MaxLag,
    Output,
    Seed,
    method_from,
    read,
    say,
    show_failed_check,
)
from retimecausal.cli._options import ImputerName, MethodOptions, PluginFiles, offer_plugins
from retimecausal.cli._reading import Files, Reading, on_standard_error, with_reading_options

if TYPE_CHECKING:
    from retimecausal.graph import Graph


@with_reading_options
def discover(
    context: typer.Context,
    files: Files,
    reading: Reading,
    max_lag: MaxLag = "auto",
    method: Annotated[
        str, typer.Option(metavar="NAME", help="See 'retime plugins list'.")
    ] = "retimecausal",
    option: MethodOptions = None,
    imputer: ImputerName = None,
    plugin: PluginFiles = None,
    seed: Seed = 0,
    output: Output = Format.table,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the edges, graph, completed data and a report."),
    ] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Print every link, and not only the best few.")
    ] = False,
    exogenous: Exogenous = None,
    min_share: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Leave out links that explain less, such as 0.02."),
    ] = None,
    bootstrap: Annotated[
        int | None,
        typer.Option(metavar="N", help="Refit N resamples, on all cores, for the links' grades."),
    ] = None,
) -> None:
    """Find what drives what in a table of time series. All else is inferred, and reported.

    The parts of the default model are set with -o, as in -o season=24 -o hidden=2. So are
    baseline, sensor_noise, volatility, interactions and long_delays: auto, true or false.
    """
    from retimecausal.api import Imputer, create

    offer_plugins(context, plugin)
    finder = method_from(
        method, option, exogenous=exogenous, min_share=min_share, bootstrap=bootstrap
    )
    fit = Fit(finder, max_lag, seed, None if imputer is None else create(Imputer, imputer))
    if out is not None:
        from retimecausal.report import check_discovery_folder

        for file in files:
            check_discovery_folder(out, source=file)

    with on_standard_error() as warned:
        data = read(reading, files)
        found = fit.run(data)
    show_failed_check(found, output, everything=everything)
    _print(found.graph, output, everything)
    if out is not None:
        from retimecausal.report import write_discovery

        label = f"{method} + {imputer}" if imputer else method
        title = ", ".join(file.name for file in files)
        written = write_discovery(
            out, data, found, title=title, method=label, warnings=warned, source=files[0]
        )
        say(f"Wrote {', '.join(path.name for path in written)} to {out}.")


def _print(graph: "Graph", output: Format, everything: bool) -> None:
    from retimecausal.cli._edges import edge_table, headline
    from retimecausal.data._text import csv_text
    from retimecausal.graph._json import dumps

    if output == Format.table:
        typer.echo(edge_table(graph, everything=everything))
        return
    say(*headline(graph).splitlines())
    text = csv_text(graph.edges()) if output == Format.csv else dumps(graph)
    typer.echo(text.removesuffix("\n"))
