"""Small line charts as inline SVG. A report has hundreds, so each must be quick and light."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from retimecausal.report._discovery.numbers import number

Floats = NDArray[np.float64]

# The coordinates of a chart, which the page stretches to fit.
WIDTH, HEIGHT = 1000, 100
_MOST_POINTS = 300


@dataclass(frozen=True)
class Chart:
    """SVG paths, and the values at the top and the bottom.

    Attributes:
        zero: The height of 0, if it is in view.
    """

    title: str
    line: str
    band: str
    zero: int | None
    top: str
    bottom: str


def chart(title: str, values: Floats, band: Floats | None = None, span: float = 0.0) -> Chart:
    """``band`` is (2, point). The axis covers at least ``span``, so that charts compare."""
    everything = values if band is None else np.append(band, [0.0, *values])
    known = everything[np.isfinite(everything)]
    low, high = (known.min(), known.max()) if len(known) else (0.0, 0.0)
    margin = max(span - (high - low), 0.0) / 2 or (0.5 if high == low else 0.0)
    low, high = low - margin, high + margin

    def height(value: Floats) -> Floats:
        return HEIGHT * (high - value) / (high - low)

    x, outline = np.linspace(0, WIDTH, len(values)), ""
    if band is not None:
        outline = _path(np.append(x, x[::-1]), height(np.append(band[0], band[1, ::-1])))
    zero = round(float(height(np.zeros(())))) if low <= 0 <= high else None
    digits = max(3, 2 + int(np.log10(max(abs(low), abs(high)) / (high - low))))
    ends = number(high, digits), number(low, digits)
    return Chart(title, _path(*_thinned(x, height(values))), outline, zero, *ends)


def _thinned(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The extremes of each short stretch, so that no spike is lost."""
    if len(x) <= 2 * _MOST_POINTS:
        return x, y
    starts = np.arange(_MOST_POINTS) * len(x) // _MOST_POINTS
    extremes = np.column_stack([np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)])
    return x[starts].repeat(2), extremes.ravel()


def _path(x: Floats, y: Floats) -> str:
    """The line breaks at gaps. A lone point shows as a dot."""
    known = np.flatnonzero(np.isfinite(y))
    starts = (np.diff(known, prepend=-2) > 1).tolist()
    points = (f"{a:.0f},{b:.0f}" for a, b in zip(x[known].tolist(), y[known].tolist(), strict=True))
    return "".join(f"M{p} {p}" if new else f" {p}" for p, new in zip(points, starts, strict=True))
