"""Tests of the residuals of one posterior draw, each for one thing that a model can leave out.

Under the model those residuals are independent noise, whatever the gaps. So the usual null
distributions hold, and nothing has to be simulated.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._fit.fitted import Fitted
from retimecausal.estimator._mstep.volatility import moving_sums
from retimecausal.estimator._parts.factor_analysis import loadings
from retimecausal.estimator._selection.evidence import chi2_neg_log_p, regularized
from retimecausal.estimator._types import Bools, Floats, Ints


class Result(NamedTuple):
    """−log p for each visible variable and for all together, and the period of a cycle."""

    each: Floats
    together: float
    period: float = np.nan


@dataclass(frozen=True, eq=False)
class ResidualTests:
    """Arrays are (rows, visible variable), and 0 in the rows that the model does not explain."""

    fitted: Fitted

    def season(self) -> Result:
        """A peak of the periodogram that stands out from its neighbours too."""
        # A cycle that does not divide the record would otherwise fall between two frequencies.
        n, d = self._scores.shape
        size = fft.next_fast_len(2 * n, real=True)
        power = np.abs(fft.rfft(self._scores, size, axis=0)) ** 2
        power /= np.square(self._scores).sum(axis=0) + 1e-300
        logs, widths = np.log(power + 1e-300), (4 * k + 1 for k in tuning.SPECTRUM_NEIGHBOURS)
        means = [ndimage.uniform_filter1d(logs, width, axis=0) for width in widths]
        around = np.maximum(np.exp(np.max(means, axis=0) + np.euler_gamma), 1.0)
        first = int(tuning.FEWEST_CYCLES * size / n)
        power = (power / around)[first:-1]
        if not len(power):
            return Result(np.zeros(d), 0.0)
        peak, search = int(power.sum(axis=1).argmax()), np.log(len(power))
        together = _neg_log_p(2 * power[peak].sum(), 2 * d) - search
        if power.max() - search - np.log(d) > together:
            peak = int(power.max(axis=1).argmax())
        period = size / (first + peak)
        is_whole = abs(period - round(period)) < period**2 / size  # as far as the record can tell
        return Result(power.max(axis=0) - search, together, round(period) if is_whole else period)

    def baseline(self) -> Result:
        """A level that differs between stretches of the record.

        Lags take up much of a drift, so it is tested beside them: they could then give it back.
        """
        fitted, rows = self.fitted, self.fitted.problem.rows
        count = min(tuning.CHECK_STRETCHES, len(rows) // tuning.LONG_SERIES)
        chi_square = np.zeros(self._scores.shape[1])
        if count < 2:
            return Result(chi_square, 0.0)
        starts = np.arange(count) * len(rows) // count
        sizes = np.diff(starts, append=len(rows))
        for i in range(len(chi_square)):
            design, scores = fitted.design(i, fitted.states), self._normal[rows, i]
            inverse = np.linalg.inv(regularized(design @ design.T))
            left = scores - inverse @ (design @ scores) @ design
            sums, cross = np.add.reduceat(left, starts), np.add.reduceat(design, starts, axis=1)
            information = np.diag(sizes * (1 + 1e-6)) - cross.T @ inverse @ cross
            chi_square[i] = sums @ np.linalg.solve(information, sums) / (left.var() + 1e-300)
        return _from_sums(chi_square, np.full(len(chi_square), count - 1))

    def memory(self) -> Result:
        """Residuals that their own past predicts: Box and Pierce's portmanteau test."""
        lags = range(1, tuning.CHECK_OWN_LAGS + 1)
        z = np.array([_paired(self._scores, self._earlier(self._scores, lag)) for lag in lags])
        return _from_sums(np.square(z).sum(axis=0), np.count_nonzero(z, axis=0))

    def shared(self) -> Result:
        """Residuals of different variables that move together within a step."""
        z = _cross(self._scores, self._scores)
        np.fill_diagonal(z, 0.0)
        squares, counts = np.square(z).sum(axis=1), np.count_nonzero(z, axis=1)
        together = _neg_log_p(squares.sum() / 2, counts.sum() // 2)
        return Result(chi2_neg_log_p(squares, counts), together)

    def mimicked_driver(self) -> Ints:
        """The variables of a web of lag-0 links that one common factor would nearly replace.

        Such links leave no trace in the residuals, so this looks at what they took from them.
        """
        model, d = self.fitted.model, self.fitted.problem.n_visible
        links = model.within_step[:d, :d]
        # Fewer links than variables can be a tree, which is simpler than a factor.
        if links.sum() < d or d <= tuning.VARIABLES_PER_DRIVER:
            return np.zeros(0, dtype=np.int64)
        noise = self.fitted.residuals[:, :d] * np.sqrt(model.variance[:d])
        correlation = np.corrcoef(np.linalg.solve(np.eye(d) - model.weights[:d, :d], noise.T))
        correlation = regularized(correlation)
        factor = loadings(correlation, 1)[:, 0]
        implied = np.outer(factor, factor) + np.diag(np.maximum(1 - factor**2, 1e-6))
        explained = np.linalg.slogdet(implied)[1] / np.linalg.slogdet(correlation)[1]
        order = np.argsort(-np.abs(factor), kind="stable")
        return order[(links | links.T)[order].any(axis=1) & (explained > tuning.CHECK_FACTOR_SHARE)]

    def volatility(self) -> Result:
        """Large residuals that follow large ones, in one variable or across them."""
        sizes = self._weighted(np.abs(self._normal)) * self._continuous
        pooled = np.column_stack([sizes, sizes.sum(axis=1)])
        ones, half_life = np.ones(pooled.shape), tuning.CHECK_VOLATILITY_HALF_LIFE
        around = moving_sums(pooled, ones, half_life, self.fitted.problem)[0]
        # Each pair of rows is in the sum twice.
        z = _paired(pooled, around) / np.sqrt(2)
        # A sum of products of neighbours is skewed, like a χ² with this many degrees of freedom.
        dof = max(round(len(sizes) / half_life / tuning.CHECK_VOLATILITY_SKEW), 1)
        neg_log_p = chi2_neg_log_p(dof + z * np.sqrt(2 * dof), np.full(len(z), dof))
        return Result(neg_log_p[:-1], float(neg_log_p[-1]))

    def curvature(self) -> Result:
        """Residuals that depend on how far some variable was from its middle."""
        states = self.fitted.states[:, : self.fitted.problem.n_visible]
        distance = np.abs(states - states.mean(axis=0))
        distance = self._weighted(np.minimum(distance, tuning.RESIDUAL_CLIP * states.std(axis=0)))
        lags = range(1, min(self.fitted.problem.max_lag, tuning.CHECK_CURVE_LAGS) + 1)
        scores = self._weighted(self._influence) * self._continuous
        z = np.hstack([_cross(scores, self._earlier(distance, lag)) for lag in lags])
        best = chi2_neg_log_p(np.square(z).max(axis=1), np.ones(len(z), dtype=np.int64))
        return Result(best - np.log(z.shape[1]), 0.0)

    @cached_property
    def _influence(self) -> Floats:
        """The residuals as the fit weighs them, which leaves them orthogonal to its features."""
        problem, noise = self.fitted.problem, self.fitted.model.noise
        influence, residuals = np.zeros(problem.values.shape), self.fitted.residuals
        influence[problem.rows] = residuals * noise.precision(np.ones(1), residuals**2)
        return influence[:, : problem.n_visible]

    @cached_property
    def _normal(self) -> Floats:
        """The residuals, with tails like a Gaussian's, so that no few rows decide a test."""
        problem, dof = self.fitted.problem, self.fitted.model.noise.dof
        normal, residuals = np.zeros(problem.values.shape), self.fitted.residuals
        # Wallace's approximation of the normal score of a Student-t.
        nu = np.minimum(dof, 1e6)
        scores = np.sign(residuals) * np.sqrt(nu * np.log1p(residuals**2 / nu))
        normal[problem.rows] = np.clip(scores, -tuning.RESIDUAL_CLIP, tuning.RESIDUAL_CLIP)
        return normal[:, : problem.n_visible]

    @cached_property
    def _scores(self) -> Floats:
        return self._weighted(self._normal)

    @cached_property
    def _continuous(self) -> Bools:
        """The variance of a count follows its mean, and its tests allow for that."""
        return ~self.fitted.problem.is_discrete[: self.fitted.problem.n_visible]

    @cached_property
    def _weights(self) -> Floats:
        """A cell that was drawn obeys the model, and mostly dilutes what the readings show."""
        problem = self.fitted.problem
        weights = np.where(problem.missing[:, : problem.n_visible], tuning.CHECK_DRAWN_WEIGHT, 1.0)
        return weights * (problem.positions >= problem.max_lag)[:, None]

    def _weighted(self, values: Floats) -> Floats:
        weights = self._weights
        return (values - (values * weights).sum(axis=0) / weights.sum(axis=0)) * weights

    def _earlier(self, values: Floats, lag: int) -> Floats:
        return np.roll(values, lag, axis=0) * (self.fitted.problem.positions >= lag)[:, None]


def _paired(first: Floats, second: Floats) -> Floats:
    """The z of the sum of the products of each column of ``first`` with its own of ``second``."""
    a, b = np.square(first), np.square(second)
    return _z((first * second).sum(axis=0), (a * b).sum(axis=0), a.mean(axis=0) * b.sum(axis=0))


def _cross(first: Floats, second: Floats) -> Floats:
    """Likewise for every pair of columns."""
    a, b = np.square(first), np.square(second)
    return _z(first.T @ second, a.T @ b, np.outer(a.mean(axis=0), b.sum(axis=0)))


def _z(total: Floats, squares: Floats, if_independent: Floats) -> Floats:
    """The products' own squares allow for a moving variance, but not for rare events."""
    return np.asarray(total / np.sqrt(np.maximum(squares, if_independent) + 1e-300))


def _from_sums(chi_square: Floats, dof: Ints) -> Result:
    return Result(chi2_neg_log_p(chi_square, dof), _neg_log_p(chi_square.sum(), dof.sum()))


def _neg_log_p(chi_square: float, dof: int) -> float:
    return float(chi2_neg_log_p(np.array(chi_square), np.array(dof)))
