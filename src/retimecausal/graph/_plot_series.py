"""The data itself: where it is missing, and what was put there."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from retimecausal._errors import InputError, unknown
from retimecausal.data import TimeSeries, as_series
from retimecausal.graph._axes import FAINT, INK, MUTED, ORANGE, label, name_ticks, prepare

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_COLUMNS = 1000
_MOST_SEAMS = 50
_WINDOW = 160
# For ticks at years, months, days, hours, minutes and seconds.
_DATES: dict[str, Any] = {
    "formats": ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S.%f"],
    "zero_formats": ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"],
    "offset_formats": ["", "%Y", "%Y", "%d %b %Y", "%d %b %Y", "%d %b %Y %H:%M"],
}


def plot_missingness(data: Any, *, ax: Axes | None = None) -> Axes:
    """Draw a band for each variable, coloured where it is missing.

    Long data is drawn in up to 1,000 columns, each shaded by its share of missing rows.
    Dotted lines part the series.
    """
    from matplotlib.colors import LinearSegmentedColormap

    series = as_series(data)
    rows, d = series.values.shape
    ax = prepare(ax, (9, min(1.2 + 0.2 * d, 12)), frame=False)
    bounds = np.linspace(0, rows, min(rows, _MOST_COLUMNS) + 1).astype(int)
    missing = np.add.reduceat(~series.observed, bounds[:-1], dtype=np.int32)
    times = _time_axis(ax, series, slice(0, rows))
    half = (times[-1] - times[0]) / (rows - 1) / 2 if rows > 1 else 0.5
    image = ax.imshow(
        missing.T / np.diff(bounds),
        cmap=LinearSegmentedColormap.from_list("missing", ["#e9eef3", ORANGE]),
        vmin=0,
        vmax=1,
        extent=(times[0] - half, times[-1] + half, d - 0.5, -0.5),
        aspect="auto",
        interpolation="none",
    )
    if d <= 60:
        ax.hlines(np.arange(1, d) - 0.5, *image.get_extent()[:2], colors="white", linewidths=1.5)
    seams = np.flatnonzero(series.positions == 0)[1:]
    if len(seams) <= _MOST_SEAMS:
        ax.vlines(times[seams] - half, -0.5, d - 0.5, colors=INK, linewidths=0.9, linestyles=":")
    ax.set_yticks(*name_ticks(series.names))
    ax.tick_params(axis="y", length=0)
    return ax


def plot_imputation(
    data: Any,
    completed: Any,
    variable: str,
    *,
    uncertainty: ArrayLike | None = None,
    rows: slice | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw one variable's observed and filled values, with two standard deviations about these.

    By default ``rows`` is a stretch of 160 that shows both gaps and observations.
    """
    series, filled = as_series(data), as_series(completed).values
    if variable not in series.names:
        raise InputError(unknown("variable", variable, series.names))
    spread = np.zeros(filled.shape) if uncertainty is None else np.asarray(uncertainty, dtype=float)
    if not filled.shape == spread.shape == series.values.shape:
        raise InputError(f"completed and uncertainty need the data's shape, {series.values.shape}")
    column = series.names.index(variable)
    gaps = np.isnan(series.values[:, column])
    rows = rows or _telling_rows(gaps, series.lengths)
    gaps, values, margin = gaps[rows], filled[rows, column], 2 * spread[rows, column]
    if not len(values):
        raise InputError(f"{rows} holds none of the {len(filled)} rows")

    ax = prepare(ax, (9, 2.4))
    times = _time_axis(ax, series, rows)
    seams = np.flatnonzero(series.positions[rows][1:] == 0) + 1

    def parted(array: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.insert(array, seams, np.nan)

    if uncertainty is not None:
        low, high = parted(values - margin), parted(values + margin)
        ax.fill_between(parted(times), low, high, color=ORANGE, alpha=0.22, linewidth=0)
    ax.plot(parted(times), parted(values), color=MUTED, linewidth=0.7)
    ax.plot(times[~gaps], values[~gaps], ".", color=INK, markersize=3.5, label="observed")
    ax.plot(times[gaps], values[gaps], ".", color=ORANGE, markersize=4.5, label="filled")
    for seam in seams if len(seams) <= _MOST_SEAMS else ():
        ax.axvline(times[seam - 1 : seam + 1].mean(), color=FAINT, linewidth=0.8, zorder=0)
    title = label(variable)
    if getattr(series.index, "nlevels", 1) > 1 and not len(seams):
        title += f" (series {label(str(series.index[rows][0][0]))})"
    ax.set_title(title, loc="left", size=10, color=INK)
    ax.locator_params(axis="y", nbins=4)
    ax.margins(x=0.01)
    return ax


def _telling_rows(gaps: NDArray[np.bool_], lengths: Any) -> slice:
    """The window whose share of gaps is nearest a third; within one series, where one is long."""
    width = min(_WINDOW, len(gaps))
    total = np.r_[0, np.cumsum(gaps)]
    missing = total[width:] - total[:-width]
    merit = np.minimum(2 * missing, width - missing).astype(float)
    owner = np.repeat(np.arange(len(lengths)), lengths)
    merit[owner[width - 1 :] != owner[: len(merit)]] /= 4
    # Of a run of equally good windows take the middle one, which has its gaps off the edges.
    best = np.flatnonzero(merit == merit.max())
    run = np.split(best, np.flatnonzero(np.diff(best) > 1) + 1)[0]
    start = int(run[len(run) // 2])
    return slice(start, start + width)


def _time_axis(ax: Axes, series: TimeSeries, rows: slice) -> NDArray[np.float64]:
    """Label the x axis, and return where ``rows`` lie on it: at their times, within one series."""
    from matplotlib import dates

    numbers = np.arange(len(series.values), dtype=float)[rows]
    seams = np.count_nonzero(series.positions[rows][1:] == 0)
    index = None if series.index is None or seams else series.index[rows].get_level_values(-1)
    if index is not None and hasattr(index, "to_timestamp"):
        index = index.to_timestamp()
    if index is not None and index.dtype.kind == "M":
        locator = dates.AutoDateLocator(tz=index.tz, minticks=4, maxticks=9)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, index.tz, **_DATES))
        ax.xaxis.get_offset_text().set_fontsize(9)
        return np.asarray(dates.date2num((index.tz_convert(None) if index.tz else index).values))
    ax.ticklabel_format(axis="x", style="plain", useOffset=False)
    if index is not None and index.dtype.kind in "iuf":
        ax.set_xlabel(label(str(index.name or "time")), size=9)
        return np.asarray(index, dtype=float)
    ax.set_xlabel(f"row ({seams + 1:,} series, end to end)" if seams else "row", size=9)
    return numbers
