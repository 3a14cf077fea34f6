"""``retime effect`` and ``retime forecast``: what the model of a user's file implies."""

import math
from collections.abc import Iterable
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from retimecausal._errors import InputError, unknown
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
from retimecausal.cli._options import MethodOptions
from retimecausal.cli._reading import Files, Reading, on_standard_error, with_reading_options

if TYPE_CHECKING:
    import pandas as pd

    from retimecausal.data import TimeSeries

_METHOD = "retimecausal"


class Split(StrEnum):
    path = "path"
    mediator = "mediator"


def _probability(level: float) -> float:
    if not 0 < level < 1:
        raise InputError(f"--level must lie between 0 and 1, not {level:g}")
    return level


Level = Annotated[float, typer.Option(metavar="P", callback=_probability, help="Of the interval.")]


@with_reading_options
def effect(
    files: Files,
    reading: Reading,
    cause: Annotated[str, typer.Option(metavar="NAME", help="The variable that is pushed.")],
    effect: Annotated[str, typer.Option(metavar="NAME", help="The variable that responds.")],
    horizon: Annotated[int, typer.Option(metavar="N", min=0, help="The last step.")] = 10,
    size: Annotated[float, typer.Option(metavar="X", help="The push, in the cause's units.")] = 1,
    held: Annotated[bool, typer.Option("--held", help="Keep up the push at every step.")] = False,
    split: Annotated[Split | None, typer.Option(help="Add a column for each of these.")] = None,
    level: Level = 0.95,
    max_lag: MaxLag = "auto",
    option: MethodOptions = None,
    exogenous: Exogenous = None,
    seed: Seed = 0,
    output: Output = Format.table,
) -> None:
    """Show how one variable responds, step by step, to a push of another."""
    fit = Fit(method_from(_METHOD, option, exogenous=exogenous), max_lag, seed)
    with on_standard_error():
        found = fit.run(_having(read(reading, files), [cause, effect]))
        assert found.model is not None
        frame = found.model.effect(
            cause, effect, horizon, size=size, held=held, split=split and split.value, level=level
        )
    push = f"{size:g} added to {cause!r} {'from step 0 on' if held else 'at step 0'}"
    say(f"The change in {effect!r} after {push}, with a {100 * level:g}% interval.")
    if size and not frame.to_numpy().any():
        say(f"No path that was found leads from {cause!r} to {effect!r} within the horizon.")
    show_failed_check(found, output)
    _print(frame, output)


@with_reading_options
def forecast(
    files: Files,
    reading: Reading,
    steps: Annotated[int, typer.Option(metavar="N", min=1, help="How far to go on.")] = 10,
    do: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Set a variable: rain=0, or by step: rain=5,5,0."),
    ] = None,
    series: Annotated[
        int, typer.Option(metavar="N", help="Which of several, from 0; -1 is the last.")
    ] = -1,
    level: Level = 0.95,
    max_lag: MaxLag = "auto",
    option: MethodOptions = None,
    exogenous: Exogenous = None,
    seed: Seed = 0,
    output: Output = Format.table,
) -> None:
    """Continue a series with bands, freely or with some variables set."""
    fit = Fit(method_from(_METHOD, option, exogenous=exogenous), max_lag, seed)
    given: dict[str, Any] = {}
    for name, values in (_setting(text, steps) for text in do or []):
        if name in given:
            raise InputError(f"--do sets {name!r} twice; list its steps at once, as in {name}=5,0")
        given[name] = values
    with on_standard_error():
        found = fit.run(_having(read(reading, files), given))
        assert found.model is not None
        frame = found.model.forecast(steps, given, series=series, level=level)
    show_failed_check(found, output)
    long = frame.rename_axis(columns=["variable", None]).stack("variable", future_stack=True)
    _print(long.swaplevel().loc[list(found.graph.names)].dropna(), output)


def _having(data: "TimeSeries", names: Iterable[str]) -> "TimeSeries":
    """A misspelt name must not cost a fit."""
    for name in names:
        if name not in data.names:
            raise InputError(unknown("variable", name, data.names))
    return data


def _setting(text: str, steps: int) -> tuple[str, Any]:
    name, _, values = text.rpartition("=")
    try:
        numbers = [float(value) if value.strip() else math.nan for value in values.split(",")]
    except ValueError:
        numbers = []
    if not (name and values and numbers):
        raise InputError(f"--do is written NAME=VALUE, as in rain=0 or rain=5,5,0, not {text!r}")
    if len(numbers) > steps:
        raise InputError(f"--do sets {name!r} for {len(numbers)} steps, but --steps is {steps}")
    return name.strip(), numbers[0] if len(numbers) == 1 else numbers


def _print(frame: "pd.DataFrame", output: Format) -> None:
    from retimecausal.cli._edges import aligned
    from retimecausal.data._text import csv_text

    table = frame.reset_index(allow_duplicates=True)
    if output == Format.json:
        typer.echo(table.to_json(orient="records", date_format="iso", double_precision=15))
    elif output == Format.csv:
        typer.echo(csv_text(table).removesuffix("\n"))
    else:
        cells = {
            str(name): list(column.map("{:.5g}".format) if name in frame else column.astype(str))
            for name, column in table.items()
        }
        typer.echo("\n".join(aligned(cells, left=["variable"])))
