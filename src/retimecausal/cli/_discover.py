"""``retime discover``: from a user's file to a graph."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from retimecausal.cli._options import (
    ImputerName,
    MethodOptions,
    PluginFiles,
    offer_plugins,
    parse_options,
)
from retimecausal.cli._reading import (
    Files,
    Reading,
    on_standard_error,
    with_reading_options,
)

if TYPE_CHECKING:
    from retimecausal.api import Method
    from retimecausal.data import TimeSeries
    from retimecausal.graph import Graph

_MOST_COUNTS = 50


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


@with_reading_options
def discover(
    context: typer.Context,
    files: Files,
    reading: Reading,
    max_lag: Annotated[
        str, typer.Option(metavar="N", help="The largest lag in steps, or 'auto'.")
    ] = "auto",
    method: Annotated[
        str, typer.Option(metavar="NAME", help="See 'retime plugins list'.")
    ] = "retimecausal",
    option: MethodOptions = None,
    imputer: ImputerName = None,
    plugin: PluginFiles = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Fixes the result.")] = 0,
    output: Annotated[Format, typer.Option("--format", help="What to print.")] = Format.table,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the edges, graph, completed data and a report."),
    ] = None,
) -> None:
    """Find what drives what in a table of time series. All else is inferred, and reported."""
    from retimecausal.api import Imputer, create
    from retimecausal.api._discover import investigate

    offer_plugins(context, plugin)
    finder = _with_progress(method, parse_options(option or []))
    filler = None if imputer is None else create(Imputer, imputer)
    bound: Any = int(max_lag) if max_lag.removeprefix("-").isdecimal() else max_lag
    if out is not None:
        from retimecausal.report import check_discovery_folder

        for file in files:
            check_discovery_folder(out, source=file)

    with on_standard_error() as warned:
        data = reading.read(files)
        _say(*data.notes, _size(data))
        found = investigate(data, finder, filler, max_lag=bound, seed=seed)
    _say(*found.notes)
    _print(found.graph, output)
    if out is not None:
        from retimecausal.report import write_discovery

        label = f"{method} + {imputer}" if imputer else method
        title = ", ".join(file.name for file in files)
        written = write_discovery(
            out, data, found, title=title, method=label, warnings=warned, source=files[0]
        )
        _say(f"Wrote {', '.join(path.name for path in written)} to {out}.")


def _with_progress(name: str, options: dict[str, Any]) -> "Method":
    from retimecausal.api import Method, create

    method = create(Method, name, options)
    if "progress" in type(method).model_fields:
        return create(Method, name, {"progress": True} | options)
    return method


def _size(data: "TimeSeries") -> str:
    from retimecausal.data._wording import counted, joined

    rows, counts = len(data.values), data.observed.sum(axis=0)
    series = f" in {len(data.lengths):,} series" if len(data.lengths) > 1 else ""
    size = f"Read {counted(data.n_variables, 'variable')} over {counted(rows, 'step')}{series}"
    if not data.has_gaps:
        return f"{size}, without gaps."
    # Where the list is cut short, the sparsest variables are the ones to show.
    order = counts.argsort(kind="stable") if len(counts) > _MOST_COUNTS else range(len(counts))
    observed = joined([f"{data.names[j]} {counts[j]:,}" for j in order], most=_MOST_COUNTS)
    gaps = data.values.size - counts.sum()
    missing = f"{counted(gaps, 'cell')} missing ({gaps / data.values.size:.1%})"
    return f"{size}, with {missing}. Observed: {observed}."


def _say(*notes: str) -> None:
    for note in notes:
        typer.echo(f"note: {note}", err=True)


def _print(graph: "Graph", output: Format) -> None:
    from retimecausal.cli._edges import edge_table, headline
    from retimecausal.data._text import csv_text
    from retimecausal.graph._json import dumps

    if output == Format.table:
        typer.echo(edge_table(graph))
        return
    _say(headline(graph))
    text = csv_text(graph.edges()) if output == Format.csv else dumps(graph)
    typer.echo(text.removesuffix("\n"))
