"""The pictures of the report on one discovery."""

import base64
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from retimecausal import graph as plots
from retimecausal.api import Discovery
from retimecausal.data import TimeSeries
from retimecausal.graph import Graph
from retimecausal.graph._arrays import GRADES

_MOST_CURVES = 12
_MOST_IMPUTATIONS = 6
_MOST_PAIRS = 20
# Sizes are of the axes, in inches; labels add to them, so that long names squeeze nothing.
_WIDE = 10.8

# Text stays text, so that the browser finds a font for any script; the salt fixes the ids.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "retimecausal"}


@dataclass(frozen=True)
class Picture:
    """What an ``img`` element needs."""

    source: str
    description: str


def figures(data: TimeSeries, discovery: Discovery) -> dict[str, Any]:
    """Draw all that the method's output allows, within bounds that keep the page small."""
    from matplotlib import style

    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        return {
            **_graph_pictures(discovery.graph),
            "gaps": _gaps(data) if data.has_gaps else None,
            "curves": _curves(discovery),
            "curve_count": len(discovery.curves),
            "imputations": _imputations(data, discovery),
            "has_bands": discovery.uncertainty is not None,
            "traces": [
                _picture(partial(plots.plot_trace, discovery.trace, name), 3.2, 1.7, name)
                for name, values in discovery.trace.items()
                if len(values)
            ],
        }


def _graph_pictures(graph: Graph) -> dict[str, Picture | None]:
    d, lags = graph.n_variables, graph.adjacency.shape[2]
    grid = min(0.7 * max(d, 3), 3.5) if d <= 14 else min(2.5 + 0.14 * d, 9.5)
    evidence = partial(plots.plot_evidence, graph, max_pairs=_MOST_PAIRS)
    height = 0.27 * min(d * d + 1, _MOST_PAIRS)
    return {
        "strong": _strong_graph(graph),
        "graph": _diagram(graph, "The graph"),
        "matrix": _picture(partial(plots.plot_matrix, graph), 1.22 * grid, grid, "All links"),
        "evidence": _picture(evidence, min(1.2 + 0.7 * lags, 9), height, "Scores by pair and lag"),
    }


def _strong_graph(graph: Graph) -> Picture | None:
    """The strong links between variables, without the variables that have none."""
    if graph.grades is None:
        return None
    strong = (graph.grades == GRADES.index("strong")) & ~np.eye(graph.n_variables, dtype=bool)[
        ..., None
    ]
    linked = np.flatnonzero(strong.any(axis=(0, 2)) | strong.any(axis=(1, 2)))
    if not len(linked):
        return None
    pairs, names = np.ix_(linked, linked), [graph.names[j] for j in linked.tolist()]
    details: dict[str, Any] = {"names": names, "step": graph.step, "has_lags": graph.has_lags}
    return _diagram(Graph(strong[pairs], graph.scores[pairs], **details), "The strong links")


def _diagram(graph: Graph, description: str) -> Picture:
    # Up to 14 variables, the diagram and the grid fit side by side.
    d = graph.n_variables
    size = 3.4 + 0.13 * d if d <= 14 else min(4.5 + 0.11 * d, 10.5)
    return _picture(partial(plots.plot_graph, graph), size, size, description)


def _curves(discovery: Discovery) -> list[Picture]:
    """The curves between different variables first, and of those the strongest."""
    graph = discovery.graph

    def rank(curve: plots.Curve) -> tuple[bool, float]:
        i, j = graph.names.index(curve.cause), graph.names.index(curve.effect)
        return i == j, -graph.scores[i, j, curve.lag if graph.has_lags else 0]

    size = (3.0, 2.2) if len(discovery.curves) <= 3 else (2.1, 1.7)
    return [
        _picture(partial(plots.plot_curve, curve), *size, f"{curve.cause} → {curve.effect}")
        for curve in sorted(discovery.curves, key=rank)[:_MOST_CURVES]
    ]


def _gaps(data: TimeSeries) -> Picture:
    gappy = data.select(~data.observed.all(axis=0))
    height = min(0.18 * gappy.n_variables + 0.3, 11)
    draw = partial(plots.plot_missingness, gappy)
    return _picture(draw, _WIDE - 0.5, height, "Where data is missing")


def _imputations(data: TimeSeries, discovery: Discovery) -> list[Picture]:
    """The variables in which most was filled in."""
    if discovery.completed is None:
        return []
    filled = (discovery.completed.observed & ~data.observed).sum(axis=0) * data.observed.any(axis=0)
    chosen = [data.names[j] for j in np.argsort(-filled, kind="stable") if filled[j]]
    draw = partial(
        plots.plot_imputation, data, discovery.completed, uncertainty=discovery.uncertainty
    )
    return [
        _picture(partial(draw, name), _WIDE, 1.3, f"Observed and filled values of {name}")
        for name in chosen[:_MOST_IMPUTATIONS]
    ]


def _picture(draw: Callable[..., Any], width: float, height: float, description: str) -> Picture:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height))
    draw(ax=figure.add_axes((0, 0, 1, 1)))
    svg, undated = io.BytesIO(), dict.fromkeys(("Date", "Creator", "Format", "Type"))
    figure.savefig(svg, format="svg", bbox_inches="tight", pad_inches=0.08, metadata=undated)
    encoded = base64.b64encode(svg.getvalue()).decode()
    return Picture(f"data:image/svg+xml;base64,{encoded}", description)
