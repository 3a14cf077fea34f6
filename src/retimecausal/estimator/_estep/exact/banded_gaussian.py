"""The unknown cells' Gaussian in banded storage, which is exact to rounding."""

from functools import partial
from itertools import pairwise

import numpy as np

from retimecausal.estimator._estep.exact import banded, banded_kernels
from retimecausal.estimator._estep.gaussian import Factors
from retimecausal.estimator._estep.unknowns import Cells
from retimecausal.estimator._model.equations import Equations
from retimecausal.estimator._simd import LANES
from retimecausal.estimator._threads import each
from retimecausal.estimator._types import Floats, Ints, Singles

# How many pieces the rows are cut into, unless they have no more cells than this.
_PIECES, _SMALL = 8, 30_000


class BandedCholesky:
    """Implements `Cholesky`."""

    def __init__(self, cells: Cells, factors: list[Factors], diagonal: Floats) -> None:
        self.cells, self.band = cells, np.zeros(cells.starts[-1])
        self.band[cells.starts[:-1]] = diagonal
        for part in factors:
            pieces = _pieces(part, part.equations.max_lag + 1)
            add = partial(self._add, part, _by_place(part.equations))
            # Neighbouring pieces add to the same entries, and so must take turns.
            each(add, pieces[::2])
            each(add, pieces[1::2])
        banded.factorize(self.band, cells.starts, _workspace(cells))

    def _add(self, factors: Factors, by_place: tuple[Ints, Ints, Floats], piece: slice) -> None:
        work, (_, rows, precision) = _workspace(self.cells), factors
        dense = np.zeros((precision.shape[1], work.reach + 2 * LANES))
        banded_kernels.add_equations(
            self.band, self.cells, by_place, rows[piece], precision[piece], dense, work
        )

    def diagonal(self) -> Floats:
        return self.band[self.cells.starts[:-1]]

    def solve(self, vector: Floats) -> Floats:
        vector = vector.copy()
        banded.solve_lower(self.band, self.cells.starts, vector)
        return self.scale(vector)

    def scale(self, normal: Floats) -> Floats:
        deviation = normal.copy()
        banded.solve_upper(self.band, self.cells.starts, deviation)
        return deviation

    def invert(self) -> "BandedCovariance":
        band = vars(self).pop("band")
        banded.invert(band, self.cells.starts, _workspace(self.cells))
        return BandedCovariance(self.cells, band)


class BandedCovariance:
    """Implements `Covariance`."""

    def __init__(self, cells: Cells, band: Floats) -> None:
        self.cells, self.band = cells, band

    def diagonal(self) -> Floats:
        return self.band[self.cells.starts[:-1]]

    def residual_moments(self, factors: Factors, size: int, sums: Floats) -> Floats:
        variance, (equations, rows, precision) = np.empty(factors.precision.shape), factors

        def fill(piece: slice) -> None:
            part, work = Factors(equations, rows[piece], precision[piece]), _workspace(self.cells)
            banded_kernels.residual_moments(
                self.band, self.cells, part, size, variance[piece], sums, work
            )

        each(fill, _pieces(factors, size))
        return variance

    def add_scores(
        self,
        factors: Factors,
        sketching: tuple[Ints, Ints, Floats],
        out: tuple[Floats, Singles],
    ) -> None:
        work = _workspace(self.cells)
        banded_kernels.add_scores(self.band, self.cells, factors, sketching, out, work)

    def weighted_sum(self, numbers: Ints, weights: Floats) -> Floats:
        upper = np.zeros((numbers.shape[1],) * 2)
        banded_kernels.sum_covariances(self.band, self.cells.starts, numbers, weights, upper)
        return upper + upper.T - np.diag(upper.diagonal())


def _pieces(factors: Factors, size: int) -> list[slice]:
    """Runs of the rows, for threads to share. None splits a block of ``size`` rows."""
    blocks = factors.rows // size
    count = _PIECES if factors.precision.size > _SMALL else 1
    cuts = np.unique(np.searchsorted(blocks, blocks[:: len(blocks) // count + 1]))
    return [slice(*ends) for ends in pairwise([*cuts.tolist(), len(blocks)])]


def _workspace(cells: Cells) -> banded.Workspace:
    return banded.workspace(cells.starts, spare=cells.number.shape[1])


def _by_place(equations: Equations) -> tuple[Ints, Ints, Floats]:
    """The coefficients as a sparse matrix of (cell of the rows that they span, equation)."""
    d = len(equations.intercept)
    reach, order = equations.lag.max(), np.argsort(equations.place, kind="stable")
    starts = np.searchsorted(equations.place[order], np.arange(-reach * d, d + 1))
    return starts, equations.effect[order], equations.factor[order]
