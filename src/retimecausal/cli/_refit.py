"""``retime stale`` and ``retime refit``: keep finished comparisons up to date with the code."""

import math
import sys
from functools import partial
from typing import Annotated, Any

import typer

from retimecausal._errors import InputError
from retimecausal.cli._compare import DataDir, Jobs, Scheduler, asides, run_and_rank

Comparisons = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[COMPARISON...]",
        help="Published ones, by default all; or results folders X, each beside its X.toml.",
    ),
]


def _rows(verb: str) -> Any:
    return typer.Option(metavar="NAME", help=f"{verb} this label, method or imputer. Repeatable.")


Only = Annotated[list[str] | None, _rows("Take only")]
Skip = Annotated[list[str] | None, _rows("Leave out")]


def stale(
    comparisons: Comparisons = None, only: Only = None, skip: Skip = None, data_dir: DataDir = None
) -> None:
    """List the rows that are missing, or whose code, options or data have changed."""
    from retimecausal.api._sources import data_folder
    from retimecausal.compare._stale import surveys
    from retimecausal.data._wording import counted

    listing, seconds = sys.stdout, []
    with asides():
        for survey in surveys(comparisons or [], only or [], skip or [], data_folder(data_dir)):
            name = survey.folder.name
            if survey.obstacle:
                typer.echo(f"warning: {name}: no data: {survey.obstacle}", err=True)
            for row in survey.rows:
                cost = "" if math.isnan(row.seconds) else f" ({row.seconds:,.0f} CPU s)"
                typer.echo(f"{name}: {row.label}: {row.reason}{cost}", listing)
                seconds.append(row.seconds)
    spent = sum(each for each in seconds if not math.isnan(each))
    cost = f"; their earlier runs took {spent:,.0f} CPU s" if spent else ""
    typer.echo(f"{counted(len(seconds), 'row')} to refit{cost}.", err=True)


def refit(
    comparisons: Comparisons = None,
    only: Only = None,
    skip: Skip = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    data_dir: DataDir = None,
) -> None:
    """Run the rows that `retime stale` lists, and keep the others. The same command resumes."""
    from retimecausal.api._sources import data_folder
    from retimecausal.compare._stale import surveys

    files, refused = data_folder(data_dir), []
    for survey in surveys(comparisons or [], only or [], skip or [], files):
        name = survey.folder.name
        if not (survey.rows or (survey.obstacle and comparisons)):
            continue
        try:
            if survey.obstacle:
                raise InputError(survey.obstacle)
            typer.echo(f"{name}: {'; '.join(row.label for row in survey.rows)}", err=True)
            run_and_rank(partial(survey.refit, jobs, scheduler, files))
        except InputError as error:
            # The others may take hours, and should not wait for this one to be put right.
            typer.echo(f"warning: {name}: {error}", err=True)
            refused.append(name)
    if refused:
        raise InputError(f"could not refit {', '.join(refused)}")
