"""Sparse regression on random Fourier features, and the way back to the inputs (Section 4.2)."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator

from retimecausal._errors import InputError, unknown
from retimecausal.paper._lasso import Array, lasso

BACK_PROJECTIONS = ("mean-jacobian", "rms-jacobian", "frequencies")

# Features are made for this many rows at a time, so that memory does not grow with the length.
_BLOCK = 4096


class KernelRegression(BaseEstimator):
    """The model ``y = c + Σ_τ φ(x_{t−τ}) W_high[τ]``, with an L1 penalty on ``W_high``.

    ``φ(x) = √(2/p) cos(xΩ + b)`` approximates a Gaussian kernel, so inputs should be standardised.
    Fitting again to inputs and targets of the same width keeps the features, and starts from the
    last coefficients.

    Args:
        n_features: p, the number of features for each lag.
        bandwidth: σ² of the kernel. By default 10, or d / 2 above 20 variables.
        penalty: λ, beside half the mean squared error.
        back_projection: ``mean-jacobian``, the fitted function's mean slope; ``rms-jacobian``,
            the root mean square of that slope, which also sees even functions; or
            ``frequencies``, which takes Φ = √(2/p) Ω.
        n_steps: The most steps of the lasso solver in one fit.
        random_state: Seeds the features.

    Attributes:
        coef_: [lag - 1, feature, target], ``W_high``.
        intercept_: One for each target.
        influence_: [lag - 1, input, target], ``coef_`` projected back to the inputs.
    """

    def __init__(
        self,
        *,
        n_features: int = 400,
        bandwidth: float | None = None,
        penalty: float = 1e-4,
        back_projection: str = "mean-jacobian",
        n_steps: int = 100,
        random_state: Any = None,
    ) -> None:
        self.n_features = n_features
        self.bandwidth = bandwidth
        self.penalty = penalty
        self.back_projection = back_projection
        self.n_steps = n_steps
        self.random_state = random_state

    def fit(self, past: ArrayLike, targets: ArrayLike) -> Self:
        """Regress (rows, targets) on ``past``, which is [row, lag - 1, input]. Neither has gaps."""
        if self.back_projection not in BACK_PROJECTIONS:
            raise InputError(unknown("back_projection", self.back_projection, BACK_PROJECTIONS))
        x, y = np.asarray(past, dtype=np.float32), np.asarray(targets, dtype=np.float32)
        if x.ndim != 3 or y.ndim != 2 or len(x) != len(y) or not x.size:
            raise InputError(
                f"expected shapes (rows, lags, inputs) and (rows, targets), not {x.shape} and "
                f"{y.shape}"
            )
        if not (np.isfinite(x).all() and np.isfinite(y).all()):
            raise InputError("the kernel regression takes finite values only; fill the gaps first")

        start = self._starting_point(x.shape[1], x.shape[2], y.shape[1])
        gram, cross, means = self._moments(x, y - y.mean(axis=0))
        flat = lasso(gram, cross, self.penalty, start, self.n_steps)
        self.coef_ = flat.reshape(x.shape[1], self.n_features, -1)
        self.intercept_ = y.mean(axis=0) - means @ flat
        self.influence_ = self._project_back(x).astype(np.float64)
        return self

    def predict(self, past: ArrayLike) -> NDArray[np.float64]:
        """(rows, targets)."""
        flat = self.coef_.reshape(-1, self.coef_.shape[2])
        blocks = self._features(np.asarray(past, dtype=np.float32))
        return np.vstack([features @ flat for _, features in blocks], dtype=float) + self.intercept_

    def _starting_point(self, lags: int, d: int, targets: int) -> Array | None:
        """The last coefficients if they answer the same problem; else draw new features."""
        problem = (lags, d, targets, self.n_features, self.bandwidth, self.random_state)
        if getattr(self, "_problem", None) == problem:
            return self.coef_.reshape(-1, targets)
        self._problem = problem
        rng = np.random.default_rng(self.random_state)
        # Distances grow with d, and a fixed bandwidth would turn the features into noise.
        spread = (self.bandwidth or max(10.0, d / 2)) ** -0.5
        self._frequencies = rng.normal(0, spread, (d, self.n_features)).astype(np.float32)
        self._phases = rng.uniform(0, 2 * np.pi, self.n_features).astype(np.float32)
        self._amplitude = (2 / self.n_features) ** 0.5
        return None

    def _angles(self, x: Array) -> Iterator[tuple[slice, Array]]:
        """``xΩ + b`` as [row, lag - 1, feature], for one block of rows after another."""
        for first in range(0, len(x), _BLOCK):
            rows = slice(first, first + _BLOCK)
            yield rows, np.tensordot(x[rows], self._frequencies, 1) + self._phases

    def _features(self, x: Array) -> Iterator[tuple[slice, Array]]:
        for rows, angles in self._angles(x):
            yield rows, self._amplitude * np.cos(angles).reshape(len(angles), -1)

    def _moments(self, x: Array, centred: Array) -> tuple[Array, Array, Array]:
        """The features' covariance, their covariance with the targets, and their means."""
        width = x.shape[1] * self.n_features
        gram = np.zeros((width, width), dtype=np.float32)
        cross = np.zeros((width, centred.shape[1]), dtype=np.float32)
        means = np.zeros(width, dtype=np.float32)
        for rows, features in self._features(x):
            gram += features.T @ features
            cross += features.T @ centred[rows]
            means += features.sum(axis=0) / len(x)
        return gram / len(x) - np.outer(means, means), cross / len(x), means

    def _project_back(self, x: Array) -> Array:
        """``∂y/∂x_j = −√(2/p) Σ_r sin(angle_r) Ω[j, r] W_high[r]``, summarised over the rows."""
        scaled = self._amplitude * self._frequencies
        if self.back_projection == "frequencies":
            return scaled @ self.coef_
        sines = (np.sin(angles) for _, angles in self._angles(x))
        if self.back_projection == "mean-jacobian":
            mean_sine = np.sum([block.sum(axis=0) for block in sines], axis=0) / len(x)
            return -scaled @ (mean_sine[:, :, None] * self.coef_)
        products = sum(block.transpose(1, 2, 0) @ block.transpose(1, 0, 2) for block in sines)
        terms = (row[:, None] * self.coef_ for row in scaled)
        squares = np.stack([(term * (products @ term)).sum(axis=1) for term in terms], axis=1)
        return np.sqrt(squares.clip(0) / len(x))
