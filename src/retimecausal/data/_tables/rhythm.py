"""Whether a table's rows come at a steady pace, as readings do and events do not."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from retimecausal.data._tables.columns import Columns

_SAMPLE_ROWS = 5000
_TOLERANCE = 0.11  # of the usual gap; enough for February


@dataclass(frozen=True)
class Rhythm:
    """The ``times`` that the columns ``names`` tell."""

    columns: Columns
    names: tuple[str, ...]
    times: pd.Series

    def steadiness(self, within: Sequence[str] = ()) -> float:
        """The share of the gaps, within the groups of these labels, that are the usual one."""
        rows = self.times.iloc[:_SAMPLE_ROWS].dropna().index
        rows = self.times.index.get_indexer(rows)
        times, groups = self.times.iloc[rows], self.columns.groups(within)[rows]
        ticks = (times - times.min()).to_numpy().astype(float)
        order = np.lexsort((ticks, groups))
        gaps = np.diff(ticks[order])[np.diff(groups[order]) == 0]
        if not len(gaps := gaps[gaps > 0]):
            return 1.0
        return float(
            np.mean(np.abs(gaps / np.quantile(gaps, 0.4, method="lower") - 1) < _TOLERANCE)
        )

    def is_steady(self, within: Sequence[str] = ()) -> bool:
        return self.steadiness(within) > 0.4

    def interleaved(self, known: Sequence[str]) -> list[str]:
        """A label whose groups each keep a steady clock, while together they do not."""
        labels = list(filter(self.columns.is_label, self.columns.texts()))
        if not labels or self.steadiness(known) > 0.7:
            return []
        return [name for name in labels if self.steadiness([*known, name]) > 0.85][:1]
