"""``retime compare`` and ``retime join``: from a specification to results and leaderboards."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from retimecausal._errors import InputError
from retimecausal.cli._options import ImputerName, MethodOptions, PluginFiles, parse_options

if TYPE_CHECKING:
    from retimecausal.compare import Results

_MOST_REASONS = 12

Jobs = Annotated[int, typer.Option(min=1, help="Local processes, of one thread each.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
DataDir = Annotated[Path | None, typer.Option(metavar="DIR", help="Where the benchmark files are.")]


def compare(
    spec: Annotated[
        str, typer.Argument(metavar="SPEC", help="A TOML specification, or 'demo' for a short one.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The results folder; what it holds is reused."),
    ] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    data_dir: DataDir = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List the runs, and stop.")] = False,
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Run only this label, method or imputer, and keep the other rows. Repeatable.",
        ),
    ] = None,
) -> None:
    """Run methods on problems with known answers, and rank them."""
    if dry_run:
        _list_runs(spec, out, data_dir, only or [])
        return
    if out is None:
        raise InputError("name a folder for the results: --out DIR")
    from retimecausal.compare import run

    run_and_rank(
        partial(run, spec, out, jobs=jobs, scheduler=scheduler, data_dir=data_dir, only=only or [])
    )


def join(
    comparison: Annotated[
        str,
        typer.Argument(
            metavar="COMPARISON",
            help="A published one, such as 'linear'; or a results folder X, beside X.toml.",
        ),
    ],
    method: Annotated[str, typer.Argument(metavar="METHOD", help="Your method's name.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the joint results.")],
    plugin: PluginFiles = None,
    option: MethodOptions = None,
    imputer: ImputerName = None,
    label: Annotated[str | None, typer.Option(help="Its row's name in the leaderboard.")] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    data_dir: DataDir = None,
) -> None:
    """Run only your method on a published comparison, and rank it among the published rows."""
    from retimecausal.compare import join

    options = parse_options(option or [])
    entry = {"method": method, "options": options, "imputer": imputer, "label": label}
    joined = partial(join, comparison, entry, out, plugins=plugin or [])
    run_and_rank(partial(joined, jobs=jobs, scheduler=scheduler, data_dir=data_dir))


def run_and_rank(run: Callable[..., "Results"]) -> None:
    from retimecausal.report import write_leaderboards

    try:
        with asides(), _progress_bar() as show:
            results = run(progress=show)
    except KeyboardInterrupt:
        typer.echo("Stopped. The finished runs are kept: the same command resumes.", err=True)
        raise typer.Exit(130) from None
    _summarize(results)
    typer.echo(write_leaderboards(results, results.folder), nl=False)


def _list_runs(spec: str, out: Path | None, data_dir: Path | None, only: list[str]) -> None:
    from retimecausal.compare import plan

    with asides():
        runs = plan(spec, out, data_dir=data_dir, only=only)
    typer.echo(runs.loc[:, (runs != "").any()].to_string(index=False))
    counts = ", ".join(f"{count} {state}" for state, count in runs["state"].value_counts().items())
    typer.echo(f"{len(runs)} runs: {counts}.", err=True)


def _summarize(results: "Results") -> None:
    """Say what went wrong, once for each method and cause."""
    table = results.table
    causes = table[table["reason"] != ""].groupby(["label", "status", "reason"], sort=False).size()
    for (label, status, reason), count in causes.head(_MOST_REASONS).items():
        outcome = "not fully scored" if status == "ok" else status
        typer.echo(f"warning: {label}: {count} {outcome}: {reason}", err=True)
    if len(causes) > _MOST_REASONS:
        typer.echo("warning: more are in the 'reason' column of results.csv", err=True)
    counts = ", ".join(f"{n} {status}" for status, n in table["status"].value_counts().items())
    origins = f"{results.reused} reused"
    if kept := table["label"].isin(results.kept).sum():
        origins += f", {kept} kept from the earlier table"
    typer.echo(f"{len(table)} runs: {counts}; {origins}. Results are in {results.folder}", err=True)


@contextmanager
def asides() -> Iterator[None]:
    """Send what loaders, maskers and scorers print or warn of to standard error, plainly."""
    with redirect_stdout(sys.stderr), warnings.catch_warnings():
        warnings.showwarning = lambda message, *_: sys.stderr.write(f"warning: {message}\n")  # type: ignore[assignment]
        yield


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal. In a log file, a line for each tenth."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("Runs", total=None)

        def show(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total)
            if bar.disable and done * 10 // total != (done - 1) * 10 // total:
                typer.echo(f"{done}/{total} runs", err=True)

        yield show
