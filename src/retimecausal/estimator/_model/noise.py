"""The noise of the equations: Gaussian or Student-t, around a squared scale."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from retimecausal.estimator._types import Floats


@dataclass(frozen=True)
class Noise:
    """The shape of each equation's noise. Its squared scale is a parameter of the equation.

    Student-t noise is Gaussian with a precision that varies from cell to cell.

    Attributes:
        dof: The degrees of freedom; infinite if Gaussian.
        mean_field: Whether those precisions are replaced by their expectations, instead of being
            drawn. That is quicker, but biased where cells are missing.
    """

    dof: Floats
    mean_field: bool = True

    @property
    def heavy_tailed(self) -> bool:
        return bool(np.isfinite(self.dof).any())

    def precision(self, variance: Floats, squared_residual: Floats) -> Floats:
        """E[precision | residual] = (ν + 1) / (ν σ² + r²), which is 1 / σ² for Gaussian noise."""
        tails = 1 / self.dof
        return (1 + tails) / (variance + tails * squared_residual)

    def log_density(self, variance: Floats, residual: Floats) -> float:
        """Of all the (rows, d) residuals together."""
        squares, heavy = residual**2 / variance, np.isfinite(self.dof)
        nu, n = self.dof[heavy], len(residual)
        constant = special.gammaln((nu + 1) / 2) - special.gammaln(nu / 2) - np.log(nu / 2) / 2
        student = n * constant - (nu + 1) / 2 * np.log1p(squares[:, heavy] / nu).sum(axis=0)
        scales = np.log(2 * np.pi * variance).mean() * residual.size
        return float(student.sum() - (squares.sum(axis=0)[~heavy].sum() + scales) / 2)
