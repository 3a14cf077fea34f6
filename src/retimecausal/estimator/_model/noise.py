"""The noise of the equations: Gaussian or Student-t, around a squared scale that may move."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from retimecausal.estimator._types import Floats


class Smoother(NamedTuple):
    """A moving mean: the steps in which its weights halve, and the weight of the overall mean."""

    half_life: float
    prior_weight: float


@dataclass(frozen=True, eq=False)
class Volatility:
    """A noise scale that moves.

    Attributes:
        shared: The smoother of the scale that the variables ``sharing`` have in common.
        own: By variable, the smoother of what is left.
        factor: (rows, visible variable), on the squared scale.
    """

    shared: Smoother | None
    sharing: tuple[int, ...]
    own: dict[int, Smoother]
    factor: Floats


@dataclass(frozen=True, eq=False)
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
    volatility: Volatility | None = None

    @property
    def heavy_tailed(self) -> bool:
        return bool(np.isfinite(self.dof).any())

    def precision(self, variance: Floats, squared_residual: Floats) -> Floats:
        """E[precision | residual] = (ν + 1) / (ν σ² + r²), which is 1 / σ² for Gaussian noise."""
        tails = 1 / self.dof
        return (1 + tails) / (variance + tails * squared_residual)

    def cost_of_weights(self, weights: Floats) -> float:
        """What the mean-field bound on the likelihood pays for (rows, d) Student-t weights."""
        heavy = np.isfinite(self.dof)
        nu, weights = self.dof[heavy], weights[:, heavy]
        shape = (nu + 1) / 2
        constant = special.gammaln(shape) - special.gammaln(nu / 2) + nu / 2 * np.log(nu / 2)
        constant += shape * (1 - np.log(shape))
        return float((nu / 2 * (weights - np.log(weights)) - constant).sum())

    def log_density(self, variance: Floats, residual: Floats) -> float:
        """Of all the (rows, d) residuals together."""
        squares, heavy = residual**2 / variance, np.isfinite(self.dof)
        nu, n = self.dof[heavy], len(residual)
        constant = special.gammaln((nu + 1) / 2) - special.gammaln(nu / 2) - np.log(nu / 2) / 2
        student = n * constant - (nu + 1) / 2 * np.log1p(squares[:, heavy] / nu).sum(axis=0)
        scales = np.log(2 * np.pi * variance).mean() * residual.size
        return float(student.sum() - (squares.sum(axis=0)[~heavy].sum() + scales) / 2)
