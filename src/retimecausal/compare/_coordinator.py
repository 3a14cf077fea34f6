"""Run a comparison, or list what it would run."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from retimecausal._errors import InputError
from retimecausal.api._sources import data_folder
from retimecausal.compare._execution.dispatch import Dispatcher, Order
from retimecausal.compare._execution.executors import DaskExecutor, LocalExecutor
from retimecausal.compare._execution.serve import versions
from retimecausal.compare._execution.task import Limits, Record, Task
from retimecausal.compare._problems import Problem, Unposed, count_runs, problems
from retimecausal.compare._scoring import measures, scores
from retimecausal.compare._specification.comparison import Comparison, Contender, resolve
from retimecausal.compare._specification.schema import SpecSource
from retimecausal.compare._storage.results import Results, check_folder, read_results, write_results
from retimecausal.compare._storage.store import Store
from retimecausal.data import TimeSeries

if TYPE_CHECKING:
    import pandas as pd

Folder = str | os.PathLike[str]
Row = dict[str, Any]


def run(
    spec: SpecSource,
    out: Folder,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    data_dir: Folder | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Results:
    """Run what ``out`` does not hold yet, score every run, and write ``results.csv``.

    Args:
        spec: The path of a TOML specification, the same content as a dict, or ``"demo"``.
        out: The results folder.
        jobs: How many local processes run methods, with one thread each.
        scheduler: The address of a Dask scheduler, whose workers then run the methods.
        data_dir: Where loaders look for benchmark files.
        progress: Called with the number of runs done, and their total.

    Raises:
        InputError: The specification is wrong, or ``out`` cannot be written to.
    """
    if jobs < 1:
        raise InputError(f"jobs must be 1 or more, not {jobs}")
    if scheduler and jobs > 1:
        raise InputError("give jobs or a scheduler, not both: a cluster runs one job per thread")
    comparison, store = resolve(spec), Store(Path(out).absolute())
    check_folder(store.folder)
    files = data_folder(data_dir)
    total = count_runs(comparison, files)

    def report(done: int) -> None:
        if progress:
            progress(done, max(done, total))

    with store.locked():
        with closing(DaskExecutor(scheduler) if scheduler else LocalExecutor(jobs)) as executor:
            rows = _Coordinator(comparison, store, Dispatcher(store, executor), report).run(files)
        write_results(
            store,
            rows,
            {scorer.name: scorer.higher_is_better for scorer in comparison.scorers},
            versions=versions(),
            methods={c.label: _identities(c) for c in comparison.contenders},
        )
        return read_results(store.folder)


def plan(
    spec: SpecSource, out: Folder | None = None, *, data_dir: Folder | None = None
) -> pd.DataFrame:
    """List the runs of a comparison, without running or writing anything.

    Returns:
        A row per run: ``dataset, instance, masker, rate, seed, label``, then ``state``, which is
        ``stored`` (in ``out``), ``to run``, ``skipped`` or ``failed``, and the ``reason``.
    """
    import pandas as pd

    comparison, store = resolve(spec), Store(Path(out)) if out else None
    if store:
        check_folder(store.folder)
    files = data_folder(data_dir)
    count_runs(comparison, files)
    rows = []
    for problem in problems(comparison, files):
        for contender in _entrants(comparison, problem):
            state, reason = "to run", ""
            if obstacle := _obstacle(problem, contender):
                state, reason = obstacle.status, obstacle.reason
            elif store and isinstance(problem, Problem):
                record = store.load(problem.fit_key(contender))
                state = "stored" if record and record.ok else state
            rows.append({**problem.columns, **contender.columns, "state": state, "reason": reason})
    shown = ["dataset", "instance", "masker", "rate", "seed", "label", "state", "reason"]
    return pd.DataFrame(rows, columns=shown)


class _Coordinator:
    """Walks through the problems: impute, then fit, then score. Rows keep the order of the walk."""

    def __init__(
        self,
        comparison: Comparison,
        store: Store,
        dispatcher: Dispatcher,
        report: Callable[[int], None],
    ) -> None:
        self._comparison, self._store, self._dispatcher = comparison, store, dispatcher
        self._report = report
        self._rows: list[Row] = []
        self._done = 0

    def run(self, data_dir: Path) -> list[Row]:
        self._report(0)
        try:
            for problem in problems(self._comparison, data_dir):
                self._pose(problem)
                self._dispatcher.wait()
            self._dispatcher.wait(for_all=True)
        except KeyboardInterrupt:
            self._dispatcher.salvage()
            raise
        return self._rows

    def _pose(self, problem: Problem | Unposed) -> None:
        by_imputation: dict[str | None, list[tuple[Contender, Row]]] = defaultdict(list)
        for contender in _entrants(self._comparison, problem):
            self._rows.append(row := {**problem.columns, **contender.columns})
            if obstacle := _obstacle(problem, contender):
                self._finish(row, measures(obstacle))
            elif isinstance(problem, Problem):
                by_imputation[problem.imputation_key(contender)].append((contender, row))
        if isinstance(problem, Unposed):
            return
        self._store.save_truth(problem.truth_hash, problem.dataset.truth)
        for key, users in by_imputation.items():
            if key is None:
                self._fit(problem, users, None)
            else:
                order = _imputation(key, problem, [contender for contender, _ in users])
                self._dispatcher.request(order, partial(self._fit, problem, users))

    def _fit(
        self, problem: Problem, users: Sequence[tuple[Contender, Row]], imputation: Record | None
    ) -> None:
        if imputation and not imputation.ok:
            failure = replace(imputation, reason=f"imputer: {imputation.reason}", seconds=None)
            for contender, row in users:
                row["run"] = f"{problem.imputation_key(contender)}-{problem.truth_hash}"
                self._finish(row, measures(failure, imputation))
            return
        data = _completed(problem.masked, imputation) if imputation else problem.masked
        for contender, row in users:
            order = _fitting(problem, contender, data)
            row["run"] = f"{order.key}-{problem.truth_hash}"
            self._dispatcher.request(order, partial(self._score, problem, row, imputation))

    def _score(self, problem: Problem, row: Row, imputation: Record | None, fit: Record) -> None:
        cells = measures(fit, imputation)
        if fit.ok:
            cells |= scores(self._comparison.scorers, problem, fit, imputation)
        self._finish(row, cells)

    def _finish(self, row: Row, cells: Row) -> None:
        row |= cells
        self._done += 1
        self._report(self._done)


def _entrants(comparison: Comparison, problem: Problem | Unposed) -> list[Contender]:
    return [contender for contender in comparison.contenders if problem.seed in contender.seeds]


def _obstacle(problem: Problem | Unposed, contender: Contender) -> Record | None:
    """Why the run cannot even be tried."""
    if isinstance(problem, Unposed):
        return problem.record
    return Record("skipped", contender.unavailable) if contender.unavailable else None


def _imputation(key: str, problem: Problem, users: Sequence[Contender]) -> Order:
    """The one imputation for all its ``users``, under the most generous of their limits."""
    imputer = users[0].imputer
    assert imputer is not None
    limits = Limits(max(c.limits.seconds for c in users), max(c.limits.memory_mb for c in users))
    inputs = {"imputer": imputer.identity, "seed": problem.seed, "masked_hash": problem.masked_hash}
    return Order(key, Task(imputer, problem.masked, problem.seed), limits, inputs)


def _fitting(problem: Problem, contender: Contender, data: TimeSeries) -> Order:
    assert contender.method is not None
    task = Task(contender.method, data, problem.seed, problem.lag_bound(contender))
    inputs = {
        "method": contender.method.identity,
        "imputation": problem.imputation_key(contender),
        "seed": task.seed,
        "max_lag": task.max_lag,
        "masked_hash": problem.masked_hash,
    }
    return Order(problem.fit_key(contender), task, contender.limits, inputs)


def _completed(masked: TimeSeries, imputation: Record) -> TimeSeries:
    values = masked.values.copy()
    values[~masked.observed] = imputation.filled
    return masked.with_values(values)


def _identities(contender: Contender) -> dict[str, Any]:
    parcels = {"method": contender.method, "imputer": contender.imputer}
    return {kind: parcel.identity for kind, parcel in parcels.items() if parcel}
