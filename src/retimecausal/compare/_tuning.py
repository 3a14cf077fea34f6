"""Choose the options of tuned rows, on validation problems that are apart from the scored ones."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any

from retimecausal._errors import InputError
from retimecausal.compare._complaints import at
from retimecausal.compare._identity.hashing import digest
from retimecausal.compare._problems import Problem, count_runs, problems
from retimecausal.compare._specification.comparison import Comparison, Masking
from retimecausal.compare._specification.contenders import Contender
from retimecausal.compare._storage.results import Row


def trials_of(comparison: Comparison, data_dir: Path) -> tuple[Comparison | None, int]:
    """Every candidate on the validation problems, if a row is tuned, and the number of runs."""
    candidates = [each for row in comparison.contenders for each in row.candidates]
    if not candidates or comparison.validation is None:
        return None, 0
    trials = replace(comparison.validation, contenders=candidates)
    with at("tuning"):
        runs = count_runs(trials, data_dir)
        scored = _series(comparison, data_dir)
        for values, where in _series(trials, data_dir).items():
            if values in scored:
                raise InputError(
                    f"{where} has the same data as {scored[values]}, which is scored. Give "
                    "[tuning] other seeds or, for data from files, [[tuning.datasets]] of its own"
                )
    return trials, runs


def tuned(
    comparison: Comparison, trials: Comparison, runs: Sequence[Row]
) -> tuple[Comparison, dict[str, Any]]:
    """The comparison with each row's best candidate, and by label what the manifest says of it."""
    (scorer,) = trials.scorers
    sign = 1 if scorer.higher_is_better else -1
    rows, accounts = [], {}
    for row in comparison.contenders:
        if not row.candidates:
            rows.append(row)
            continue
        tried = [_record(candidate, runs, scorer.name) for candidate in row.candidates]
        # As on a leaderboard, a run that did not finish loses to any score. The first wins a tie.
        merits = [
            (-each["unfinished"], -math.inf if each["mean"] is None else sign * each["mean"])
            for each in tried
        ]
        best = merits.index(max(merits))
        rows.append(row.choosing(row.candidates[best]))
        accounts[row.label] = {
            "choice": tried[best]["options"],
            "scorer": scorer.name,
            "datasets": [benchmark.label for benchmark in trials.benchmarks],
            "seeds": list(trials.seeds),
            "tried": tried,
        }
    return replace(comparison, contenders=rows), accounts


def _record(candidate: Contender, runs: Sequence[Row], scorer: str) -> dict[str, Any]:
    """How a candidate fared. Every data set weighs the same in its mean."""
    own = [run for run in runs if run["label"] == candidate.label]
    scores = defaultdict(list)
    for run in own:
        if not math.isnan(score := run.get(scorer, math.nan)):
            scores[run["dataset"]].append(score)
    return {
        "options": candidate.point,
        "mean": round(fmean(map(fmean, scores.values())), 9) if scores else None,
        "unfinished": sum(run["status"] != "ok" for run in own),
        "seconds": round(sum(run["seconds"] for run in own if run["status"] == "ok"), 2),
    }


def _series(comparison: Comparison, data_dir: Path) -> dict[str, str]:
    """By the hash of its values, a name for each problem before it is masked."""
    return {
        digest(problem.masked.values): f"{problem.columns['dataset']}, seed {problem.seed}"
        for problem in problems(replace(comparison, maskings=[Masking()]), data_dir)
        if isinstance(problem, Problem)
    }
