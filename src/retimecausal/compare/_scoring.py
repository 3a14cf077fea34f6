"""Make a run's row of the results from its stored record. Here alone a graph meets the truth."""

import math
from collections.abc import Sequence
from typing import Any

from retimecausal._errors import one_line
from retimecausal.api import Outcome, Scorer
from retimecausal.compare._execution.task import Record
from retimecausal.compare._problems import Problem
from retimecausal.compare._storage.store import graph_of


def measures(fit: Record, imputation: Record | None = None) -> dict[str, Any]:
    """How the run ended, and what it cost."""
    return {
        "status": fit.status,
        "reason": fit.reason,
        "seconds": _rounded(fit.seconds, 6),
        "imputer_seconds": _rounded(imputation.seconds, 6) if imputation else 0.0,
        "peak_memory_mb": _rounded(fit.peak_memory_mb, 1),
    }


def scores(
    scorers: Sequence[Scorer], problem: Problem, fit: Record, imputation: Record | None
) -> dict[str, Any]:
    """A cell per scorer. One that fails leaves its cell empty, and says why under ``reason``."""
    filled = (imputation or fit).filled
    imputed = None
    if filled is not None and problem.hidden.any():
        imputed = filled[problem.hidden[~problem.masked.observed]]
        imputed.flags.writeable = False
    outcome = Outcome(
        graph_of(fit),
        problem.dataset.truth,
        data=problem.dataset.data,
        hidden=problem.hidden,
        imputed=imputed,
    )
    cells: dict[str, Any] = {}
    complaints = []
    for scorer in scorers:
        try:
            cells[scorer.name] = _number(scorer.score(outcome))
        except Exception as error:
            complaints.append(f"scorer {scorer.name!r}: {one_line(error)}")
    return cells | {"reason": "; ".join(complaints)}


def _number(score: float | None) -> float:
    value = math.nan if score is None else float(score)
    if math.isinf(value):
        raise ValueError("the score is infinite")
    return value


def _rounded(value: float | None, places: int) -> float:
    return math.nan if value is None else round(value, places)
