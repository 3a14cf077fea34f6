"""The graph as a diagram of nodes and arrows."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from retimecausal.graph._axes import BLUE, INK, MUTED, ORANGE, labels, prepare
from retimecausal.graph._graph import Graph

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which colour-blind readers can tell apart, for lags 0, 1, 2, ...
_LAG_COLOURS = ("#4b5563", BLUE, ORANGE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_MOST_LABELLED_ARROWS = 24
_MOST_LEVEL_NAMES = 14
_MOST_IDLE_NODES = 60


@dataclass(frozen=True)
class Arrow:
    """The links from one variable to another. ``lags`` has the strongest first."""

    cause: int
    effect: int
    lags: tuple[int, ...]
    score: float
    directed: bool = True


def plot_graph(graph: Graph, *, max_arrows: int = 80, ax: Axes | None = None) -> Axes:
    """Draw the variables on a circle, with an arrow from each cause to its effect.

    An arrow's colour is its strongest lag, its width grows with the evidence, and in a small graph
    it lists all its lags. An undirected lag-0 link is a dashed line. A ring marks a variable that
    depends on its own past. Only the ``max_arrows`` strongest arrows are drawn; `plot_matrix`
    shows any number.
    """
    ax = prepare(ax, (7, 6))
    found = arrows(graph)
    drawn = found[:max_arrows]
    nodes = _circular_order(graph.n_variables, drawn)
    # Clockwise from the upper left, so that a small graph reads from left to right.
    angles = np.pi * (1 - 2 * np.arange(len(nodes)) / len(nodes) - (len(nodes) > 2) / len(nodes))
    places = dict(zip(nodes, np.c_[np.cos(angles), np.sin(angles)], strict=True))
    radius = 9.0 if len(nodes) <= _MOST_LEVEL_NAMES else 4.5
    colours = _lag_colours(graph)

    widths = np.linspace(2.6, 1.1, max(len(drawn), 4)) * (1 if radius > 5 else 0.75)
    for arrow, width in reversed(list(zip(drawn, widths, strict=False))):
        listed = graph.has_lags and len(drawn) <= _MOST_LABELLED_ARROWS
        _draw_arrow(ax, arrow, places, radius, width, colours[arrow.lags[0]], listed)
    _draw_nodes(ax, graph, places, radius)
    _draw_legend(ax, graph, drawn, colours)
    if not found:
        ax.text(0, 0, "no links between\nvariables", ha="center", va="center", color=MUTED)
    elif len(drawn) < len(found):
        note = f"The strongest {len(drawn)} of {len(found):,} arrows"
        ax.set_title(note, fontsize=9, color=MUTED, loc="left")
    reach = _reach([graph.names[node] for node in nodes])
    ax.set(xlim=(-reach[0], reach[0]), ylim=(-reach[1], reach[1]), aspect="equal")
    ax.set_axis_off()
    return ax


def arrows(graph: Graph) -> list[Arrow]:
    """The links between different variables, gathered by pair, strongest first."""
    links = graph.adjacency & ~np.eye(graph.n_variables, dtype=bool)[:, :, None]
    found = []
    if graph.has_lags:
        mutual = links[:, :, 0] & links[:, :, 0].T
        links[:, :, 0] &= ~mutual
        for i, j in np.argwhere(np.triu(mutual)).tolist():
            found.append(Arrow(i, j, (0,), graph.scores[i, j, 0], directed=False))
    for i, j in np.argwhere(links.any(axis=2)).tolist():
        lags = np.flatnonzero(links[i, j])
        lags = lags[np.argsort(-graph.scores[i, j, lags], kind="stable")]
        found.append(Arrow(i, j, tuple(lags.tolist()), graph.scores[i, j, lags[0]]))
    return sorted(found, key=lambda arrow: -arrow.score)


def lag_list(lags: Iterable[int]) -> str:
    """Write lags briefly: ``1,2`` or ``1–4,7``."""
    ordered = np.sort(list(lags))
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return ",".join(f"{r[0]}–{r[-1]}" if len(r) > 2 else ",".join(map(str, r)) for r in runs)


def _circular_order(count: int, drawn: list[Arrow]) -> list[int]:
    """Seat linked variables near each other, and the unlinked ones last."""
    import networkx as nx

    network = nx.Graph((arrow.cause, arrow.effect) for arrow in drawn)
    if count <= 4:
        return list(range(count))
    order: list[int] = []
    for group in sorted(nx.connected_components(network), key=len, reverse=True):
        part = network.subgraph(group)
        order += nx.dfs_preorder_nodes(part, min(group, key=lambda node: (part.degree[node], node)))
    order = _untangled(order, nx.to_numpy_array(network, order))
    idle = [node for node in range(count) if node not in network]
    return order + idle if count <= _MOST_IDLE_NODES or not order else order


def _untangled(order: list[int], linked: NDArray[np.float64]) -> list[int]:
    """Move one node at a time to the seat that makes the chords shortest, until none helps."""
    count = len(order)
    first, second = np.nonzero(np.triu(linked))
    seats = np.arange(count)
    for _ in range(8):
        before = seats
        for node in range(count):
            # Row k: everyone's seat if `node` gets up and sits down again at seat k.
            closed = seats - (seats > seats[node])
            trials = closed + (closed >= np.arange(count)[:, None])
            trials[:, node] = np.arange(count)
            lengths = np.abs(np.sin(np.pi * (trials[:, first] - trials[:, second]) / count)).sum(1)
            if lengths.min() < lengths[seats[node]] - 1e-9:
                seats = trials[lengths.argmin()]
        if seats is before:
            break
    return [order[node] for node in np.argsort(seats)]


def _lag_colours(graph: Graph) -> list[Any]:
    from matplotlib import colormaps

    count = graph.adjacency.shape[2]
    if not graph.has_lags:
        return [BLUE]
    if count <= len(_LAG_COLOURS):
        return list(_LAG_COLOURS)
    return [_LAG_COLOURS[0], *colormaps["turbo"](np.linspace(0.08, 0.95, count - 1))]


def _draw_arrow(
    ax: Axes,
    arrow: Arrow,
    places: dict[int, NDArray[np.float64]],
    radius: float,
    width: float,
    colour: Any,
    listed: bool,
) -> None:
    from matplotlib.patches import FancyArrowPatch

    start, end = places[arrow.cause], places[arrow.effect]
    right = np.array([end[1] - start[1], start[0] - end[0]])
    # Chords between close neighbours bow inwards, clear of the nodes between them. On top of that
    # each arrow keeps to its right, so that the two directions and an undirected link all show.
    length = float(np.hypot(*right))
    inwards = -np.sign(right @ (start + end)) * max(0.0, 0.75 * (1 - length / 1.3))
    bend = inwards + arrow.directed * (0.09 + 0.2 * max(0.0, 1 - length))
    patch = FancyArrowPatch(
        tuple(start),
        tuple(end),
        connectionstyle=f"arc3,rad={bend}",
        arrowstyle="-|>" if arrow.directed else "-",
        linestyle="solid" if arrow.directed else (0, (3, 2)),
        mutation_scale=4 + 1.5 * radius,
        shrinkA=radius + 3,
        shrinkB=radius + 3,
        linewidth=width,
        color=colour,
    )
    ax.add_artist(patch).set_in_layout(False)
    if listed:
        # Off the middle, where chords tend to cross.
        at, control = 0.58, (start + end) / 2 + bend * right
        x, y = (1 - at) ** 2 * start + 2 * at * (1 - at) * control + at**2 * end
        box = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": colour}
        ax.text(x, y, lag_list(arrow.lags), ha="center", va="center", size=9, color=INK, bbox=box)


def _draw_nodes(
    ax: Axes, graph: Graph, places: dict[int, NDArray[np.float64]], radius: float
) -> None:
    names, own_past = labels(graph.names), graph.summary().diagonal()[list(places)]
    points = np.array(list(places.values()))
    ax.scatter(*points.T, s=(1.4 * radius) ** 2, color=INK, linewidths=0, zorder=3)
    ax.scatter(*points[own_past].T, s=(2.2 * radius) ** 2, fc="none", ec=INK, lw=0.9, zorder=3)
    stride = -(-len(places) // 160)
    for node, (x, y) in list(places.items())[::stride]:
        style: dict[str, Any] = {"ha": "left" if x > 0 else "right", "va": "center", "size": 11}
        if len(places) > _MOST_LEVEL_NAMES:
            turn = np.degrees(np.arctan2(y, x)) + (0 if x > 0 else 180)
            style |= {"rotation": turn, "rotation_mode": "anchor", "size": 9}
        elif abs(x) < 0.1:
            style |= {"ha": "center", "va": "bottom" if y > 0 else "top"}
        offset = ((radius + 6) * x, (radius + 6) * y)
        ax.annotate(names[node], (x, y), offset, textcoords="offset points", color=INK, **style)


def _reach(names: list[str]) -> tuple[float, float]:
    """Half the width and height of the circle with the names around it."""
    margin = 0.12 + 0.03 * max(len(name) for name in labels(names))
    return 1 + margin, 1 + (margin if len(names) > _MOST_LEVEL_NAMES else 0.28)


def _draw_legend(ax: Axes, graph: Graph, drawn: list[Arrow], colours: list[Any]) -> None:
    from matplotlib.lines import Line2D

    keys = []
    lags = sorted({arrow.lags[0] for arrow in drawn if arrow.directed and graph.has_lags})
    for lag in lags[:: -(-len(lags) // 12) or 1]:
        delay = f" ({graph.step * lag})" if graph.step and lag else ""
        keys.append(Line2D([], [], color=colours[lag], lw=2, label=f"lag {lag}{delay}"))
    if not all(arrow.directed for arrow in drawn):
        keys.append(Line2D([], [], color=colours[0], ls=(0, (3, 2)), label="lag 0, undirected"))
    if graph.summary().diagonal().any():
        ring = "depends on its own past"
        keys.append(Line2D([], [], ls="", marker="o", ms=9, mfc="none", mec=INK, label=ring))
    if keys:
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0)}
        ax.legend(handles=keys, ncols=3, frameon=False, fontsize=9, **place)
