"""The graph as a diagram of nodes and arrows."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from retimecausal.graph._axes import BLUE, INK, MUTED, ORANGE, labels, prepare
from retimecausal.graph._graph import Graph
from retimecausal.graph._layout import Arrow, arrows, circle, lag_list, thinned

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which colour-blind readers can tell apart, for lags 0, 1, 2, ...
_LAG_COLOURS = ("#4b5563", BLUE, ORANGE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_MOST_LABELLED_ARROWS = 24
_MOST_LEVEL_NAMES = 14


def plot_graph(graph: Graph, *, max_arrows: int = 60, ax: Axes | None = None) -> Axes:
    """Draw the variables on a circle, with an arrow from each cause to its effect.

    An arrow's colour is its strongest lag, its width grows with the evidence, and in a small graph
    it lists all its lags. An undirected lag-0 link is a dashed line. A ring marks a variable that
    depends on its own past. At most ``max_arrows`` are drawn: each variable's strongest, then the
    strongest of the rest. `plot_matrix` shows any number.
    """
    ax = prepare(ax, (7, 6))
    found = arrows(graph)
    drawn = thinned(found, max_arrows)
    places = circle(graph.n_variables, drawn)
    radius = 9.0 if len(places) <= _MOST_LEVEL_NAMES else 4.5
    colours = _lag_colours(graph, drawn)

    widths = np.linspace(2.6, 1.1, max(len(drawn), 4)) * (1 if radius > 5 else 0.75)
    taken = list(places.values())
    for rank, arrow in enumerate(drawn):
        colour = colours[arrow.lags[0]]
        spots = _draw_arrow(ax, arrow, places, radius, widths[rank], colour, 2 - rank / len(drawn))
        if graph.has_lags and arrow.directed and len(drawn) <= _MOST_LABELLED_ARROWS:
            taken.append(_draw_lags(ax, arrow, spots, taken, colour))
    _draw_nodes(ax, graph, places, radius)
    _draw_legend(ax, graph, drawn, colours)
    if not found:
        ax.text(0, 0, "no links between\nvariables", ha="center", va="center", color=MUTED)
    elif len(drawn) < len(found):
        note = f"{len(drawn)} of {len(found):,} arrows, favouring each variable’s strongest"
        ax.set_title(note, fontsize=9, color=MUTED, loc="left")
    reach = _reach([graph.names[node] for node in places])
    ax.set(xlim=(-reach[0], reach[0]), ylim=(-reach[1], reach[1]), aspect="equal")
    ax.set_axis_off()
    return ax


def _lag_colours(graph: Graph, drawn: list[Arrow]) -> dict[int, Any]:
    from matplotlib import colormaps

    if not graph.has_lags:
        return {0: BLUE}
    lags = sorted({0, *(arrow.lags[0] for arrow in drawn)})
    if lags[-1] < len(_LAG_COLOURS):
        return dict(enumerate(_LAG_COLOURS))
    if len(lags) <= len(_LAG_COLOURS):
        return dict(zip(lags, _LAG_COLOURS, strict=False))
    ramp = colormaps["plasma"](np.linspace(0.05, 0.8, len(lags) - 1))
    return dict(zip(lags, [_LAG_COLOURS[0], *ramp], strict=True))


def _draw_arrow(
    ax: Axes,
    arrow: Arrow,
    places: dict[int, NDArray[np.float64]],
    radius: float,
    width: float,
    colour: Any,
    layer: float,
) -> NDArray[np.float64]:
    """Draw one arrow, and return points along it at which a label could sit."""
    from matplotlib.patches import FancyArrowPatch

    start, end = places[arrow.cause], places[arrow.effect]
    right = np.array([end[1] - start[1], start[0] - end[0]])
    # Chords between close neighbours bow inwards, clear of the nodes between them. On top of that
    # each arrow keeps to its right, so that the two directions and an undirected link all show.
    length = float(np.hypot(*right))
    bow = max(0.75 * (1 - length / 1.3), 0.15 / length - 0.15, 0.0)
    bend = -np.sign(right @ (start + end)) * bow + arrow.directed * (0.12 + 0.25 * bow)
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
        zorder=layer,
    )
    ax.add_artist(patch).set_in_layout(False)
    at, control = np.array([[0.5], [0.4], [0.6], [0.3], [0.7]]), (start + end) / 2 + bend * right
    return (1 - at) ** 2 * start + 2 * at * (1 - at) * control + at**2 * end


def _draw_lags(
    ax: Axes,
    arrow: Arrow,
    spots: NDArray[np.float64],
    taken: list[NDArray[np.float64]],
    colour: Any,
) -> NDArray[np.float64]:
    """Write an arrow's lags at the first spot that is clear of the ``taken`` ones; return it."""
    clearance = np.linalg.norm(spots[:, None] - np.array(taken), axis=2).min(axis=1)
    x, y = spot = spots[np.minimum(clearance, 0.25).argmax()]
    box = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": colour}
    ax.text(x, y, lag_list(arrow.lags), ha="center", va="center", size=9, color=INK, bbox=box)
    return np.asarray(spot)


def _draw_nodes(
    ax: Axes, graph: Graph, places: dict[int, NDArray[np.float64]], radius: float
) -> None:
    names, own_past = labels(graph.names), graph.summary().diagonal()[list(places)]
    xs, ys = np.array(list(places.values())).T
    ax.scatter(xs, ys, s=(1.4 * radius) ** 2, color=INK, linewidths=0, zorder=3)
    ax.scatter(xs[own_past], ys[own_past], s=(2.2 * radius) ** 2, fc="none", ec=INK, zorder=3)
    stride = -(-len(places) // 160)
    for node, (x, y) in list(places.items())[::stride]:
        style: dict[str, Any] = {"ha": "left" if x > 0 else "right", "va": "center", "size": 11}
        if len(places) > _MOST_LEVEL_NAMES:
            turn = np.degrees(np.arctan2(y, x)) + (0 if x > 0 else 180)
            style |= {"rotation": turn, "rotation_mode": "anchor", "size": 9}
        elif abs(x) < 0.1:
            style |= {"ha": "center", "va": "bottom" if y > 0 else "top"}
        offset = ((1.4 * radius + 4) * x, (1.4 * radius + 4) * y)
        ax.annotate(names[node], (x, y), offset, textcoords="offset points", color=INK, **style)


def _reach(names: list[str]) -> tuple[float, float]:
    """Half the width and height of the circle with the names around it."""
    margin = 0.12 + 0.03 * max(len(name) for name in labels(names))
    return 1 + min(margin, 0.5), 1 + (margin if len(names) > _MOST_LEVEL_NAMES else 0.28)


def _draw_legend(ax: Axes, graph: Graph, drawn: list[Arrow], colours: dict[int, Any]) -> None:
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
