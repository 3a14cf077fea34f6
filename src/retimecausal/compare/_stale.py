"""Find the rows of finished comparisons that today's code would not give, and refit them."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from retimecausal._errors import InputError, unknown
from retimecausal.api._registry import registry
from retimecausal.compare._kept import (
    change_in,
    names_of,
    narrow_to,
    other_problem,
    problem_of,
    refuse_unknown,
)
from retimecausal.compare._problems import Problem, count_runs, problems
from retimecausal.compare._published import specification_of, specified
from retimecausal.compare._run import conduct, open_store
from retimecausal.compare._specification.comparison import Comparison, resolve
from retimecausal.compare._specification.contenders import Contender
from retimecausal.compare._specification.schema import read_spec
from retimecausal.compare._storage.results import Results, Row, read_results


@dataclass(frozen=True)
class StaleRow:
    """``seconds`` is the CPU time of the runs that the table has, or NaN."""

    label: str
    reason: str
    seconds: float


@dataclass(frozen=True)
class Survey:
    """The stale rows of one comparison.

    Attributes:
        obstacle: Why its problems cannot be made here, as when a benchmark's files are absent.
    """

    folder: Path
    comparison: Comparison
    rows: list[StaleRow]
    obstacle: str

    def refit(
        self,
        jobs: int,
        scheduler: str | None,
        data_dir: Path,
        progress: Callable[[int, int], None] | None = None,
    ) -> Results:
        """Run the stale rows into ``folder``, and keep the others."""
        store, labels = open_store(self.folder, jobs, scheduler), {row.label for row in self.rows}
        part, kept = narrow_to(self.comparison, labels, store.folder, data_dir)
        return conduct(part, kept, store, jobs, scheduler, data_dir, progress)


def surveys(
    names: Sequence[str], only: Sequence[str], skip: Sequence[str], data_dir: Path
) -> Iterator[Survey]:
    """One for each comparison that is named, or else for each that comes with the package.

    Args:
        only, skip: Labels, methods or imputers, whose rows alone are looked at, or are not.
    """
    folders = dict.fromkeys(map(_folder, names) if names else specified().values())
    comparisons = {
        folder: resolve(*read_spec(specification_of(folder)), afresh=position == 0)
        for position, folder in enumerate(folders)
    }
    every = [contender for each in comparisons.values() for contender in each.contenders]
    refuse_unknown("--only", only, every)
    # Any installed name can be skipped, so that one list serves any choice of comparisons.
    installed = {*registry().entries["method"], *registry().entries["imputer"]}
    refuse_unknown("--skip", [name for name in skip if name not in installed], every)
    for folder, comparison in comparisons.items():
        wanted = [
            contender
            for contender in comparison.contenders
            if (not only or names_of(contender) & set(only)) and not names_of(contender) & set(skip)
        ]
        if wanted:
            yield _survey(folder, comparison, wanted, data_dir)


def _folder(name: str) -> Path:
    path, known = Path(name.removesuffix(".toml")).absolute(), specified()
    if specification_of(path).is_file():
        return path
    if name not in known:
        complaint = unknown("published comparison", name, known)
        raise InputError(f"there is no specification {specification_of(path)}; {complaint}")
    return known[name]


def _survey(
    folder: Path, comparison: Comparison, wanted: Sequence[Contender], data_dir: Path
) -> Survey:
    try:
        count_runs(comparison, data_dir)
        obstacle = ""
    except InputError as error:
        obstacle = str(error)
    if not (folder / "results.csv").exists():
        new = [StaleRow(c.label, "it has not been run", math.nan) for c in wanted if not obstacle]
        return Survey(folder, comparison, new, obstacle)

    earlier, runs, rows = read_results(folder), defaultdict(list), []
    for run in earlier.table.to_dict("records"):
        runs[run["label"]].append(run)
    # Last, and only if need be, since it makes every problem.
    moved = cache(lambda: {} if obstacle else _on_other_problems(earlier, comparison, data_dir))
    scorers = [scorer.name for scorer in comparison.scorers]
    for contender in wanted:
        own = runs[contender.label]
        entry = earlier.manifest.get("methods", {}).get(contender.label, {})
        if reason := (
            _unlike_specification(own, contender, comparison)
            or change_in(entry, contender, scorers)
            or moved().get(contender.label)
        ):
            spent = [r["seconds"] + r["imputer_seconds"] for r in own if r["status"] == "ok"]
            rows.append(StaleRow(contender.label, reason, sum(spent) if spent else math.nan))
    return Survey(folder, comparison, rows, obstacle)


def _unlike_specification(runs: Sequence[Row], contender: Contender, comparison: Comparison) -> str:
    if not runs:
        return "it has not been run"
    if any(run[key] != value for run in runs for key, value in contender.columns.items()):
        return "its options have changed"
    asked = {
        (benchmark.label, masking.label, masking.rate, seed)
        for benchmark in comparison.benchmarks
        for masking in comparison.maskings
        for seed in contender.seeds
    }
    if asked != {(run["dataset"], run["masker"], run["rate"], run["seed"]) for run in runs}:
        return "its data sets, masks or seeds have changed"
    if any(scorer.name not in runs[0] for scorer in comparison.scorers):
        return "the scorers have changed"
    limits = contender.limits
    for run in runs:
        stopped = run["status"] == "timeout" and not run["reason"].startswith("imputer")
        if (stopped and run["reason"] not in limits.timeouts) or run[
            "seconds"
        ] > limits.cpu_seconds:
            return "its limit has changed"
    return ""


def _on_other_problems(earlier: Results, comparison: Comparison, data_dir: Path) -> dict[str, str]:
    """By label, for the rows whose problems the loaders and maskers now make differently."""
    runs = defaultdict(list)
    for run in earlier.table.to_dict("records"):
        runs[problem_of(run)].append(run)
    fingerprints, found = dict(earlier.manifest.get("fingerprints", {})), {}
    for problem in problems(comparison, data_dir):
        if not isinstance(problem, Problem):
            continue
        fingerprints[problem.columns["data_hash"]] = problem.fingerprint
        own = {run["label"]: run for run in runs[problem_of(problem.columns)]}
        for contender in (c for c in comparison.contenders if problem.seed in c.seeds):
            if (run := own.get(contender.label)) is None or not run["mask_hash"]:
                found[contender.label] = "it lacks some of the problems"
            elif what := other_problem(run, problem, fingerprints):
                found[contender.label] = f"it was run on different {what}"
    return found
