"""Columns that are another one in other units."""

import numpy as np
from numpy.typing import NDArray

from retimecausal.data._correlation import correlations
from retimecausal.data._series import TimeSeries
from retimecausal.data._wording import listed

_ALIKE = 0.9999


def find_copies(data: TimeSeries, usable: NDArray[np.bool_]) -> list[str]:
    """Find the columns that are another one rescaled, and clear ``usable`` for the lesser."""
    alike, observed, warnings = np.abs(correlations(data.values, data.values)), data.observed, []
    for j in np.flatnonzero(usable)[1:]:
        i = int(np.argmax(alike[j, :j] * usable[:j]))
        if not usable[i] or alike[j, i] < _ALIKE:
            continue
        both = observed[:, i] & observed[:, j]
        # A shared trend makes levels alike; only a copy has the same changes too.
        first, second = np.diff(data.values[:, [i, j]][both], axis=0).T
        first, second = first / np.abs(first).max(), second / np.abs(second).max()
        if min(first.std(), second.std()) > 1e-9 and abs(np.corrcoef(first, second)[0, 1]) < _ALIKE:
            continue
        lesser, other = (i, j) if observed[:, i].sum() < observed[:, j].sum() else (j, i)
        if data.names[lesser] in data.kept:
            continue
        warning = f"{listed([data.names[i], data.names[j]])} cannot be told apart: one is a "
        warning += "duplicate of the other, up to its units."
        if both.sum() >= 0.5 * observed[:, lesser].sum():
            usable[lesser] = False
            warning += (
                f" {data.names[lesser]!r} is left out, and any link of {data.names[other]!r} "
                "may be its link."
            )
        warnings.append(warning)
    return warnings
