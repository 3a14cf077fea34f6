"""The words and tables of the report on one discovery."""

import math
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

import numpy as np

from retimecausal.api import Discovery
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph
from retimecausal.graph._links import grade_counts, presented
from retimecausal.report._discovery.figures import figures
from retimecausal.report._discovery.numbers import number, p_value, percent, with_error
from retimecausal.report._discovery.panels import link_panels, variable_panels
from retimecausal.report._discovery.sentences import best_pairs, stretch
from retimecausal.report._html import render

FILES = {
    "edges.csv": "every link, strongest first",
    "graph.json": "the graph with the score of every candidate link; Graph.load reads it",
    "completed.csv": "the data on its time grid, with the gaps filled",
    "uncertainty.csv": "the standard deviation of each filled cell; 0 where observed",
}

_MOST_LINKS = 1000
_MOST_PARTNERS = 12
# Sentences are for strong links, but lesser ones make up the second number.
_MOST_SENTENCES, _FEWEST = 5, 3


def discovery_page(
    data: TimeSeries,
    discovery: Discovery,
    *,
    title: str,
    method: str,
    warnings: Sequence[str],
    files: Sequence[str],
) -> str:
    """The whole report, as HTML."""
    graph = discovery.graph
    edges = presented(graph)
    own_past = edges["cause"] == edges["effect"]
    notes = [note for note in (*data.notes, *discovery.notes) if note not in warnings]
    pairs = best_pairs(data, edges[~own_past], discovery.curves)
    return render(
        "discovery.html",
        title=title,
        facts=_facts(data, graph, method),
        check=discovery.check,
        grades=grade_counts(edges[~own_past]),
        best=pairs[: max(min(sum(p.grade == "strong" for p in pairs), _MOST_SENTENCES), _FEWEST)],
        link_panels=link_panels(data, discovery, pairs),
        pair_count=len(pairs),
        variable_panels=variable_panels(data, discovery),
        has_lags=graph.has_lags,
        scores_are_log_p=_scores_are_log_p(graph),
        has_gaps=data.has_gaps,
        columns=set(edges.columns),
        links=_link_table(edges[~own_past], data, discovery),
        self_links=_link_table(edges[own_past], data, discovery),
        warnings=list(dict.fromkeys(warnings)),
        notes=list(dict.fromkeys(notes)),
        choices=_choices(discovery),
        untestable=_untestable(graph),
        variables=_variables(data, graph),
        figures=figures(data, discovery),
        files={name: FILES[name] for name in files},
        version=version("retimecausal"),
    )


def _facts(data: TimeSeries, graph: Graph, method: str) -> list[str]:
    rows, d = data.values.shape
    facts = [
        f"{d:,} variable{'s' * (d != 1)}",
        f"{rows:,} rows" + (f" in {len(data.lengths):,} series" if len(data.lengths) > 1 else ""),
        f"step {data.step}" if data.step else "",
        f"{percent(1 - data.observed.mean())} missing" if data.has_gaps else "no gaps",
        f"lags up to {graph.max_lag}" if graph.has_lags else "no lags",
        f"method {method}" if method else "",
    ]
    return [fact for fact in facts if fact]


def _scores_are_log_p(graph: Graph) -> bool:
    if graph.p_values is None:
        return False
    return np.allclose(10 ** -np.abs(graph.scores), graph.p_values, rtol=1e-3, atol=1e-300)


def _link_table(edges: Any, data: TimeSeries, discovery: Discovery) -> dict[str, Any]:
    curved = {(curve.cause, curve.effect, curve.lag) for curve in discovery.curves}
    rows = edges.head(_MOST_LINKS).to_dict("records")
    for row in rows:
        row["curved"] = (row["cause"], row["effect"], row["first_lag"]) in curved
        row["score"] = number(row["score"])
        row["stretch"] = stretch(data, row)
        row |= {name: percent(row[name]) for name in ("share", "stability") if name in row}
        if "p_value" in row:
            row["p_value"] = p_value(row["p_value"])
        if "weight" in row:
            row["weight"] = with_error(row["weight"], row.get("standard_error", math.nan))
    return {
        "count": len(edges),
        "rows": rows,
        "undirected": int((~edges["directed"]).sum()),
        "partial": any(row["stretch"] for row in rows),
        "curved": any(row["curved"] for row in rows),
    }


def _choices(discovery: Discovery) -> list[dict[str, Any]]:
    rows = [] if discovery.choices is None else discovery.choices.to_dict("records")
    return [
        row | {"gain": "–" if math.isnan(row["gain"]) else f"{row['gain']:,.0f}"} for row in rows
    ]


def _untestable(graph: Graph) -> list[dict[str, Any]]:
    """For each variable, the partners about which nothing is known; each pair is named once."""
    if graph.testable is None or graph.n_variables == 1:
        return []
    unknown = ~(graph.testable & graph.testable.T) & ~np.eye(graph.n_variables, dtype=bool)
    isolated = unknown.sum(axis=1) == graph.n_variables - 1
    rows = []
    for i, name in enumerate(graph.names):
        others = np.flatnonzero(unknown[i] & ~isolated).tolist()
        partners = [graph.names[j] for j in others if j > i]
        if isolated[i] or partners:
            shown = [] if isolated[i] else partners[:_MOST_PARTNERS]
            rows.append({"name": name, "partners": shown, "more": len(partners) - len(shown)})
    return rows


def _variables(data: TimeSeries, graph: Graph) -> list[dict[str, Any]]:
    counts, (center, scale) = data.observed.sum(axis=0), data.center_and_scale()
    varies = np.fmax.reduce(data.values) > np.fmin.reduce(data.values)
    linked = graph.summary() & ~np.eye(graph.n_variables, dtype=bool)
    return [
        {
            "name": name,
            "observed": f"{counts[j]:,}",
            "missing": percent(1 - counts[j] / len(data.values)),
            "mean": number(center[j]) if counts[j] else "–",
            "deviation": number(scale[j] * varies[j]) if counts[j] else "–",
            "partners": int((linked[j] | linked[:, j]).sum()),
        }
        for j, name in enumerate(data.names)
    ]
