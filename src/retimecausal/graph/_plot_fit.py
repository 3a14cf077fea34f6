"""What a fit learned besides its graph: the shapes of links, and its own progress."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from retimecausal._errors import InputError, unknown
from retimecausal.graph._axes import BLUE, FAINT, label, prepare
from retimecausal.graph._curve import Curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_curve(curve: Curve, *, ax: Axes | None = None) -> Axes:
    """Draw what a cause adds to its effect, with a band of two standard errors where known."""
    ax = prepare(ax, (4, 3))
    ax.axhline(0, color=FAINT, linewidth=1, zorder=0)
    if curve.standard_error is not None:
        margin = 2 * curve.standard_error
        ax.fill_between(curve.x, curve.y - margin, curve.y + margin, color=BLUE, alpha=0.2, lw=0)
    ax.plot(curve.x, curve.y, color=BLUE, linewidth=1.8)
    ax.set_xlabel(f"{label(curve.cause)} at lag {curve.lag}", size=9)
    ax.set_ylabel(f"adds to {label(curve.effect)}", size=9)
    ax.locator_params(nbins=5)
    return ax


def plot_trace(trace: Mapping[str, Sequence[float]], name: str, *, ax: Axes | None = None) -> Axes:
    """Draw the quantity ``name`` of a fit's convergence trace against the iteration."""
    if name not in trace:
        raise InputError(unknown("quantity", name, trace))
    ax = prepare(ax, (4, 2.6))
    values = np.asarray(trace[name], dtype=float)
    marker = "o" if len(values) <= 40 else ""
    ax.plot(np.arange(1, len(values) + 1), values, color=BLUE, marker=marker, markersize=3.5)
    ax.locator_params(axis="x", integer=True, nbins=6, min_n_ticks=1)
    known = values[np.isfinite(values)]
    if len(known) and 0 < 100 * known.min() < known.max():
        ax.set_yscale("log")
        ax.minorticks_off()
    else:
        ax.locator_params(axis="y", integer=bool((known % 1 == 0).all()), nbins=5, min_n_ticks=1)
    ax.set_xlabel("iteration", size=9)
    ax.set_ylabel(label(name), size=9)
    return ax
