"""What a reader sees of the link, or the variable, that they choose."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from retimecausal.api import Discovery
from retimecausal.data import TimeSeries
from retimecausal.report._discovery.charts import chart
from retimecausal.report._discovery.numbers import number, percent
from retimecausal.report._discovery.sentences import Pair, moment

_MOST_LINKS, _MOST_VARIABLES = 24, 100
_STEPS_AFTER_THE_LINK = 10
# Enough rows to see one series follow another.
_CLOSE_UP_ROWS = 150


def link_panels(
    data: TimeSeries, discovery: Discovery, pairs: Sequence[Pair]
) -> list[dict[str, Any]]:
    """For each of the best pairs: its response over time, if there is a model, and its series."""
    panels = []
    for pair in pairs[:_MOST_LINKS]:
        values = data.values[:, [data.names.index(pair.cause), data.names.index(pair.effect)]]
        rows, names = _close_up(values), (pair.cause, pair.effect)
        response = _response(data, discovery, *names, pair.lag)
        if response is None and not pair.directed:  # The model holds it the other way round.
            response = _response(data, discovery, pair.effect, pair.cause, pair.lag)
        panels.append(
            {
                "pair": pair,
                "response": response,
                "series": [chart(n, v) for n, v in zip(names, values[rows].T, strict=True)],
                "ends": [moment(data, rows.start), moment(data, rows.stop - 1)],
            }
        )
    return panels


def variable_panels(data: TimeSeries, discovery: Discovery) -> list[dict[str, Any]]:
    """Each variable's readings and, on the same scale, their parts."""
    if not discovery.components and discovery.graph.grades is None:
        return []
    panels, ends = [], [moment(data, 0), moment(data, len(data.values) - 1)]
    for j in np.flatnonzero(data.observed.any(axis=0))[:_MOST_VARIABLES].tolist():
        readings = data.values[:, j]
        parts = {name: part[:, j] for name, part in discovery.components.items()}
        parts = {name: part for name, part in parts.items() if np.isfinite(part).all()}
        remainder = readings - sum(parts.values())
        span, charts = float(np.ptp(readings[data.observed[:, j]])), [chart("readings", readings)]
        parts = {name: part for name, part in parts.items() if np.ptp(part) > 1e-9 * span > 0}
        for name, part in (parts | {"remainder": remainder} if parts else {}).items():
            size = percent(float(np.nanstd(part) / np.nanstd(readings)))
            charts.append(chart(f"{name} ({size} of the readings’ spread)", part, span=span))
        panels.append({"name": data.names[j], "charts": charts, "ends": ends})
    return panels


def _response(
    data: TimeSeries, discovery: Discovery, cause: str, target: str, lag: int
) -> dict[str, Any] | None:
    """To a push of a usual size, since one unit may be far outside what a curve has seen."""
    if discovery.model is None:
        return None
    horizon = lag + _STEPS_AFTER_THE_LINK
    size = float(f"{np.nanstd(data.values[:, data.names.index(cause)]):.1g}")
    with warnings.catch_warnings(action="ignore"):  # Its notes say the same.
        frame = discovery.model.effect(cause, target, horizon, size=size)
    effect, band = frame["effect"].to_numpy(), frame[["lower", "upper"]].to_numpy().T
    if not effect.any():
        return None
    peak, step = int(np.abs(effect).argmax()), data.step if data.step and data.step.unit else None

    def delay(steps: int) -> str:
        return str(step * steps) if step else f"step {steps}"

    return {
        "chart": chart(f"change in {target}", effect, band),
        "ends": [delay(0), delay(horizon)],
        "cause": cause,
        "size": number(size),
        "peak": [number(value) for value in (effect[peak], *band[:, peak])],
        "peak_at": delay(peak),
        "notes": frame.attrs.get("notes", []),
    }


def _close_up(values: np.ndarray) -> slice:
    """The stretch in which both series are best observed and move most."""
    size = min(_CLOSE_UP_ROWS, len(values))
    changes = np.abs(np.nan_to_num(np.diff(values, axis=0, prepend=values[:1])))
    liveliness = np.isfinite(values) + np.sqrt(changes / (changes.mean(axis=0) + 1e-300))
    sums = np.pad(liveliness.cumsum(axis=0), ((1, 0), (0, 0)))
    first = int((sums[size:] - sums[:-size]).prod(axis=1).argmax())
    return slice(first, first + size)
