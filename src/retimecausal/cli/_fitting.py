"""What the commands that fit a user's table share: their options, and the fit itself."""

import warnings
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from retimecausal._errors import FitWarning
from retimecausal.cli._options import parse_options
from retimecausal.cli._reading import Reading, _names

if TYPE_CHECKING:
    from retimecausal.api import Discovery, Imputer, Method
    from retimecausal.data import TimeSeries

_MOST_COUNTS = 50


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


MaxLag = Annotated[str, typer.Option(metavar="N", help="The largest lag in steps, or 'auto'.")]
Seed = Annotated[int, typer.Option(metavar="N", help="Fixes the result.")]
Output = Annotated[Format, typer.Option("--format", help="What to print.")]
Exogenous = Annotated[
    list[str] | None,
    typer.Option(metavar="A,B", help="Variables that nothing in the table causes."),
]


@dataclass(frozen=True)
class Fit:
    """A method, ready for a table."""

    method: "Method"
    max_lag: str
    seed: int
    imputer: "Imputer | None" = None

    def run(self, data: "TimeSeries") -> "Discovery":
        """The caller shows the check of the fit, so its warning is held back."""
        from retimecausal.api._discover import investigate

        is_number = self.max_lag.removeprefix("-").isdecimal()
        bound: Any = int(self.max_lag) if is_number else self.max_lag
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FitWarning)
            found = investigate(data, self.method, self.imputer, max_lag=bound, seed=self.seed)
        say(*found.notes)
        return found


def read(reading: Reading, files: list[Path]) -> "TimeSeries":
    data = reading.read(files)
    say(*data.notes, _size(data))
    return data


def method_from(name: str, settings: list[str] | None, **flags: Any) -> "Method":
    """The method with its ``-o`` options, and those that have flags of their own, if given."""
    from retimecausal.api import Method, create

    flags["exogenous"] = _names(flags.get("exogenous"))
    options = parse_options(settings or []) | {key: value for key, value in flags.items() if value}
    method = create(Method, name, options)
    fields = type(method).model_fields
    defaults = {"progress": True, "n_jobs": -1}
    defaults = {key: value for key, value in defaults.items() if key in fields}
    return create(Method, name, defaults | options)


def say(*notes: str) -> None:
    for note in notes:
        typer.echo(f"note: {note}", err=True)


def show_failed_check(found: "Discovery", output: Format, *, everything: bool = True) -> None:
    """Above a table. The other formats keep standard output for their data."""
    from retimecausal.cli._edges import failure

    if found.check is not None and not found.check.passed:
        if output == Format.table:
            typer.echo(f"{failure(found.check, everything=everything)}\n")
        else:
            typer.echo(f"warning: {found.check}", err=True)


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
