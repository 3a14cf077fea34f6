"""Walk through a comparison's problems, and get each row from the store or from a worker."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import astuple, replace
from functools import partial
from pathlib import Path

from retimecausal.compare._descriptions import Descriptions
from retimecausal.compare._execution.dispatch import Dispatcher, Order
from retimecausal.compare._execution.task import Limits, Record, Task
from retimecausal.compare._problems import Problem, Unposed, problems
from retimecausal.compare._scoring import measures, scores
from retimecausal.compare._specification.comparison import Comparison
from retimecausal.compare._specification.contenders import Contender
from retimecausal.compare._storage.results import Row
from retimecausal.compare._storage.store import Store
from retimecausal.data import TimeSeries


class Coordinator:
    """Walks through the problems: impute, then fit, then score. Rows keep the order of the walk.

    Attributes:
        descriptions: Of the problems met so far.
        reused: How many rows had their fit in the store from the start.
    """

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
        self._done = self.reused = 0
        self.descriptions = Descriptions()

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
        for contender in entrants(self._comparison, problem):
            self._rows.append(row := {**problem.columns, **contender.columns})
            if reason := obstacle(problem, contender):
                self._finish(row, measures(reason))
            elif isinstance(problem, Problem):
                by_imputation[problem.imputation_key(contender)].append((contender, row))
        if isinstance(problem, Unposed):
            return
        self.descriptions.add(problem)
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
            score = partial(self._score, problem, row, imputation)
            self.reused += self._dispatcher.request(order, score)

    def _score(self, problem: Problem, row: Row, imputation: Record | None, fit: Record) -> None:
        cells = measures(fit, imputation)
        if fit.ok:
            cells |= scores(self._comparison.scorers, problem, fit, imputation)
        self._finish(row, cells)

    def _finish(self, row: Row, cells: Row) -> None:
        row |= cells
        self._done += 1
        self._report(self._done)


def entrants(comparison: Comparison, problem: Problem | Unposed) -> list[Contender]:
    return [contender for contender in comparison.contenders if problem.seed in contender.seeds]


def obstacle(problem: Problem | Unposed, contender: Contender) -> Record | None:
    """Why the run cannot even be tried."""
    if isinstance(problem, Unposed):
        return problem.record
    return Record("skipped", contender.unavailable) if contender.unavailable else None


def _imputation(key: str, problem: Problem, users: Sequence[Contender]) -> Order:
    """The one imputation for all its ``users``, under the most generous of their limits."""
    imputer = users[0].imputer
    assert imputer is not None
    limits = Limits(*map(max, zip(*(astuple(c.limits) for c in users), strict=True)))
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
