"""Run a comparison, or list what it would run."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from retimecausal._errors import InputError
from retimecausal.api._sources import data_folder
from retimecausal.compare._coordinator import Coordinator, entrants, obstacle
from retimecausal.compare._descriptions import masks
from retimecausal.compare._execution.dispatch import Dispatcher
from retimecausal.compare._execution.executors import DaskExecutor, LocalExecutor
from retimecausal.compare._execution.serve import versions
from retimecausal.compare._identity.changes import scoring_digest
from retimecausal.compare._kept import Kept, narrow
from retimecausal.compare._problems import Problem, count_runs, problems
from retimecausal.compare._specification.comparison import Comparison, resolve
from retimecausal.compare._specification.labels import given
from retimecausal.compare._specification.schema import SpecSource, read_spec
from retimecausal.compare._storage.results import Results, check_folder, read_results, write_results
from retimecausal.compare._storage.store import Store
from retimecausal.compare._tuning import trials_of, tuned

if TYPE_CHECKING:
    import pandas as pd

Folder = str | os.PathLike[str]


def run(
    spec: SpecSource,
    out: Folder,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    data_dir: Folder | None = None,
    progress: Callable[[int, int], None] | None = None,
    only: Sequence[str] = (),
) -> Results:
    """Run what ``out`` does not hold yet, score every run, and write ``results.csv``.

    Args:
        spec: The path of a TOML specification, the same content as a dict, or ``"demo"``.
        out: The results folder.
        jobs: How many local processes run methods, with one thread each.
        scheduler: The address of a Dask scheduler, whose workers then run the methods.
        data_dir: Where loaders look for benchmark files.
        progress: Called with the number of runs done, and their total.
        only: Labels, methods or imputers. Only their rows and the references are run; the other
            rows of the table in ``out`` are kept as they are.

    Raises:
        InputError: The specification is wrong, or ``out`` cannot be written to.
    """
    store, files = open_store(out, jobs, scheduler), data_folder(data_dir)
    comparison, kept = narrow(resolve(*read_spec(spec)), only, store.folder, files)
    return conduct(comparison, kept, store, jobs, scheduler, files, progress)


def open_store(out: Folder, jobs: int, scheduler: str | None) -> Store:
    """The results folder, once it and the choice of workers have proved usable."""
    if jobs < 1:
        raise InputError(f"jobs must be 1 or more, not {jobs}")
    if scheduler and jobs > 1:
        raise InputError("give jobs or a scheduler, not both: a cluster runs one job per thread")
    check_folder(folder := Path(out).absolute())
    return Store(folder)


def conduct(
    comparison: Comparison,
    kept: Kept,
    store: Store,
    jobs: int,
    scheduler: str | None,
    data_dir: Path,
    progress: Callable[[int, int], None] | None,
) -> Results:
    """Run ``comparison``, and write its rows and the ``kept`` ones as one table."""
    total = count_runs(comparison, data_dir)
    trials, first = trials_of(comparison, data_dir)
    scorers = {scorer.name: scorer.higher_is_better for scorer in comparison.scorers}
    scoring = scoring_digest(scorers)

    def report(before: int, done: int) -> None:
        if progress:
            progress(before + done, first + max(done, total))

    with store.locked():
        with closing(DaskExecutor(scheduler) if scheduler else LocalExecutor(jobs)) as executor:
            dispatcher, tunings = Dispatcher(store, executor), dict[str, Any]()
            if trials:
                runs = Coordinator(trials, store, dispatcher, partial(report, 0)).run(data_dir)
                comparison, tunings = tuned(comparison, trials, runs)
            coordinator = Coordinator(comparison, store, dispatcher, partial(report, first))
            rows = coordinator.run(data_dir)
        methods = {
            c.label: c.identities | given(scoring=scoring, tuning=tunings.get(c.label))
            for c in comparison.contenders
        }
        write_results(
            store,
            kept.among(rows),
            scorers,
            **comparison.heading,
            written=datetime.now(UTC).date().isoformat(),
            versions=versions(),
            methods=methods | dict(kept.methods),
            datasets=coordinator.descriptions.datasets(comparison.benchmarks),
            masks=masks(comparison.maskings),
            fingerprints={**coordinator.descriptions.fingerprints, **kept.fingerprints},
        )
        return replace(read_results(store.folder), reused=coordinator.reused)


def plan(
    spec: SpecSource,
    out: Folder | None = None,
    *,
    data_dir: Folder | None = None,
    only: Sequence[str] = (),
) -> pd.DataFrame:
    """List the runs of a comparison, without running or writing anything.

    Returns:
        A row per run: ``dataset, instance, masker, rate, seed, label``, then ``state``, which is
        ``stored`` (in ``out``), ``to run``, ``to tune``, ``skipped``, ``failed`` or, with ``only``,
        ``kept``; and the ``reason``.
    """
    import pandas as pd

    store, files = Store(Path(out)) if out else None, data_folder(data_dir)
    if store:
        check_folder(store.folder)
    folder = store.folder if store else None
    comparison, kept = narrow(resolve(*read_spec(spec)), only, folder, files)
    count_runs(comparison, files)
    trials_of(comparison, files)
    rows = []
    for problem in problems(comparison, files):
        for contender in entrants(comparison, problem):
            state, reason = "to run", ""
            if found := obstacle(problem, contender):
                state, reason = found.status, found.reason
            elif contender.candidates:
                state = "to tune"
            elif store and isinstance(problem, Problem):
                record = store.load(problem.fit_key(contender))
                state = "stored" if record and record.is_final(contender.limits) else state
            rows.append({**problem.columns, **contender.columns, "state": state, "reason": reason})
    shown = ["dataset", "instance", "masker", "rate", "seed", "label", "state", "reason"]
    return pd.DataFrame(kept.among(rows), columns=shown).fillna({"state": "kept"})
