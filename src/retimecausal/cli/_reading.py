"""The files and the reading options that ``retime discover`` and ``retime inspect`` share."""

import csv
import inspect
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import asdict, dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from retimecausal._errors import DataWarning
from retimecausal._interrupts import ending_at_once

if TYPE_CHECKING:
    from retimecausal.data import TimeSeries

Text = str | None
Texts = list[str] | None
Files = Annotated[
    list[Path],
    typer.Argument(metavar="FILE", help="CSV, Excel, JSON, Parquet, NetCDF or other tables."),
]


def _table(metavar: str | None, text: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text, rich_help_panel="The table")


def _spelling(metavar: str | None, text: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text, rich_help_panel="The file's spelling")


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The options of `retimecausal.read`, as the command line spells them."""

    log: Annotated[
        Texts, typer.Option(metavar="A,B", help="Take logarithms of these variables, or of 'all'.")
    ] = None
    difference: Annotated[
        Texts, typer.Option(metavar="A,B", help="Take changes of these variables, or of 'all'.")
    ] = None
    remove_trend: Annotated[
        bool, typer.Option("--remove-trend", help="Subtract a line from each variable.")
    ] = False
    remove_season: Annotated[
        Texts, typer.Option(metavar="PERIOD", help="Subtract a cycle: 1d, 1y, 24 (steps), auto.")
    ] = None
    time: Annotated[Text, _table("COL", "The column of times, its parts as A,B, or 'none'.")] = None
    id: Annotated[Text, _table("COL", "What tells series apart: A, or A,B, or 'none'.")] = None
    variable: Annotated[Text, _table("COL", "In a long table: what was measured.")] = None
    value: Annotated[Text, _table("COL", "In a long table: the measurement.")] = None
    columns: Annotated[Texts, _table("A,B", "Keep only these variables.")] = None
    ignore: Annotated[Texts, _table("A,B", "Leave these out.")] = None
    keep: Annotated[
        Texts, _table("A,B", "Use these, or 'all', even if they look derived or interpolated.")
    ] = None
    step: Annotated[Text, _table("TIME", "The grid's step: 15min, 1h, 1month, a number.")] = None
    events: Annotated[
        bool | None, _table(None, "Whether rows are events to count.", "--events/--no-events")
    ] = None
    join: Annotated[
        bool | None, _table(None, "Files side by side, or a series from each.", "--join/--no-join")
    ] = None
    header: Annotated[Text, _table("ROW", "The row of names, several as 1,2, or 'none'.")] = None
    sheet: Annotated[Text, _table("NAME", "Of a workbook; or an array, or a group.")] = None
    na: Annotated[Texts, _spelling("CODE", "A code for a gap, such as -999. Repeatable.")] = None
    not_na: Annotated[Texts, _spelling("VALUE", "A reading that looks like a code, or 'all'.")] = (
        None
    )
    decimal: Annotated[Text, _spelling("MARK", "The decimal mark: '.' or ','.")] = None
    day_first: Annotated[
        bool | None, _spelling(None, "How to read 01/02/2024.", "--day-first/--month-first")
    ] = None
    year_first: Annotated[bool, _spelling(None, "Read 21-03-01 as in 2021.", "--year-first")] = (
        False
    )
    timezone: Annotated[Text, _spelling("ZONE", "Of local times, such as Europe/Berlin.")] = None
    encoding: Annotated[Text, _spelling("NAME", "Such as cp1252.")] = None
    separator: Annotated[Text, _spelling("CHAR", "One character, 'tab' or 'space'.")] = None

    def read(self, files: list[Path], *, times_the_limit: int = 1) -> "TimeSeries":
        """The data, unless it has too many variables for a fit, by that factor."""
        from retimecausal.data import read
        from retimecausal.data._limits import MAX_VARIABLES

        options = {name: value for name, value in asdict(self).items() if value is not None}
        for name in ("columns", "ignore", "keep", "log", "difference"):
            options[name] = _names(options.get(name))
        return read(files, max_variables=times_the_limit * MAX_VARIABLES, **options)


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of `Reading` in place of the command's parameter ``reading``.

    Such a command has nothing to resume, so Ctrl-C ends it at once.
    """
    shared = inspect.signature(Reading).parameters

    @wraps(command)
    def run(**given: Any) -> None:
        reading = Reading(**{name: given.pop(name) for name in shared})
        with ending_at_once():
            command(reading=reading, **given)

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    parameters = [*own, *shared.values()]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _names(lists: list[str] | None) -> list[str]:
    """Names between commas. One that holds a comma goes in double quotes, as in a CSV file."""
    return [name for row in csv.reader(lists or [], skipinitialspace=True) for name in row if name]


@contextmanager
def on_standard_error() -> Iterator[list[str]]:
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
