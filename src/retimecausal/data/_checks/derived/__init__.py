"""Columns that follow from others by a formula. Each hides true links, or makes false ones."""

import numpy as np
from numpy.typing import NDArray

from retimecausal.data._checks.derived.copies import find_copies
from retimecausal.data._checks.derived.evidence import Evidence
from retimecausal.data._checks.derived.lagged import find_lagged
from retimecausal.data._checks.derived.sums import find_shares, find_sums
from retimecausal.data._series import TimeSeries


def find_derived(data: TimeSeries, usable: NDArray[np.bool_]) -> list[str]:
    """Clear ``usable`` for the derived columns, and return a warning on each."""
    warnings = find_copies(data, usable)
    if usable.sum() < 2:
        return warnings
    with np.errstate(all="ignore"):
        evidence = Evidence(data, usable)
        for find in (find_lagged, find_sums, find_shares):
            warnings += find(evidence)
    return warnings
