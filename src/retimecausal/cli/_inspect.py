"""``retime inspect``: how the data was read, before any fit."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from retimecausal._errors import DataWarning, InputError
from retimecausal._files import write_atomically
from retimecausal.cli._reading import Files, Reading, on_standard_error, with_reading_options

if TYPE_CHECKING:
    from retimecausal.data import TimeSeries

_MOST_VARIABLES = 50
_MOST_COLUMNS = 12
_SCREENED_LAG = 3


@with_reading_options
def inspect(
    files: Files,
    reading: Reading,
    rows: Annotated[int, typer.Option(metavar="N", min=0, help="How many rows to show.")] = 5,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the tidy table, as CSV.")
    ] = None,
) -> None:
    """Show how files are read: time, step, series, variables, gaps and the first rows."""
    if out is not None:
        _check_target(out, files)
    with on_standard_error():
        data = reading.read(files, times_the_limit=5)  # To choose columns, one must see them.
        _screen(data)
    parts = [_overview(data), _variables(data), "\n".join(f"note: {note}" for note in data.notes)]
    if rows:
        first = data.to_frame().head(rows).reset_index(allow_duplicates=True)
        parts.append(first.to_string(index=False, na_rep="", max_cols=_MOST_COLUMNS))
    typer.echo("\n\n".join(filter(None, parts)))
    if out is not None:
        write_atomically(out, _tidy_table(data))
        typer.echo(f"note: Wrote the tidy table to {out}.", err=True)


def _check_target(out: Path, files: list[Path]) -> None:
    sources = [file.expanduser() for file in files]
    if out.exists() and any(source.exists() and out.samefile(source) for source in sources):
        raise InputError(f"writing {out} would overwrite the input; name another file")
    if out.suffix.lower() in (".xlsx", ".xls", ".parquet", ".nc", ".npy", ".npz", ".gz", ".zip"):
        raise InputError(f"the tidy table is CSV; name a file such as {out.with_suffix('.csv')}")


def _tidy_table(data: "TimeSeries") -> str:
    from retimecausal.data._text import csv_text

    table = data.to_frame().reset_index(allow_duplicates=True)
    at = table.shape[1] - data.n_variables - 1
    if (times := table.iloc[:, at]).dtype.kind == "m":  # Few programs read "0 days 00:01:00".
        table.isetitem(at, times.dt.total_seconds())
        table.columns = [*table.columns[:at], "time [s]", *data.names]
    return csv_text(table)


def _screen(data: "TimeSeries") -> None:
    """Warn of what a fit would. Data that no fit can use is still worth seeing."""
    from retimecausal.data import screen

    try:
        findings = screen(data, _SCREENED_LAG).warnings
    except InputError as error:
        findings = (f"A fit would be refused: {error}",)
    for finding in findings:
        warnings.warn(finding, DataWarning, stacklevel=2)


def _overview(data: "TimeSeries") -> str:
    from retimecausal.data._wording import counted

    span = "the order of the rows"
    if data.index is not None:
        times = data.index.get_level_values(-1)
        span = f"{times.min()} to {times.max()}"
    shortest, longest = min(data.lengths), max(data.lengths)
    least = f"{shortest:,} to " if shortest < longest else ""
    gaps = data.values.size - data.observed.sum()
    facts = {
        "time": span,
        "step": data.step or "one row",
        "series": f"{len(data.lengths):,}, of {least}{counted(longest, 'step')}",
        "variables": f"{data.n_variables:,}",
        "gaps": f"{counted(gaps, 'cell')} ({gaps / max(data.values.size, 1):.1%})",
    }
    return "\n".join(f"{name:<11}{fact}" for name, fact in facts.items())


def _variables(data: "TimeSeries") -> str:
    import pandas as pd

    frame = pd.DataFrame(data.values[:, :_MOST_VARIABLES], columns=data.names[:_MOST_VARIABLES])
    summary = pd.DataFrame(
        {
            "readings": frame.count(),
            "gaps": frame.isna().sum(),
            "min": frame.min(),
            "median": frame.median(),
            "max": frame.max(),
        }
    ).rename_axis(columns="variable")
    text = summary.to_string(float_format="{:.6g}".format, na_rep="")
    more = data.n_variables - len(summary)
    return f"{text}\nand {more:,} more" if more else str(text)
