"""A graph's links as people are shown them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from retimecausal.data._wording import joined
from retimecausal.graph._arrays import GRADES
from retimecausal.graph._graph import Graph

if TYPE_CHECKING:
    import pandas as pd


def presented(graph: Graph) -> pd.DataFrame:
    """`Graph.edges`, with ``lag`` and ``delay`` as text. Graded links come best first.

    The lags of a window are one test, and become one row with a range of lags and the sum of
    their weights. ``first_lag`` and ``last_lag`` are its ends.
    """
    edges = graph.edges()
    edges["first_lag"] = edges["last_lag"] = edges["lag"]
    if graph.grades is not None and graph.has_lags and len(edges):
        edges = _merge_windows(edges)
        edges["rank"] = edges["grade"].map(GRADES.index)
        order = [name for name in ("rank", "share", "score") if name in edges]
        edges = edges.sort_values(order, ascending=False, kind="stable", ignore_index=True)
    ends = list(zip(edges["first_lag"], edges["last_lag"], strict=True))
    if graph.has_lags:
        edges["lag"] = [f"{a}–{b}" if a < b else str(a) for a, b in ends]
    if graph.has_lags and (step := graph.step):
        edges["delay"] = [f"{step.size * a:.10g}–" * (a < b) + str(step * b) for a, b in ends]
    return edges


def grade_counts(edges: pd.DataFrame) -> str:
    """``2 strong, 1 likely and 7 weak``; empty without grades."""
    counts = edges["grade"].value_counts() if "grade" in edges else {}
    return joined([f"{counts[grade]:,} {grade}" for grade in GRADES[:0:-1] if grade in counts])


def _merge_windows(edges: pd.DataFrame) -> pd.DataFrame:
    edges = edges.sort_values(["cause", "effect", "lag"])
    alike = edges[[name for name in ("cause", "effect", "score", "share") if name in edges]]
    goes_on = alike.eq(alike.shift()).all(axis=1) & (edges["lag"].diff() == 1) & (edges["lag"] > 1)
    # Every lag of a window has the same estimate, so their errors add up as their weights do.
    totals = {"last_lag": "max", "weight": "sum", "standard_error": "sum"}
    how = {name: totals.get(name, "first") for name in edges}
    return edges.groupby((~goes_on).cumsum()).agg(how)
