"""A graph as text for a terminal."""

import numpy as np
import pandas as pd
from rich.cells import cell_len

from retimecausal.data._wording import counted, joined, listed
from retimecausal.graph import Graph

_LEFT_ALIGNED = ("cause", "", "effect")


def edge_table(graph: Graph) -> str:
    """The links between variables, strongest first, then each variable's links to its own past."""
    edges = graph.edges()
    own = edges["cause"] == edges["effect"]
    parts = [headline(graph)]
    if len(edges):
        lines = _aligned(_cells(pd.concat([edges[~own], edges[own]]), graph))
        if own.any() and not own.all():
            lines.insert(1 + int((~own).sum()), "")
        parts.append("\n".join(lines))
    remarks = _untestable(graph)
    if not edges["directed"].all():
        remarks.insert(0, "-- is a link within one step whose direction the data does not tell.")
    return "\n\n".join(filter(None, [*parts, "\n".join(remarks)]))


def headline(graph: Graph) -> str:
    """One sentence on what was found, which an empty table would leave unsaid."""
    edges = graph.edges()
    own = int((edges["cause"] == edges["effect"]).sum())
    found = counted(len(edges) - own, "link") if len(edges) > own else "No links"
    sentence = f"{found} found between {counted(graph.n_variables, 'variable')}"
    if graph.max_lag is None:
        sentence += ", by a method that gives no lags"
    else:
        span = f" ({graph.step * graph.max_lag})" if _tells_time(graph) and graph.step else ""
        sentence += f", at lags up to {graph.max_lag}{span}"
    return sentence + (f", and {own:,} from a variable's own past." if own else ".")


def _tells_time(graph: Graph) -> bool:
    return graph.step is not None and (bool(graph.step.unit) or graph.step.size != 1)


def _cells(edges: pd.DataFrame, graph: Graph) -> dict[str, list[str]]:
    columns = {
        "cause": list(edges["cause"]),
        "": ["->" if directed else "--" for directed in edges["directed"]],
        "effect": list(edges["effect"]),
    }
    if graph.has_lags:
        columns["lag"] = [str(lag) for lag in edges["lag"]]
        if _tells_time(graph):
            columns["delay"] = list(edges["delay"])
    formats = {"weight": "#.3g", "standard_error": "#.2g", "p_value": ".2g", "score": ".2f"}
    for name, spec in formats.items():
        if name in edges:
            cells = ["" if np.isnan(v) else format(v, spec).rstrip(".") for v in edges[name]]
            columns[name.replace("standard_", "std. ").replace("_", "-")] = cells
    if "p-value" in columns:
        columns["p-value"] = [cell if cell != "0" else "<1e-300" for cell in columns["p-value"]]
    return columns


def _aligned(columns: dict[str, list[str]]) -> list[str]:
    padded = []
    for title, cells in columns.items():
        width = max(map(cell_len, [title, *cells]))
        spaces = [(cell, " " * (width - cell_len(cell))) for cell in [title, *cells]]
        padded.append([c + gap if title in _LEFT_ALIGNED else gap + c for c, gap in spaces])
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
