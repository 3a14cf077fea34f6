"""A graph as text for a terminal."""

from collections.abc import Collection
from textwrap import fill

import numpy as np
import pandas as pd
from rich.cells import cell_len

from retimecausal.data._wording import counted, joined, listed
from retimecausal.graph import Check, Graph
from retimecausal.graph._links import grade_counts, presented

# A graded table with more rows than the first is cut to at most the second. Lesser links fill it
# up to the third.
_SHORT, _MOST_SHOWN, _FEWEST_SHOWN = 12, 10, 5
_MOST_FINDINGS, _WIDTH = 3, 100


def failure(check: Check, *, everything: bool = True) -> str:
    """The verdict on a fit that failed its check, and its findings."""
    findings = [fill(f"- {item}", _WIDTH, subsequent_indent="  ") for item in check.findings]
    if not everything and len(findings) > _MOST_FINDINGS + 1:
        findings[_MOST_FINDINGS:] = [
            f"- --all shows {len(findings) - _MOST_FINDINGS} more findings."
        ]
    return "\n".join([fill(check.verdict, _WIDTH), *findings])


def edge_table(graph: Graph, *, everything: bool = False) -> str:
    """The links between variables, best first, then each variable's links to its own past."""
    edges, remarks = presented(graph), []
    own = edges["cause"] == edges["effect"]
    between, shown = edges[~own], pd.concat([edges[~own], edges[own]])
    if "grade" in edges and len(edges) > _SHORT and not everything:
        strong = (between["grade"] == "strong").sum()
        shown = between.head(np.clip(strong, _FEWEST_SHOWN, _MOST_SHOWN))
        rest = counted(len(edges) - len(shown), "more link")
        remarks.append(f"--all shows {rest}, and --out DIR writes them with a report.")
    parts = [headline(graph)]
    if len(shown):
        lines = aligned(_cells(shown, graph), left=["cause", "", "effect", "grade", "holds in"])
        if len(shown) > len(between) > 0:
            lines.insert(1 + len(between), "")
        parts.append("\n".join(lines))
    if _in_products(shown):
        remarks.insert(0, "A joint link acts through a product with another cause.")
    if not shown["directed"].all():
        remarks.insert(0, "-- is a link within one step whose direction the data does not tell.")
    return "\n\n".join(filter(None, [*parts, "\n".join(remarks + _untestable(graph))]))


def headline(graph: Graph) -> str:
    """One sentence on what was found, which an empty table would leave unsaid."""
    edges = presented(graph)
    own = int((edges["cause"] == edges["effect"]).sum())
    found = counted(len(edges) - own, "link") if len(edges) > own else "No links"
    sentence = f"{found} found between {counted(graph.n_variables, 'variable')}"
    if graph.max_lag is None:
        sentence += ", by a method that gives no lags"
    else:
        span = f" ({graph.step * graph.max_lag})" if _tells_time(graph) and graph.step else ""
        sentence += f", at lags up to {graph.max_lag}{span}"
    sentence += f", and {own:,} from a variable's own past." if own else "."
    grades = grade_counts(edges[edges["cause"] != edges["effect"]])
    return (
        f"{sentence}\nBetween variables: {grades}." if len(edges) > _SHORT and grades else sentence
    )


def _tells_time(graph: Graph) -> bool:
    return graph.step is not None and (bool(graph.step.unit) or graph.step.size != 1)


def _cells(edges: pd.DataFrame, graph: Graph) -> dict[str, list[str]]:
    columns = {
        "cause": list(edges["cause"]),
        "": ["->" if directed else "--" for directed in edges["directed"]],
        "effect": list(edges["effect"]),
    }
    if graph.has_lags:
        columns["lag"] = list(edges["lag"])
        if _tells_time(graph):
            columns["delay"] = list(edges["delay"])
    formats = {"weight": "#.3g", "standard_error": "#.2g", "p_value": ".2g", "score": ".2f"}
    if "grade" in edges:
        formats = {"weight": "#.3g", "standard_error": "#.2g", "share": ".1%", "stability": ".2f"}
    for name, spec in formats.items():
        if name in edges:
            cells = ["" if np.isnan(v) else format(v, spec).rstrip(".") for v in edges[name]]
            columns[name.replace("standard_", "std. ").replace("_", "-")] = cells
    if "p-value" in columns:
        columns["p-value"] = [cell if cell != "0" else "<1e-300" for cell in columns["p-value"]]
    if "grade" in edges:
        columns["grade"] = list(edges["grade"])
    for k in _in_products(edges):
        columns["weight"][k] = "joint"
    if {"only_from", "only_until"} <= set(edges) and edges["only_from"].notna().any():
        ends = zip(edges["only_from"], edges["only_until"], strict=True)
        columns["holds in"] = ["" if np.isnan(a) else f"steps {a:.0f}–{b:.0f}" for a, b in ends]
    return columns


def _in_products(edges: pd.DataFrame) -> list[int]:
    """The graded links that have no weight of their own, since they act only as a factor."""
    known = "grade" in edges and "weight" in edges
    return np.flatnonzero(edges["weight"] == 0).tolist() if known else []


def aligned(columns: dict[str, list[str]], left: Collection[str]) -> list[str]:
    """The lines of a table. Columns that are not named in ``left`` keep to the right."""
    padded = []
    for title, cells in columns.items():
        width = max(map(cell_len, [title, *cells]))
        spaces = [(cell, " " * (width - cell_len(cell))) for cell in [title, *cells]]
        padded.append([c + gap if title in left else gap + c for c, gap in spaces])
    return ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]


def _untestable(graph: Graph) -> list[str]:
    if graph.testable is None:
        return []
    remarks, used = [], (graph.testable | graph.testable.T).any(axis=0)
    if not used.all():
        remarks.append(f"Left out: {listed(np.array(graph.names)[~used], most=20)}.")
    # A pair is named once, and cause first if only one direction is untestable.
    unknown = ~graph.testable & np.outer(used, used)
    apart = np.argwhere(np.triu(unknown) | (unknown & ~unknown.T))
    if pairs := [f"{graph.names[i]!r} with {graph.names[j]!r}" for i, j in apart]:
        remarks.append(f"Untestable, so neither linked nor independent: {joined(pairs, most=20)}.")
    return remarks
