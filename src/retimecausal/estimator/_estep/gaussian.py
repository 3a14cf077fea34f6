"""What the exact E-step needs of the unknown cells' Gaussian, however its matrix is stored."""

from typing import NamedTuple, Protocol

from retimecausal.estimator._model.equations import Equations
from retimecausal.estimator._types import Floats, Ints, Singles


class Factors(NamedTuple):
    """Gaussian factors of the density: some equations in some rows, with (rows, d) precisions."""

    equations: Equations
    rows: Ints
    precision: Floats


class Covariance(Protocol):
    """Of the unknown cells, as far as they can share an equation."""

    def diagonal(self) -> Floats: ...

    def residual_moments(self, factors: Factors, size: int, sums: Floats) -> Floats:
        """The (rows, d) variances of the residuals.

        Σ precision × Cov(residual, cell) over each ``size`` rows is added to (block, entry) sums.
        """

    def add_scores(
        self,
        factors: Factors,
        sketching: tuple[Ints, Ints, Floats],
        out: tuple[Floats, Singles],
    ) -> None:
        """Add c = precision × Cov(residual, x) to the gradient and the sketch.

        Args:
            sketching: The effects, and for each row and equation the sketch's row and c's weight.
        """

    def weighted_sum(self, numbers: Ints, weights: Floats) -> Floats:
        """Σ weight × the covariance matrix of the cells in each row of ``numbers``.

        They must rise along a row, but for -1, which is a known cell.
        """


class Cholesky(Protocol):
    """The factor C of the precision Q = C Cᵀ, which is a diagonal plus that of some `Factors`."""

    def diagonal(self) -> Floats: ...

    def solve(self, vector: Floats) -> Floats:
        """Q⁻¹ ``vector``."""

    def scale(self, normal: Floats) -> Floats:
        """C⁻ᵀ ``normal``, which turns independent standard normal numbers into a deviation."""

    def invert(self) -> Covariance:
        """This may use up the factor."""
