"""``retime discover``: from a user's file to a graph."""

import csv
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from retimecausal._errors import DataWarning
from retimecausal.cli._options import PluginFiles, offer_plugins, parse_options

if TYPE_CHECKING:
    from retimecausal.api import Method
    from retimecausal.data import TimeSeries
    from retimecausal.graph import Graph

_MOST_COUNTS = 50


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def _table(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="The table")


def _spelling(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="The file's spelling")


Text = str | None
Texts = list[str] | None


def discover(
    context: typer.Context,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A CSV, TSV, Excel, Parquet or NumPy file.")
    ],
    max_lag: Annotated[
        str, typer.Option(metavar="N", help="The largest lag in steps, or 'auto'.")
    ] = "auto",
    method: Annotated[
        str, typer.Option(metavar="NAME", help="See 'retime plugins list'.")
    ] = "retimecausal",
    option: Annotated[
        Texts, typer.Option("--option", "-o", metavar="KEY=VALUE", help="An option of the method.")
    ] = None,
    imputer: Annotated[
        Text, typer.Option(metavar="NAME", help="Fills the gaps, if the method needs that.")
    ] = None,
    plugin: PluginFiles = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Fixes the result.")] = 0,
    output: Annotated[Format, typer.Option("--format", help="What to print.")] = Format.table,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the edges, graph, completed data and a report."),
    ] = None,
    remove_trend: Annotated[
        bool, typer.Option("--remove-trend", help="Subtract a line from each variable.")
    ] = False,
    remove_season: Annotated[
        Texts, typer.Option(metavar="PERIOD", help="Subtract a cycle: 1d, 1y, 24 (steps), auto.")
    ] = None,
    time: Annotated[Text, _table("COL", "The column of times, or 'none'.")] = None,
    id: Annotated[Text, _table("COL", "The column that tells series apart, or 'none'.")] = None,
    variable: Annotated[Text, _table("COL", "In a long table: what was measured.")] = None,
    value: Annotated[Text, _table("COL", "In a long table: the measurement.")] = None,
    columns: Annotated[Texts, _table("A,B", "Keep only these variables.")] = None,
    ignore: Annotated[Texts, _table("A,B", "Leave these out.")] = None,
    step: Annotated[Text, _table("TIME", "The grid's step: 15min, 1h, 1month, a number.")] = None,
    sheet: Annotated[Text, _table("NAME", "The sheet of a workbook, or array of an .npz.")] = None,
    na: Annotated[Texts, _spelling("CODE", "A code for a gap, such as -999. Repeatable.")] = None,
    decimal: Annotated[Text, _spelling("MARK", "The decimal mark: '.' or ','.")] = None,
    day_first: Annotated[
        bool | None,
        typer.Option(
            "--day-first/--month-first",
            help="How to read 01/02/2024.",
            rich_help_panel="The file's spelling",
        ),
    ] = None,
    timezone: Annotated[Text, _spelling("ZONE", "Of local times, such as Europe/Berlin.")] = None,
    encoding: Annotated[Text, _spelling("NAME", "Such as cp1252.")] = None,
    separator: Annotated[Text, _spelling("CHAR", "One character, 'tab' or 'space'.")] = None,
) -> None:
    """Find what drives what in a table of time series. All else is inferred, and reported."""
    from retimecausal.api import Imputer, create
    from retimecausal.api._discover import investigate
    from retimecausal.data import read

    offer_plugins(context, plugin)
    finder = _with_progress(method, parse_options(option or []))
    filler = None if imputer is None else create(Imputer, imputer)
    bound: Any = int(max_lag) if max_lag.removeprefix("-").isdecimal() else max_lag
    if out is not None:
        from retimecausal.report import check_discovery_folder

        check_discovery_folder(out, source=file)

    with _on_standard_error() as warned:
        data = read(
            file,
            time=time,
            id=id,
            variable=variable,
            value=value,
            columns=_names(columns),
            ignore=_names(ignore),
            step=step,
            na=na or (),
            decimal=decimal,
            day_first=day_first,
            timezone=timezone,
            encoding=encoding,
            separator=separator,
            sheet=sheet,
            remove_trend=remove_trend,
            remove_season=remove_season or (),
        )
        _say(*data.notes, _size(data))
        found = investigate(data, finder, filler, max_lag=bound, seed=seed)
    _say(*found.notes)
    _print(found.graph, output)
    if out is not None:
        from retimecausal.report import write_discovery

        label = f"{method} + {imputer}" if imputer else method
        written = write_discovery(
            out, data, found, title=file.name, method=label, warnings=warned, source=file
        )
        _say(f"Wrote {', '.join(path.name for path in written)} to {out}.")


def _with_progress(name: str, options: dict[str, Any]) -> "Method":
    from retimecausal.api import Method, create

    method = create(Method, name, options)
    if "progress" in type(method).model_fields:
        return create(Method, name, {"progress": True} | options)
    return method


def _names(lists: list[str] | None) -> list[str]:
    """Names between commas. One that holds a comma goes in double quotes, as in a CSV file."""
    return [name for row in csv.reader(lists or [], skipinitialspace=True) for name in row if name]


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


@contextmanager
def _on_standard_error() -> Iterator[list[str]]:
    """Show warnings plainly as they arise, and list them. Keep standard output for the result."""
    warned: list[str] = []

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in warned:
            warned.append(str(message))
            typer.echo(f"warning: {message}", err=True)

    with redirect_stdout(sys.stderr), warnings.catch_warnings():
        warnings.simplefilter("always", DataWarning)
        warnings.showwarning = show
        yield warned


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
