"""A cut through the scores of a method that ranks well and has no threshold to suit all data."""

import numpy as np
from numpy.typing import NDArray


def two_cluster_cut(pair_scores: NDArray[np.float64]) -> float:
    """The score that parts the pairs into a weak majority and a strong minority.

    It minimises the variance within the two groups times exp(H), where H is the entropy of their
    shares. The variance alone (Otsu's rule) would halve the weak pairs when few are strong.
    Self-links are left out, since they are often a third group, far above the rest.
    """
    ranked = np.sort(pair_scores[~np.eye(len(pair_scores), dtype=bool)])
    if len(ranked) < 2:
        return np.inf
    n_weak = np.arange(len(ranked) // 2, len(ranked))
    weak, strong = n_weak / len(ranked), 1 - n_weak / len(ranked)
    deficit = np.cumsum(ranked - ranked.mean())[n_weak - 1] / len(ranked)
    within = ranked.var() - deficit**2 / (weak * strong)
    first_strong = n_weak[np.argmin(within / (weak**weak * strong**strong))]
    return float(ranked[first_strong - 1 : first_strong + 1].mean())
