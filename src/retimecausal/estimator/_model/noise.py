"""The noise of the equations: Gaussian or Student-t, around a squared scale that may move."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from retimecausal.estimator._types import Floats

_LOG_FACTORS = np.linspace(-7.5, 3.5, 12)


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

    def gain_of_tails(self, weights: Floats, squares: Floats, shares: Floats) -> float:
        """What Student-t noise adds to the log-likelihood of Gaussian noise with such weights.

        Each cell's weight is integrated out with the others held, as in expectation propagation.
        That is exact for a residual that the readings show wholly, or not at all.

        Args:
            weights: (rows, d), each cell's precision times its squared scale.
            squares: Its precision times the square of the residual's posterior mean.
            shares: How much of its variance the readings reveal.
        """
        total = 0.0
        for i in np.flatnonzero(np.isfinite(self.dof)).tolist():
            half, weight, square = self.dof[i] / 2, weights[:, i], squares[:, i]
            # No larger square is left once the weights have caught up with the residuals.
            square = np.minimum(square, 2 * half + 1)
            share, logs = np.clip(shares[:, i], 0.0, 1.0), _LOG_FACTORS / np.sqrt(half)
            # The trapezoid rule, in the logarithm of a factor on the weight.
            factors = np.exp(logs)[:, None]
            spread = factors * (1 - share) + share
            exponent = (1 - factors) * (half * weight + square / spread / 2)
            exponent += (half + 0.5) * logs[:, None]
            peak = exponent.max(axis=0)
            integral = (np.exp(exponent - peak) / np.sqrt(spread)).sum(axis=0) * (logs[1] - logs[0])
            prior = half * (np.log(half * weight) - weight) - special.gammaln(half)
            total += (prior + peak + np.log(integral)).sum()
        return float(total)

    def log_density(self, variance: Floats, residual: Floats) -> float:
        """Of all the (rows, d) residuals together."""
        squares, heavy = residual**2 / variance, np.isfinite(self.dof)
        nu, n = self.dof[heavy], len(residual)
        constant = special.gammaln((nu + 1) / 2) - special.gammaln(nu / 2) - np.log(nu / 2) / 2
        student = n * constant - (nu + 1) / 2 * np.log1p(squares[:, heavy] / nu).sum(axis=0)
        scales = np.log(2 * np.pi * variance).mean() * residual.size
        return float(student.sum() - (squares.sum(axis=0)[~heavy].sum() + scales) / 2)
