"""Tests of the terms of one equation, on the observed data.

With gradient U and information J = SᵀS at the parameters θ, the log-likelihood nearby is that of a
regression with Gram matrix J and cross-products U + Jθ. What a column adds to that regression is a
score test if the column is absent, and a Wald test if it is present. So one formula serves for any
set of parents that the search cares to try.
"""

from functools import cached_property

import numpy as np
from scipy import special

from retimecausal.estimator._model.columns import CURVED, FIRST_WEIGHT, Columns
from retimecausal.estimator._types import Floats, Ints, kernel

_RIDGE = 1e-12
_COLLINEAR = 1e-10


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
        sketch: Floats,
        parameters: Floats,
        forms: Ints,
        size: float,
    ) -> None:
        self.columns, self.gradient, self.sketch, self.size = columns, gradient, sketch, size
        # Rows of J, each computed when its column is first active.
        self._slots, self._cross = np.full(len(gradient), -1), np.empty((0, len(gradient)))
        active = self.columns.active(forms)
        fitted = parameters[active[FIRST_WEIGHT:]] @ self._rows(active)[FIRST_WEIGHT:]
        self._rank_now = self._rank_left(active)
        self._cross_products = gradient + fitted / self._rank_now

    def test(self, forms: Ints, terms: Ints | slice = slice(None)) -> tuple[Floats, Floats]:
        """For each term, given the others in ``forms``: −log p of the term, and of its curve.

        A term is tested as a line and as a curve, and Simes's rule combines the two, so that a
        straight link loses little for the curves that it might have been.
        """
        gains, dof = self._chi_squares(forms, self.columns.of_term[terms], self._own[terms])
        line = self._neg_log_p(gains[:, :1], dof[:, :1])
        if gains.shape[1] == 1:
            return line, np.zeros_like(line)
        whole = self._neg_log_p(gains, dof)
        either = np.maximum(np.maximum(line, whole) - np.log(2), np.minimum(line, whole))
        return either, self._neg_log_p(gains[:, 1:], dof[:, 1:])

    def pooled(self, forms: Ints, terms: Ints) -> tuple[Floats, Ints]:
        """The joint χ², and its degrees of freedom, of each row of ``terms``; -1 is no term."""
        groups = self.columns.of_term[terms]
        groups[terms < 0] = -1
        groups[:, :, 1:][forms[terms] != CURVED] = -1
        groups = -np.sort(-groups.reshape(len(terms), -1), axis=1)
        groups = groups[:, : max(1, (groups >= 0).sum(axis=1).max())].copy()
        gains, dof = self._chi_squares(forms, groups, _within_groups(self.sketch, groups))
        return gains.sum(axis=1), dof.sum(axis=1)

    def information(self, columns: Ints) -> Floats:
        return self._rows(columns)[:, columns]

    def covariance(self, forms: Ints) -> Floats:
        """Of the estimates in the active columns."""
        return (
            np.linalg.inv(regularized(self.information(self.columns.active(forms))))
            * self._rank_now
        )

    def _neg_log_p(self, gains: Floats, dof: Ints) -> Floats:
        """Through the likelihood ratio, which in a small sample is less than Wald's statistic."""
        return chi2_neg_log_p(self.size * np.log1p(gains.sum(axis=1) / self.size), dof.sum(axis=1))

    def _chi_squares(self, forms: Ints, groups: Ints, own: Floats) -> tuple[Floats, Ints]:
        """What each column of a group adds, in turn, to the active columns outside the group."""
        active = self.columns.active(forms)
        rows = self._rows(active)
        inverse = np.asarray(np.linalg.inv(regularized(rows[:, active])), dtype=float)
        estimates = inverse @ self._cross_products[active]
        places = np.full(len(self.gradient), -1)
        places[active] = np.arange(len(active))
        cross = np.ascontiguousarray(rows[:, groups.ravel()].T)
        left = self._cross_products[groups] - (cross @ estimates).reshape(groups.shape)
        swept = inverse, estimates, cross, cross @ inverse, left
        gains, dof = _gains(swept, own, np.where(groups < 0, -2, places[groups]))
        return gains * self._rank_left(active), dof

    def _rank_left(self, active: Ints) -> float:
        """Each fitted column uses up a row of the sketch, as it would a degree of freedom."""
        return max(0.1, 1 - len(active) / len(self.sketch))

    def _rows(self, columns: Ints) -> Floats:
        if len(new := columns[self._slots[columns] < 0]):
            self._slots[new] = len(self._cross) + np.arange(len(new))
            self._cross = np.vstack([self._cross, self.sketch[:, new].T @ self.sketch])
        return self._cross[self._slots[columns]]

    @cached_property
    def _own(self) -> Floats:
        return _within_groups(self.sketch, self.columns.of_term)


def chi2_neg_log_p(chi_square: Floats, dof: Ints) -> Floats:
    """−log p of a χ² statistic, which stays finite where p itself is too small for a float."""
    half, shape = np.maximum(chi_square, 1e-300) / 2, np.maximum(dof, 1) / 2
    p = special.gammaincc(shape, half)
    tail = half - (shape - 1) * np.log(half) + special.gammaln(shape)
    return np.where(p > 1e-290, -np.log(np.maximum(p, 1e-290)), tail) + 0.0


def regularized(matrix: Floats) -> Floats:
    """A positive semi-definite matrix made invertible, whatever the scales of its columns."""
    diagonal = matrix.diagonal()
    return matrix + np.diag(np.where(diagonal > 0, _RIDGE * diagonal, 1.0))


@kernel
def _within_groups(sketch: Floats, groups: Ints) -> Floats:
    """(group, column, column): the lower triangle of SᵀS within each group."""
    count, size = groups.shape
    own, gathered = np.zeros((size, size, count)), np.zeros((size, count))
    for row in sketch:
        for g in range(count):
            for a in range(size):
                gathered[a, g] = row[max(groups[g, a], 0)]
        for a in range(size):
            for b in range(a + 1):
                for g in range(count):
                    own[a, b, g] += gathered[a, g] * gathered[b, g]
    return np.ascontiguousarray(own.transpose(2, 0, 1))


@kernel
def _gains(
    swept: tuple[Floats, Floats, Floats, Floats, Floats], own: Floats, places: Ints
) -> tuple[Floats, Ints]:
    """Take each group's active columns out of the regression, and put its columns in one by one.

    This is Goodnight's sweep operator, on the group's part of a matrix that has been swept on all
    the active columns. ``places`` holds a column's place among those, -1 if it is not active, and
    -2 for no column.
    """
    inverse, estimates, cross, slopes, left = swept
    count, size = places.shape
    gains, dof = np.zeros((count, size)), np.zeros((count, size), dtype=np.int64)
    table = np.zeros((size + 1, size + 1))  # The last row and column are the response's.
    for g in range(count):
        for k in range(size):
            a = places[g, k]
            table[k, size] = table[size, k] = estimates[a] if a >= 0 else left[g, k]
            for m in range(k + 1):
                b = places[g, m]
                if a >= 0:
                    value = -inverse[a, b] if b >= 0 else slopes[g * size + m, a]
                elif b >= 0:
                    value = slopes[g * size + k, b]
                else:
                    value = own[g, k, m]
                    for c in range(len(inverse)):
                        value -= cross[g * size + k, c] * slopes[g * size + m, c]
                table[k, m] = table[m, k] = value
        for k in range(size):
            if places[g, k] >= 0:
                _sweep(table, k, -1.0)
        for k in range(size):
            if places[g, k] > -2 and table[k, k] > _COLLINEAR * own[g, k, k] > 0:
                gains[g, k], dof[g, k] = table[k, size] ** 2 / table[k, k], 1
                _sweep(table, k, 1.0)
    return gains, dof


@kernel
def _sweep(table: Floats, k: int, sign: float) -> None:
    """Put column ``k`` into the regression (``sign`` 1), or take it out (-1)."""
    pivot = table[k, k]
    for a in range(len(table)):
        for b in range(len(table)):
            if a != k and b != k:
                table[a, b] -= table[a, k] * table[k, b] / pivot
    for a in range(len(table)):
        table[a, k] = table[k, a] = sign * table[a, k] / pivot
    table[k, k] = -1 / pivot
