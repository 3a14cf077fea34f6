"""Tests of terms on the observed data, from one equation's scores by block.

With scores S (block × column), the gradient is U = Sᵀ1 and the information is J = SᵀS. Near the
current parameters θ, the log-likelihood is then that of regressing z = 1 + Sθ on S. What a column
adds to that regression is a score test if the column is absent, and a Wald test if it is present,
and one formula serves for any set of parents that the search cares to try.
"""

import numpy as np
from scipy import special

from retimecausal.estimator._model import (
    CURVED,
    FIRST_WEIGHT,
    LOG_VARIANCE,
    active_columns,
    term_columns,
)
from retimecausal.estimator._types import Floats, Ints, kernel

_COLLINEAR = 1e-11


class Evidence:
    """What the data say about the terms of one equation.

    Args:
        scores: (block, column), from `Posterior.scores`.
        parameters: The equation's row of the model.
        forms: Its current terms.
        gram: `Posterior.gram` of those terms.
    """

    def __init__(self, scores: Floats, parameters: Floats, forms: Ints, gram: Floats) -> None:
        self.scores, self.gram = scores, gram
        self.squares = np.einsum("bc,bc->c", scores, scores)
        self.columns = term_columns(len(forms))
        if scores.shape[1] == FIRST_WEIGHT + len(forms):
            self.columns = self.columns[:, :1].copy()
        self.n_blocks = np.count_nonzero(scores[:, LOG_VARIANCE])

        current = active_columns(forms)
        features = np.delete(current, LOG_VARIANCE)
        # The likelihood cannot curve more than it would with no cell missing. Scores that vary more
        # than that betray noise of uneven size, which must weaken the evidence and not add to it.
        present = scores[:, features]
        ratio = solve(gram[1:, 1:], present.T @ present).diagonal()[1:]
        self.dispersion = max(1.0, ratio.mean()) if len(ratio) else 1.0
        response = 1 + present[:, 1:] @ parameters[features[1:]] / self.dispersion
        self.pull = response @ scores

    def chi_squares(self, forms: Ints, groups: Ints) -> tuple[Floats, Ints]:
        """What each column of each group adds, in turn, to the terms of ``forms`` outside the group.

        Returns the statistics and their degrees of freedom (0 or 1), both shaped like ``groups``,
        in which -1 stands for no column.
        """
        active = active_columns(forms)
        cross = np.ascontiguousarray(self.scores[:, active].T) @ self.scores
        if groups.shape[1] == 1:
            own = self.squares[groups][:, :, None]
        else:
            own = _within_groups(self.scores, groups)
        gains, freedom = _gains(cross, own, self.pull, active, groups)
        # Each fitted column uses up one block's worth of the information's rank.
        return gains * max(0.0, 1 - len(active) / max(self.n_blocks, 1)), freedom

    def test(self, forms: Ints) -> tuple[Floats, Floats]:
        """For every term, given the others in ``forms``: −log p of the term, and of its curve.

        A term is tested as a line and as a curve, and Simes's rule combines the two, so that a
        straight link loses little for the curves that it might have been.
        """
        gains, freedom = self.chi_squares(forms, self.columns)
        line = surprise(gains[:, 0], freedom[:, 0])
        if gains.shape[1] == 1:
            return line, np.zeros_like(line)
        whole = surprise(gains.sum(axis=1), freedom.sum(axis=1))
        either = np.maximum(np.maximum(line, whole) - np.log(2), np.minimum(line, whole))
        return either, surprise(gains[:, 1:].sum(axis=1), freedom[:, 1:].sum(axis=1))

    def pooled(self, forms: Ints, terms: Ints) -> tuple[Floats, Ints]:
        """The joint statistic, and its degrees of freedom, of each row of ``terms`` (-1: none)."""
        groups = self.columns[terms]
        groups[terms < 0] = -1
        groups[:, :, 1:][forms[terms] != CURVED] = -1
        groups = -np.sort(-groups.reshape(len(terms), -1), axis=1)
        width = max(1, (groups >= 0).sum(axis=1).max())
        gains, freedom = self.chi_squares(forms, groups[:, :width].copy())
        return gains.sum(axis=1), freedom.sum(axis=1)

    def covariance(self, forms: Ints) -> Floats:
        """Of the estimates in the active columns."""
        present = self.scores[:, active_columns(forms)]
        size = present.shape[1]
        inflation = self.dispersion**2 * self.n_blocks / max(self.n_blocks - size, 1)
        return inflation * solve(present.T @ present, np.eye(size))


def surprise(chi_square: Floats, freedom: Ints) -> Floats:
    """−log p of a χ² statistic, which stays finite where p itself is too small for a float."""
    half, shape = np.maximum(chi_square, 1e-300) / 2, np.maximum(freedom, 1) / 2
    p = special.gammaincc(shape, half)
    tail = half - (shape - 1) * np.log(half) + special.gammaln(shape)
    return np.where(p > 1e-290, -np.log(np.maximum(p, 1e-290)), tail) + 0.0


def solve(matrix: Floats, right: Floats) -> Floats:
    """matrix⁻¹ right, for a positive semi-definite matrix whose columns may differ in scale."""
    return np.linalg.solve(regularized(matrix), right)


def regularized(matrix: Floats) -> Floats:
    diagonal = matrix.diagonal()
    return matrix + np.diag(np.where(diagonal > 0, 1e-12 * diagonal, 1.0))


@kernel
def _within_groups(scores: Floats, groups: Ints) -> Floats:
    """The lower triangle of SᵀS within each group."""
    count, size = groups.shape
    own, gathered = np.zeros((size, size, count)), np.zeros((size, count))
    for block in scores:
        for g in range(count):
            for a in range(size):
                gathered[a, g] = block[max(groups[g, a], 0)]
        for a in range(size):
            for b in range(a + 1):
                for g in range(count):
                    own[a, b, g] += gathered[a, g] * gathered[b, g]
    return np.ascontiguousarray(own.transpose(2, 0, 1))


@kernel
def _gains(
    cross: Floats, own: Floats, pull: Floats, active: Ints, groups: Ints
) -> tuple[Floats, Ints]:
    """Cholesky-factorise J with each group's columns last, reusing the rows before them."""
    n, size = len(active), groups.shape[1]
    gains, freedom = np.zeros(groups.shape), np.zeros(groups.shape, dtype=np.int64)
    factor, solved = np.zeros((n + size, n + size)), np.zeros(n + size)
    base, n_base = np.full(n, -1), 0
    for g in range(len(groups)):
        group, count, unchanged = groups[g], 0, True
        for a in range(n):
            outside = True
            for column in group:
                outside &= column != active[a]
            if outside:
                unchanged &= count < n_base and base[count] == a
                base[count] = a
                if not unchanged:
                    for b in range(count + 1):
                        factor[count, b] = cross[base[b], active[a]]
                    _eliminate(factor, solved, count, pull[active[a]])
                count += 1
        n_base = count
        for k in range(size):
            if group[k] < 0:
                break
            for b in range(n_base):
                factor[n_base + k, b] = cross[base[b], group[k]]
            for b in range(k + 1):
                factor[n_base + k, n_base + b] = own[g, k, b]
            freedom[g, k] = _eliminate(factor, solved, n_base + k, pull[group[k]])
            gains[g, k] = solved[n_base + k] ** 2
    return gains, freedom


@kernel
def _eliminate(factor: Floats, solved: Floats, row: int, pull: float) -> int:
    """Turn one row of J into that of its factor. The diagonal holds reciprocals, 0 if collinear."""
    pivot = whole = factor[row, row]
    for b in range(row):
        total = factor[row, b]
        for c in range(b):
            total -= factor[row, c] * factor[b, c]
        factor[row, b] = total * factor[b, b]
        pivot -= factor[row, b] ** 2
        pull -= factor[row, b] * solved[b]
    independent = pivot > _COLLINEAR * whole
    factor[row, row] = 1 / np.sqrt(pivot) if independent else 0.0
    solved[row] = pull * factor[row, row]
    return int(independent)
