"""DYNOTEARS' optimisation: a penalised regression whose lag-0 weights must form no cycle."""

import warnings

import numpy as np
from scipy.linalg import expm
from scipy.optimize import Bounds, minimize
from scipy.sparse.csgraph import connected_components

from retimecausal import DataWarning
from retimecausal_adapters._regression import Flags, Floats

_LARGEST_RHO = 1e20


def solve(design: Floats, penalties: Floats, free: Flags, rounds: int, tolerance: float) -> Floats:
    """Minimise ``‖X − design·B‖² / 2n + Σ penalties·|B|`` subject to ``h(W) = 0``.

    Args:
        design: (n, m), whose first d columns are X.
        penalties: (m, d), the L1 weight of each coefficient.
        free: (m, d), false for the coefficients held at zero.
        rounds: The most updates of the augmented Lagrangian's multiplier.
        tolerance: The value of ``h`` that counts as acyclic.

    Returns:
        B, (m, d), whose first d rows are W.
    """
    gram = design.T @ design / len(design)
    d = free.shape[1]
    identity = np.eye(*free.shape)
    # Each weight is the difference of two non-negative parts, so that its L1 term is linear.
    bounds = Bounds(0.0, np.tile(np.where(free, np.inf, 0.0).ravel(), 2))
    l1 = np.tile(penalties.ravel(), 2)

    def weights_of(parts: Floats) -> Floats:
        return np.subtract(*parts.reshape(2, *free.shape))

    def lagrangian(parts: Floats, rho: float, multiplier: float) -> tuple[float, Floats]:
        weights = weights_of(parts)
        slope = gram @ (weights - identity)
        loss = np.sum((weights - identity) * slope) / 2
        h, h_slope = _cyclicity(weights[:d])
        slope[:d] += (multiplier + rho * h) * h_slope
        value = loss + multiplier * h + rho * h * h / 2 + l1 @ parts
        return float(value), l1 + np.concatenate([slope.ravel(), -slope.ravel()])

    parts, rho, multiplier, last_h = np.zeros(2 * free.size), 1.0, 0.0, np.inf
    for _ in range(rounds):
        while True:
            trial = minimize(
                lagrangian, parts, (rho, multiplier), method="L-BFGS-B", jac=True, bounds=bounds
            ).x
            h, _ = _cyclicity(weights_of(trial)[:d])
            if h <= last_h / 4 or rho >= _LARGEST_RHO:
                break
            rho *= 10
        parts, last_h = trial, h
        multiplier += rho * h
        if h <= tolerance:
            break
    else:
        message = f"DYNOTEARS' lag-0 weights still form cycles after {rounds} rounds; raise rounds."
        warnings.warn(message, DataWarning, stacklevel=2)
    return weights_of(parts)


def without_cycles(links: Flags, weights: Floats) -> Flags:
    """Drop the weakest link that lies on a cycle, until none does. ``h ≈ 0`` leaves faint ones."""
    links = links.copy()
    while True:
        _, component = connected_components(links, connection="strong")
        cyclic = links & (component[:, None] == component)
        if not cyclic.any():
            return links
        links.flat[np.where(cyclic, np.abs(weights), np.inf).argmin()] = False


def _cyclicity(weights: Floats) -> tuple[float, Floats]:
    """``h(W) = tr exp(W∘W) − d``, which is zero just when W is acyclic, and its gradient."""
    walks = expm(weights * weights)
    return float(np.trace(walks)) - len(weights), 2 * walks.T * weights
