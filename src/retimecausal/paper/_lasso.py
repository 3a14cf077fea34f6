"""The lasso for many targets at once, from their shared Gram matrix."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]


def lasso(gram: Array, cross: Array, penalty: float, start: Array | None, steps: int) -> Array:
    """Minimise ``‖Y − XB‖² / 2n + penalty·‖B‖₁`` by accelerated proximal gradient (FISTA).

    Args:
        gram: (m, m), XᵀX / n of the centred columns.
        cross: (m, targets), XᵀY / n.
        penalty: λ.
        start: The solution of a similar problem, if there is one.
        steps: The most steps to take.
    """
    rate = 1 / _curvature(gram)
    current = np.zeros_like(cross) if start is None else start
    ahead = current
    for step in range(steps):
        moved = ahead - rate * (gram @ ahead - cross)
        previous, current = current, moved - moved.clip(-rate * penalty, rate * penalty)
        if np.abs(current - ahead).max() < 1e-7 * rate:
            break
        ahead = current + step / (step + 3) * (current - previous)
    return current


def _curvature(gram: Array) -> float:
    """A little more than the largest eigenvalue. A step longer than its inverse would diverge."""
    from scipy.sparse.linalg import eigsh

    if len(gram) <= 100 or not gram.any():
        largest = np.linalg.eigvalsh(gram)[-1]
    else:
        # Lanczos would otherwise start at random, and the result would vary between runs.
        (largest,) = eigsh(gram, 1, v0=gram.diagonal(), tol=1e-3, return_eigenvectors=False)
    return max(1.02 * float(largest), 1e-12)
