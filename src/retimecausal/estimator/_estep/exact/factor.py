"""The posterior of the unknown cells, as its mean and the Cholesky factor of its precision."""

from collections.abc import Iterator

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._estep.exact import kernels
from retimecausal.estimator._estep.exact.banded_gaussian import BandedCholesky
from retimecausal.estimator._estep.gaussian import Cholesky, Factors
from retimecausal.estimator._estep.sparse.gaussian import SparseCholesky
from retimecausal.estimator._estep.start import start_prior
from retimecausal.estimator._estep.unknowns import Unknowns
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._types import Floats


class Factor:
    """Curves and products enter through their `Forecasts`.

    Attributes:
        log_peak: The log of the posterior's density at its mean.
    """

    def __init__(self, unknowns: Unknowns, model: Model, precision: Floats) -> None:
        problem, self.cells = unknowns.problem, unknowns.cells
        equations = model.equations()._replace(max_lag=unknowns.reach)
        self.factors = Factors(equations, problem.rows, np.ascontiguousarray(precision))
        self._offsets = unknowns.forecasts(model).offsets(model) if model.bends else 0.0
        readings = np.nan_to_num(model.observation.readings(problem))
        self.mean = np.ascontiguousarray(np.where(unknowns.mask, 0.0, readings))
        sensors, noisy = np.zeros(readings.shape), model.observation.noisy
        sensors[:, noisy] = ~problem.missing[:, noisy] / model.observation.sensor_variance[noisy]
        slopes, factors = sensors * readings, [*start_prior(problem), self.factors]
        for part in factors if len(self.cells.flat) else ():
            left = self.residuals(self.mean) if part is self.factors else _linear(part, self.mean)
            kernels.add_slopes(part.precision * left, part.equations, part.rows, slopes)
        self.cholesky = _factorize(unknowns, factors, sensors.take(self.cells.flat))
        self.mean.ravel()[self.cells.flat] = self.cholesky.solve(slopes.take(self.cells.flat))
        self.log_peak = float(np.log(self.cholesky.diagonal() / np.sqrt(2 * np.pi)).sum())

    def residuals(self, states: Floats) -> Floats:
        """(explained rows, d), of the (rows, d) ``states``."""
        residual = _linear(self.factors, states)
        residual -= self._offsets
        return residual

    def transform(self, normal: Floats) -> Floats:
        """The (rows, d) draw that these independent standard normal numbers give."""
        draw = self.mean.copy()
        draw.ravel()[self.cells.flat] += self.cholesky.scale(normal)
        return draw

    def draw(self, count: int, rng: np.random.Generator, *, antithetic: bool) -> Iterator[Floats]:
        """Exact draws: independent, or in pairs mirrored about the mean."""
        normal = np.empty(0)
        for k in range(count):
            normal = -normal if antithetic and k % 2 else rng.standard_normal(len(self.cells.flat))
            yield self.transform(normal)


def _factorize(unknowns: Unknowns, factors: list[Factors], diagonal: Floats) -> Cholesky:
    """In the storage that suits. Hidden drivers tie all the cells together, and fill the band."""
    problem, cells = unknowns.problem, unknowns.cells
    wide = problem.n_variables >= tuning.SPARSE_VARIABLES and cells.starts[-1] > tuning.SMALL_BAND
    if wide and not problem.n_hidden:
        per_residual = len(factors[-1].equations.lag) / problem.n_variables * unknowns.mask.mean()
        persistence = float(np.quantile(np.abs(problem.persistence), 0.9))
        local = per_residual < tuning.SPARSE_UNKNOWNS_PER_RESIDUAL
        quicker = local and persistence < tuning.SPARSE_PERSISTENCE
        if quicker or cells.starts[-1] > tuning.LARGEST_BAND:
            return SparseCholesky(cells, factors, diagonal, persistence)
    return BandedCholesky(cells, factors, diagonal)


def _linear(factors: Factors, states: Floats) -> Floats:
    residual = np.empty(factors.precision.shape)
    kernels.residuals(states, factors.equations, factors.rows, residual)
    return residual
