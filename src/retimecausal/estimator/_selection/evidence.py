"""Tests of the terms of one equation, on the observed data.

With gradient U and information J = SᵀS at the parameters θ, the log-likelihood nearby is that of a
regression with Gram matrix J and cross-products U + Jθ. What a column adds to that regression is a
score test if the column is absent, and a Wald test if it is present. So one formula serves for any
set of parents that the search cares to try.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from retimecausal.estimator._model.columns import CURVED, FIRST_WEIGHT, Columns
from retimecausal.estimator._selection import kernels
from retimecausal.estimator._types import Bools, Floats, Ints, Singles

_RIDGE = 1e-12
# A smaller inverse is as quickly computed anew, and one with a larger inflation loses its digits.
_FEW_COLUMNS, _MOST_INFLATION = 24, 1e7


class _Regression(NamedTuple):
    """The active columns, each column's place among them or -1, their rows of J, its inverse."""

    active: Ints
    places: Ints
    rows: Floats
    inverse: Floats


class Evidence:
    """What the data say about the terms of one equation.

    Args:
        gradient, sketch: From `Posterior.scores`.
        parameters, forms: The equation's rows of the model.
        size: From `Problem.sample_sizes`.
    """

    def __init__(
        self,
        columns: Columns,
        gradient: Floats,
        sketch: Singles,
        parameters: Floats,
        forms: Ints,
        size: float,
    ) -> None:
        self.columns, self.gradient, self.size, self.n_rows = columns, gradient, size, len(sketch)
        self._sketch = np.empty(sketch.shape[::-1])
        kernels.transpose(sketch, self._sketch)
        # Rows of J, each computed when its column is first active.
        self._slots, self._cross = np.full(len(gradient), -1), np.empty((0, len(gradient)))
        self._last: _Regression | None = None
        active = self.columns.active(forms)
        fitted = parameters[active[FIRST_WEIGHT:]] @ self._rows(active)[FIRST_WEIGHT:]
        self._rank_now = self._rank_left(active)
        self._cross_products = gradient + fitted / self._rank_now
        self._own = self._within(columns.of_term)

    def test(self, forms: Ints, terms: Ints | slice = slice(None)) -> tuple[Floats, Floats]:
        """For each term, given the others in ``forms``: −log p of the term, and of its curve.

        A term is tested as a line and as a curve, and Simes's rule combines the two, so that a
        straight link loses little for the curves that it might have been.
        """
        gains, dof = self._chi_squares(forms, self.columns.of_term[terms], self._own[terms])
        either, curve = np.empty((2, len(gains)))
        kernels.combine_tests(gains, dof, self.size, either, curve)
        return either, curve

    def pooled(self, forms: Ints, terms: Ints) -> tuple[Floats, Ints]:
        """The joint χ², and its degrees of freedom, of each row of ``terms``; -1 is no term."""
        groups = self.columns.of_term[terms]
        groups[terms < 0] = -1
        groups[:, :, 1:][forms[terms] != CURVED] = -1
        groups = -np.sort(-groups.reshape(len(terms), -1), axis=1)
        groups = groups[:, : max(1, (groups >= 0).sum(axis=1).max())].copy()
        gains, dof = self._chi_squares(forms, groups, self._within(groups))
        return gains.sum(axis=1), dof.sum(axis=1)

    def information(self, columns: Ints) -> Floats:
        return self._rows(columns)[:, columns]

    def covariance(self, forms: Ints) -> Floats:
        """Of the estimates in the active columns."""
        return (
            np.linalg.inv(regularized(self.information(self.columns.active(forms))))
            * self._rank_now
        )

    def _chi_squares(self, forms: Ints, groups: Ints, own: Floats) -> tuple[Floats, Ints]:
        """What each column of a group adds, in turn, to the active columns outside the group."""
        active, places, cross, inverse = self._regress(forms)
        cross, estimates = cross[:, groups.ravel()].T.copy(), inverse @ self._cross_products[active]
        gains, dof = np.zeros(groups.shape), np.zeros(groups.shape, dtype=np.int64)
        regression = inverse, estimates, places, self._cross_products
        table = np.empty((groups.shape[1] + 1,) * 2)
        kernels.gains(regression, groups, (own, cross, cross @ inverse), table, gains, dof)
        return gains * self._rank_left(active), dof

    def _regress(self, forms: Ints) -> _Regression:
        """The search mostly asks for the same columns again, or for those less a few."""
        is_active, last = self.columns.is_active(forms), self._last
        active = is_active.nonzero()[0]
        if last is not None and np.array_equal(active, last.active):
            return last
        rows, places, inverse = self._rows(active), np.full(len(is_active), -1), None
        places[active] = np.arange(len(active))
        if last is not None and len(active) > _FEW_COLUMNS and (last.places[active] >= 0).all():
            inverse = _without(last, is_active[last.active])
        if inverse is None:
            inverse = np.asarray(np.linalg.inv(regularized(rows[:, active])), dtype=float)
        self._last = _Regression(active, places, rows, inverse)
        return self._last

    def _rank_left(self, active: Ints) -> float:
        """Each fitted column uses up a row of the sketch, as it would a degree of freedom."""
        return max(0.1, 1 - len(active) / self.n_rows)

    def _rows(self, columns: Ints) -> Floats:
        if len(new := columns[self._slots[columns] < 0]):
            self._slots[new] = len(self._cross) + np.arange(len(new))
            self._cross = np.vstack([self._cross, self._sketch[new] @ self._sketch.T])
        return self._cross[self._slots[columns]]

    def _within(self, groups: Ints) -> Floats:
        """(group, column, column): the lower triangle of SᵀS within each group."""
        own = np.zeros((*groups.shape, groups.shape[1]))
        kernels.within_groups(self._sketch, groups, own)
        return own


def _without(regression: _Regression, kept: Bools) -> Floats | None:
    """The inverse for some of its columns, unless the others were nearly collinear with them."""
    inverse, gone = regression.inverse, np.flatnonzero(~kept)
    if (
        inverse[gone, gone] * regression.rows[gone, regression.active[gone]]
    ).max() > _MOST_INFLATION:
        return None
    cross = inverse[gone]
    return (inverse - cross.T @ np.linalg.solve(cross[:, gone], cross))[kept][:, kept].copy()


def chi2_neg_log_p(chi_square: Floats, dof: Ints) -> Floats:
    """−log p of a χ² statistic, which stays finite where p itself is too small for a float."""
    half, shape = np.maximum(chi_square, 1e-300) / 2, np.maximum(dof, 1) / 2
    p = special.gammaincc(shape, half)
    tail = half - (shape - 1) * np.log(half) + special.gammaln(shape)
    return np.where(p > 1e-290, -np.log(np.maximum(p, 1e-290)), tail) + 0.0


def regularized(matrix: Floats) -> Floats:
    """A positive semi-definite matrix made invertible, whatever the scales of its columns."""
    diagonal, matrix = matrix.diagonal(), matrix.copy()
    matrix.ravel()[:: len(matrix) + 1] += np.where(diagonal > 0, _RIDGE * diagonal, 1.0)
    return matrix
