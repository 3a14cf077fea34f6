"""What the plots share: colours, axes, and labels made from users' names."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK, MUTED, FAINT = "#1f2933", "#66727f", "#dde2e7"
BLUE, ORANGE = "#0b6bb0", "#d55e00"

_LONGEST_LABEL = 24


def prepare(ax: Axes | None, size: tuple[float, float], frame: bool = True) -> Axes:
    """Style ``ax``, or else the axes of a new pyplot figure of ``size`` inches."""
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=size, layout="constrained")
    ax.spines[:].set_color(MUTED)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_visible(frame)
    ax.tick_params(color=MUTED, labelcolor=INK, labelsize=9)
    return ax


def label(name: str) -> str:
    """A name as one short line that matplotlib does not read as mathematics."""
    text = "".join(letter if letter.isprintable() else " " for letter in name)
    if len(text) > _LONGEST_LABEL:
        half = _LONGEST_LABEL // 2
        text = f"{text[:half]}…{text[1 - half :]}"
    return text.replace("$", r"\$")


def labels(names: Sequence[str]) -> list[str]:
    """The `label` of each name, numbered where shortening made two alike."""
    short = [label(name) for name in names]
    counts = Counter(short)
    return [f"{text} #{j + 1}" if counts[text] > 1 else text for j, text in enumerate(short)]


def name_ticks(names: Sequence[str], most: int = 60) -> tuple[range, list[str]]:
    """Positions and labels for an axis of variables, thinned so that they do not collide."""
    stride = -(-len(names) // most)
    return range(0, len(names), stride), labels(names)[::stride]
