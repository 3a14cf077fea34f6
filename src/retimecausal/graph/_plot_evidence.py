"""A graph's evidence as heat maps: by pair, and by pair and lag."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from retimecausal.graph._axes import BLUE, FAINT, INK, MUTED, ORANGE, labels, name_ticks, prepare
from retimecausal.graph._graph import Graph
from retimecausal.graph._layout import lag_list

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_WRITTEN_VARIABLES = 60
_MOST_WRITTEN_LAGS = 13


def plot_matrix(graph: Graph, *, ax: Axes | None = None) -> Axes:
    """Draw every link in a grid, with causes as rows and effects as columns.

    A cell is darker for stronger evidence, and holds the pair's lags; with more than 15 variables,
    its strongest lag. Untestable pairs are grey.
    """
    d = graph.n_variables
    side = min(3.5 + 0.16 * d, 11)
    ax = prepare(ax, (side + 1, side), frame=False)
    linked = graph.summary()
    chosen = np.where(graph.adjacency, graph.scores, -np.inf)
    if graph.testable is not None:
        grey = np.where(graph.testable[..., None], (0, 0, 0, 0), (0.8, 0.82, 0.84, 1))
        ax.imshow(grey, interpolation="none")
    best = np.where(linked, chosen.max(axis=2), np.nan)
    dark = _heat_map(ax, best, np.eye(d, dtype=bool), palest="#c3ddf0")
    if graph.has_lags and d <= _MOST_WRITTEN_VARIABLES:
        for i, j in np.argwhere(linked):
            text = lag_list(np.flatnonzero(graph.adjacency[i, j]))
            fits = d <= 15 and len(text) <= 5
            size = 9 if d <= 25 else 7.5
            _write(ax, i, j, text if fits else str(chosen[i, j].argmax()), dark[i, j], size)
    if d <= _MOST_WRITTEN_VARIABLES:
        _rule(ax, d, d, FAINT, 0.6)
    ticks, names = name_ticks(graph.names)
    ax.set_xticks(ticks, names, rotation=90 if max(map(len, names)) * d > 30 else 0)
    ax.set_yticks(ticks, names)
    ax.set_xlabel("effect", size=9)
    ax.set_ylabel("cause", size=9)
    ax.set_aspect("equal")
    return ax


def plot_evidence(graph: Graph, *, max_pairs: int = 25, ax: Axes | None = None) -> Axes:
    """Draw the score at each lag for the strongest pairs, with the chosen links outlined.

    Linked pairs come first, then the nearest misses, then each variable with its own past.
    """
    from matplotlib.patches import Rectangle

    causes, effects = _strongest_pairs(graph, max_pairs)
    ax = prepare(ax, (7, 1.2 + 0.27 * len(causes)), frame=False)
    lags = np.arange(_first_lag(graph), graph.adjacency.shape[2])
    scores = graph.scores[causes, effects][:, lags]
    if graph.has_lags and lags[0] == 0:
        scores[causes == effects, 0] = np.nan
    if not len(scores):
        ax.text(0.5, 0.5, "no pair can be tested", ha="center", color=MUTED)
        ax.set_axis_off()
        return ax
    # Without a link between variables to set the scale, mere noise would come out dark.
    any_link = graph.summary()[causes, effects][causes != effects].any()
    dark = _heat_map(ax, scores, (causes == effects) & any_link, palest="#f4f8fb")
    _rule(ax, len(causes), len(lags), "white", 1.5)
    for row, column in np.argwhere(graph.adjacency[causes, effects][:, lags]):
        # Inside its cell, or four neighbours would seem to outline the one between them.
        corner = (column - 0.44, row - 0.39)
        ax.add_artist(Rectangle(corner, 0.88, 0.78, fill=False, ec=ORANGE, lw=1.8, zorder=3))
    if len(lags) <= _MOST_WRITTEN_LAGS:
        for row, column in np.argwhere(~np.isnan(scores)):
            _write(ax, row, column, _figure(scores[row, column]), dark[row, column], 8.5)
    names = labels(graph.names)
    pairs = [f"{names[i]} → {names[j]}" for i, j in zip(causes, effects, strict=True)]
    ax.set_yticks(range(len(pairs)), pairs)
    ticks = range(0, len(lags), -(-len(lags) // 25))
    ax.set_xticks(ticks, [str(lags[k]) if graph.has_lags else "any lag" for k in ticks])
    if graph.has_lags:
        ax.set_xlabel(f"lag, in steps of {graph.step}" if graph.step else "lag", size=9)
    return ax


def _strongest_pairs(graph: Graph, count: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    linked = graph.summary()
    shown = np.ones_like(linked) if graph.testable is None else graph.testable | linked
    causes, effects = np.nonzero(shown)
    order = np.lexsort((-graph.scores.max(axis=2)[shown], ~linked[shown], causes == effects))
    return causes[order[:count]], effects[order[:count]]


def _first_lag(graph: Graph) -> int:
    """1 for a method that did not look at lag 0, which its blank scores there show."""
    blank = np.ptp(graph.scores[:, :, 0]) == 0 and not graph.adjacency[:, :, 0].any()
    return int(blank and graph.adjacency.shape[2] > 1)


def _heat_map(
    ax: Axes, scores: NDArray[np.float64], own_past: NDArray[np.bool_], palest: str
) -> NDArray[np.bool_]:
    """Shade the cells that are not NaN, add the colour bar, and say which cells came out dark."""
    from matplotlib.colors import LinearSegmentedColormap, Normalize, SymLogNorm

    known = scores[~np.isnan(scores)]
    low, highest = known.min(initial=0.0), known.max(initial=0.0)
    # A variable's own past can outscore all else a thousandfold, so it does not set the scale.
    high = np.nanmax(scores[~own_past], initial=0.0) or highest
    high = high if high > low else low + 1
    # Scores such as -log10 p span orders of magnitude, and one link would take all the colour.
    norm = SymLogNorm(10, vmin=low, vmax=high) if high > 30 else Normalize(low, high)
    colours = LinearSegmentedColormap.from_list("evidence", [palest, "#5fa3d4", BLUE, "#08365c"])
    image = ax.imshow(scores, cmap=colours, norm=norm, aspect="auto", interpolation="none")
    if len(known):
        shape: dict[str, Any] = {"shrink": 0.7, "aspect": 25, "pad": 0.03, "format": "%g"}
        extend = "max" if highest > high else "neither"
        bar = ax.figure.colorbar(image, ax=ax, extend=extend, **shape)
        bar.set_label("score", size=9)
        bar.ax.tick_params(labelsize=8, color=MUTED)
        bar.ax.minorticks_off()
        bar.ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    return np.asarray(norm(np.nan_to_num(scores, nan=low)) > 0.44)


def _rule(ax: Axes, rows: int, columns: int, colour: str, width: float) -> None:
    style: dict[str, Any] = {"colors": colour, "linewidths": width, "clip_on": False}
    ax.hlines(np.arange(rows + 1) - 0.5, -0.5, columns - 0.5, **style)
    ax.vlines(np.arange(columns + 1) - 0.5, -0.5, rows - 0.5, **style)


def _write(ax: Axes, row: int, column: int, text: str, on_dark: bool, size: float) -> None:
    colour = "white" if on_dark else INK
    ax.text(column, row, text, ha="center", va="center", size=size, color=colour, in_layout=False)


def _figure(score: float) -> str:
    return f"{score:.0f}" if 10 <= abs(score) < 1e5 else f"{round(score, 3) + 0.0:.2g}"
