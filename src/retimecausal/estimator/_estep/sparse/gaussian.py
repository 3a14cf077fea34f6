"""The unknown cells' Gaussian in sparse storage, for a sparse graph of many variables.

The band of such a problem is too wide to store, but nearly empty: two cells that are far apart in
the graph are all but independent, given the readings between them. So small entries are dropped
from the factor and from the inverse. The mean is refined until it is exact all the same.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._estep.gaussian import Factors
from retimecausal.estimator._estep.sparse import kernels
from retimecausal.estimator._estep.sparse.kernels import Columns, Sum
from retimecausal.estimator._estep.unknowns import Cells
from retimecausal.estimator._types import Floats, Ints, Singles

_FIRST_ENTRIES_PER_COLUMN, _MOST_REFINEMENTS = 32, 50


class SparseCholesky:
    """Implements `Cholesky`."""

    def __init__(
        self, cells: Cells, factors: list[Factors], diagonal: Floats, persistence: float
    ) -> None:
        self.cells, n, precision = cells, len(diagonal), sparse.diags_array(diagonal)
        for part in factors:
            design = _design(cells, part)[0]
            precision = precision + (design.T * part.precision.T.ravel()).tocsr() @ design
        # With a unit diagonal, one tolerance suits all the cells.
        self.unit = 1 / np.sqrt(precision.diagonal())
        self.precision = (precision * self.unit * self.unit[:, None]).tocsr()
        lower, room = _columns(sparse.triu(self.precision, format="csr")), _FIRST_ENTRIES_PER_COLUMN
        tolerance = tuning.FACTOR_DROP * _error(cells) * (1 - persistence**2) ** 2
        while True:
            self.factor, lists = _empty(n, room), np.full((3, n), -1)
            outcome = kernels.factorize(lower, tolerance, self.factor, _sum(n), lists)
            if outcome == kernels.DONE:
                break
            if outcome == kernels.NO_ROOM:
                room *= 4
            else:
                tolerance = tolerance / 100 if tolerance > 1e-12 else 0.0

    def diagonal(self) -> Floats:
        return self.factor[2][self.factor[0][:-1]] / self.unit

    def solve(self, vector: Floats) -> Floats:
        def roughly(vector: Floats) -> Floats:
            return self._solve(self._solve(vector, lower=True), lower=False)

        nearly = LinearOperator(self.precision.shape, roughly, dtype=float)
        found = cg(
            self.precision, vector * self.unit, rtol=1e-8, maxiter=_MOST_REFINEMENTS, M=nearly
        )
        return np.asarray(found[0] * self.unit)

    def scale(self, normal: Floats) -> Floats:
        return self._solve(normal, lower=False) * self.unit

    def invert(self) -> "SparseCovariance":
        n, widths, room = len(self.unit), np.diff(self.cells.starts), _FIRST_ENTRIES_PER_COLUMN
        while True:
            shape = widths.max() + 1, 16 * room
            ring = np.zeros(shape[0], np.int64), np.empty(shape, np.int64), np.empty(shape)
            ends, found = np.arange(n) + widths, _empty(n, room)
            tolerance = tuning.COVARIANCE_DROP * _error(self.cells)
            if kernels.invert(self.factor, ends, tolerance, found, _sum(n), ring):
                break
            room *= 4
        starts, rows, values = found
        upper = sparse.csr_array((values[: starts[-1]], rows[: starts[-1]], starts), (n, n))[::-1]
        upper.data *= self.unit[upper.indices] * np.repeat(self.unit, np.diff(upper.indptr))
        upper.data[upper.indptr[:-1]] /= 2
        return SparseCovariance(self.cells, upper + upper.T)

    def _solve(self, vector: Floats, *, lower: bool) -> Floats:
        vector = vector.copy()
        kernels.solve(self.factor, vector, lower)
        return vector


class SparseCovariance:
    """Implements `Covariance`, for one set of factors."""

    def __init__(self, cells: Cells, matrix: sparse.csr_array) -> None:
        self.cells, self.matrix = cells, matrix

    def diagonal(self) -> Floats:
        return np.asarray(self.matrix.diagonal())

    def residual_moments(self, factors: Factors, size: int, sums: Floats) -> Floats:
        (n, d), (design, entries) = factors.precision.shape, _design(self.cells, factors)
        self.shared = design @ self.matrix
        residuals = np.repeat(np.arange(n * d), np.diff(design.indptr))
        covariances = self.shared[residuals, design.indices] if design.nnz else np.empty(0)
        weighted = covariances * factors.precision.T.ravel()[residuals]
        places = factors.rows[residuals % n] // size * sums.shape[1] + entries
        sums += np.bincount(places, weighted, sums.size).reshape(sums.shape)
        variance = np.bincount(residuals, covariances * design.data, n * d)
        return np.maximum(variance.reshape(d, n).T, 0.0, order="C")

    def add_scores(
        self,
        factors: Factors,
        sketching: tuple[Ints, Ints, Floats],
        out: tuple[Floats, Singles],
    ) -> None:
        """The sketch's weights need the residuals' moments, so those have been computed."""
        shared = self.shared.indptr, self.shared.indices, self.shared.data
        layout = factors.rows, factors.equations.max_lag, factors.precision
        kernels.add_scores(shared, self.cells, layout, sketching, out)

    def weighted_sum(self, numbers: Ints, weights: Floats) -> Floats:
        size, unknown = numbers.shape[1], numbers >= 0
        row, a, b = np.nonzero(unknown[:, :, None] & unknown[:, None, :])
        values = self.matrix[numbers[row, a], numbers[row, b]] if len(row) else np.empty(0)
        sums = np.bincount(a * size + b, weights[row] * values, size**2)
        return sums.reshape(size, size).astype(float)


def _design(cells: Cells, factors: Factors) -> tuple[sparse.csr_array, Ints]:
    """Each (equation, row)'s coefficients on the unknown cells, and which entry each one is."""
    equations, (n, d) = factors.equations, factors.precision.shape
    numbers = cells.number.take(factors.rows * d + equations.place[:, None])
    entry, row = np.nonzero(numbers >= 0)
    residual = equations.effect[entry] * n + row
    order = np.argsort(residual, kind="stable")
    entry, row, starts = entry[order], row[order], np.bincount(residual, minlength=n * d).cumsum()
    parts = equations.factor[entry], numbers[entry, row], np.append(0, starts)
    return sparse.csr_array(parts, (n * d, len(cells.flat))), entry


def _error(cells: Cells) -> float:
    """The standard error of a correlation over so many rows."""
    return float(len(cells.number) ** -0.5)


def _columns(matrix: sparse.csr_array) -> Columns:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data


def _empty(n: int, room: int) -> Columns:
    return np.zeros(n + 1, np.int64), np.empty(n * room, np.int64), np.empty(n * room)


def _sum(n: int) -> Sum:
    return np.zeros(n), np.empty(n, np.int64), np.full(n, -1)
