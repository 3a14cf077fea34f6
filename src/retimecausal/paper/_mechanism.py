"""Choose between the linear and the nonlinear form of the algorithm, from observed cells alone."""

import numpy as np
from numpy.typing import NDArray
from scipy.stats import chi2

from retimecausal.data import TimeSeries

_LEVEL = 1e-3
_FEWEST_PAIRS = 30
# With non-Gaussian noise even a linear system has slightly curved pairs. So the curvature must
# also make up this share of the dependence.
_LEAST_SHARE = 0.02


def choose_mechanism(data: TimeSeries, max_lag: int) -> str:
    """``nonlinear`` if the lagged pairs that depend on each other do so along a curve.

    One mild curve is seldom significant when most cells are missing, so the evidence is pooled.
    """
    windows = data.windows(max_lag)
    evidence = [_evidence(windows[:, lag], windows[:, 0]) for lag in range(1, max_lag + 1)]
    dependence, curvature = np.concatenate(evidence, axis=1)
    related = chi2.sf(dependence, 3) < _LEVEL / max(len(dependence), 1)
    bend, freedom = curvature[related].sum(), 2 * related.sum()
    large = bend - freedom > _LEAST_SHARE * dependence[related].sum()
    return "nonlinear" if large and chi2.sf(bend, freedom) < _LEVEL else "linear"


def _evidence(causes: NDArray[np.float64], effects: NDArray[np.float64]) -> NDArray[np.float64]:
    """(2, pairs): likelihood-ratio statistics for a curve against no link, and against a line.

    The curve is a line plus one even and one odd bump. Each pair uses the rows that show both.
    """
    seen, y = (~np.isnan(effects)).astype(float), np.nan_to_num(effects)
    statistics = []
    for x in causes.T:
        bump = np.exp(-x * x / 2)
        basis = np.nan_to_num(np.column_stack([~np.isnan(x), x, bump, x * bump]))
        products = (basis[:, :, None] * basis[:, None, :]).reshape(len(x), -1)
        gram = (seen.T @ products).reshape(-1, 4, 4)
        counts = gram[:, 0, 0]
        # In the orthonormal basis, each term takes its square off the residual sum of squares.
        factor = np.linalg.cholesky(gram + 1e-6 * np.eye(4))
        terms = np.linalg.solve(factor, (y.T @ basis)[:, :, None])[:, :, 0]
        left = ((basis[:, 0] @ y**2)[:, None] - np.cumsum(terms**2, axis=1)).clip(1e-3)
        ratios = (counts - 4) * np.log(left[:, :2].T / left[:, 3])
        statistics.append(ratios[:, counts >= _FEWEST_PAIRS])
    return np.concatenate(statistics, axis=1)
