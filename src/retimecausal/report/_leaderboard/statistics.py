"""Intervals, the paired test, and the correction for making many such tests."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

ALPHA = 0.05


def margin(deviation: ArrayLike, count: ArrayLike) -> NDArray[np.float64]:
    """Half the width of Student's 95% interval for a mean of ``count`` values; NaN for one."""
    n = np.where(np.asarray(count) > 1, count, np.nan)
    return stats.t.ppf(1 - ALPHA / 2, n - 1) * np.asarray(deviation) / np.sqrt(n)


def signed_rank_p(differences: ArrayLike) -> float:
    """Wilcoxon's two-sided signed-rank test, without the zeros, and exact even with ties.

    Ties are the rule here, and with them SciPy either approximates or lists all 2ⁿ signs.
    """
    # Rounded, so that equal shares reached by different sums still tie.
    values = np.round(np.asarray(differences, dtype=float), 12)
    values = values[values != 0]
    ranks = np.rint(2 * stats.rankdata(np.abs(values))).astype(int)  # Doubled: ties give halves.
    chance = np.zeros(ranks.sum() + 1)
    chance[0] = 1.0
    for rank in ranks:
        chance = (chance + np.roll(chance, rank)) / 2
    smaller_sum = min(ranks[values > 0].sum(), ranks[values < 0].sum())
    return min(1.0, 2 * float(chance[: smaller_sum + 1].sum()))


def holm(p_values: ArrayLike) -> NDArray[np.float64]:
    """Holm's adjustment, which bounds the chance of any false claim among all the tests."""
    raw = np.asarray(p_values, dtype=float)
    order = np.argsort(raw)
    adjusted = np.empty_like(raw)
    adjusted[order] = np.maximum.accumulate(raw[order] * np.arange(len(raw), 0, -1))
    return np.minimum(adjusted, 1.0)


def datasets_needed(tests: int) -> int:
    """The fewest data sets on which winning them all, p = 2 / 2ⁿ, survives Holm's adjustment."""
    return math.ceil(math.log2(2 * max(tests, 1) / ALPHA))
