"""What is asked of the components that know the truth: loaders and scorers."""

import math
from functools import cache
from itertools import islice
from numbers import Integral, Real
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from retimecausal.api._components import Loader, Scorer
from retimecausal.api._conformance.bench import Bench, Checks, Inapplicable, require, same
from retimecausal.api._conformance.planted import NAMES, planted, planted_graph, with_gaps
from retimecausal.api._records import Dataset, Outcome
from retimecausal.graph import Graph

MAX_PROBLEMS = 5
CLEAR_T = 5.0


def loader_checks(loader: Loader, name: str, data_dir: Path) -> Checks:
    def load() -> list[Dataset]:
        return list(islice(loader.load(name, seed=0, data_dir=data_dir), MAX_PROBLEMS))

    first = cache(load)

    def seeding() -> None:
        require(
            all(
                same(one.data.values, other.data.values)
                and same(one.truth.adjacency, other.truth.adjacency)
                for one, other in zip(first(), load(), strict=True)
            ),
            "two loads with one seed differ; draw every random number from `seed`",
        )

    def orientation() -> None:
        if loader.source is not None:
            raise Inapplicable("in published data, prediction can run against the true links")
        _check_truth_orientation(first()[0])

    return {
        "shapes": lambda: _check_problems(first()),
        "orientation": orientation,
        "seeding": seeding,
    }


def _check_problems(problems: list[Dataset]) -> None:
    require(problems, "it gave no problem")
    for problem in problems:
        require(isinstance(problem, Dataset), f"it gave a {type(problem).__name__}, not a Dataset")
        require(
            problem.truth.n_variables == problem.data.n_variables,
            f"the truth has {problem.truth.n_variables} variables, "
            f"and the data {problem.data.n_variables}",
        )
        require(
            isinstance(problem.max_lag, Integral) and problem.max_lag >= 0,
            f"max_lag is {problem.max_lag!r}, not a number of steps",
        )
    instances = {problem.instance for problem in problems}
    require(len(instances) == len(problems), "its problems need an `instance` each, all different")


def _check_truth_orientation(problem: Dataset) -> None:
    links = problem.truth.summary()
    one_way, clear = links & ~links.T, _predicts(problem)
    along, against = (one_way & clear & ~clear.T).sum(), (one_way & clear.T & ~clear).sum()
    require(
        against <= max(2 * along, one_way.sum() / 4),
        f"in {against} of {one_way.sum()} one-way links the effect predicts the cause, and not the "
        "reverse. The truth is [cause, effect, lag]: is it transposed?",
    )
    if along <= against:
        raise Inapplicable("a linear fit cannot tell which way the links run")


def _predicts(problem: Dataset) -> NDArray[np.bool_]:
    """[cause, effect], true where a vector autoregression leaves no doubt."""
    d, lags = problem.data.n_variables, max(problem.max_lag, 1)
    windows = np.nan_to_num(problem.data.standardized().windows(lags))
    if len(windows) < 2 * d * lags:
        return np.zeros((d, d), dtype=bool)
    present, past = windows[:, 0], windows[:, 1:].reshape(len(windows), -1)
    inverse = np.linalg.pinv(past.T @ past, hermitian=True)
    weights = inverse @ past.T @ present
    variances = np.outer(inverse.diagonal(), (present - past @ weights).var(axis=0))
    return np.asarray((weights**2 > CLEAR_T**2 * variances).reshape(lags, d, d).any(axis=0))


def scorer_checks(scorer: Scorer, bench: Bench) -> Checks:
    data, truth = planted(), planted_graph()
    hidden = ~with_gaps(data).observed
    transposed = Graph.from_adjacency(truth.adjacency.transpose(1, 0, 2), names=NAMES)
    without_lags = Graph.from_adjacency(truth.summary(), names=NAMES)

    def score(graph: Graph, truth: Graph = truth, error: float | None = 0.0) -> float | None:
        imputed = None if error is None else data.values[hidden] + error
        bench.lend(graph.scores, truth.adjacency, data.values, hidden)
        if imputed is not None:
            bench.lend(imputed)
        value = scorer.score(Outcome(graph, truth, data=data, hidden=hidden, imputed=imputed))
        require(
            value is None or (isinstance(value, Real) and math.isfinite(value)),
            f"it returned {value!r}; return a finite number, or None where there is no score",
        )
        return value

    def orientation() -> None:
        perfect, wrong = score(truth), score(transposed, error=1.0)
        if perfect is None or wrong is None:
            raise Inapplicable("it has no score for a plain graph")
        require(
            perfect >= wrong if scorer.higher_is_better else perfect <= wrong,
            f"a perfect run scores {perfect:g}, and one with every link reversed {wrong:g}, "
            f"yet higher_is_better is {scorer.higher_is_better}",
        )

    def unusual_runs() -> None:
        for links in (np.zeros_like(truth.adjacency), np.ones_like(truth.summary())):
            score(Graph.from_adjacency(links, names=NAMES))
        score(without_lags, error=None)
        score(truth, without_lags)

    return {
        "shapes": lambda: score(truth),
        "orientation": orientation,
        "empty, full and lagless graphs": unusual_runs,
        "seeding": lambda: require(same(score(transposed), score(transposed)), "its score varies"),
    }
