"""The M-step of seasons and baselines: generalised least squares, one variable after another.

As a function of one variable's mean m, the expected log-likelihood is gᵀm − ½ mᵀHm. H is banded,
and so is the precision of a random walk, so the time is linear in the number of rows.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from retimecausal.estimator._estep.posterior import Posterior
from retimecausal.estimator._estep.start import start_prior
from retimecausal.estimator._model.equations import Equations, Model
from retimecausal.estimator._model.mean import Mean, MeanForm
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._model.spectrum import Spectrum
from retimecausal.estimator._types import Floats, Ints

# Keeps the matrix positive definite where a variable has almost no noise.
_JITTER = 1e-12


class MeanFit(NamedTuple):
    """One variable's mean.

    Attributes:
        gain: The log-likelihood over that of a zero mean.
        cost: What integrating over the parameters takes from that.
    """

    season: Floats
    baseline: Floats
    gain: float
    cost: float

    @property
    def evidence(self) -> float:
        return self.gain - self.cost


@dataclass(frozen=True)
class Quadratic:
    """gᵀm − ½ mᵀHm, with H in LAPACK's lower banded form."""

    band: Floats
    gradient: Floats

    @classmethod
    def white(cls, readings: Floats, variance: float = 1.0) -> "Quadratic":
        """For readings whose errors are independent."""
        band = np.zeros((2, len(readings)))
        band[0] = np.isfinite(readings) / variance
        return cls(band, np.nan_to_num(readings) / variance)

    def times(self, matrix: Floats) -> Floats:
        """H ``matrix``."""
        product = self.band[0, :, None] * matrix
        for k in np.flatnonzero(self.band[1:].any(axis=1)) + 1:
            product[k:] += self.band[k, :-k, None] * matrix[:-k]
            product[:-k] += self.band[k, :-k, None] * matrix[k:]
        return product

    def about(self, mean: Floats) -> "Quadratic":
        """For what is added to ``mean``."""
        return Quadratic(self.band, self.gradient - self.times(mean[:, None])[:, 0])

    def maximize(self, form: MeanForm, problem: Problem) -> MeanFit:
        """Every coefficient and each series' first level has a standard normal prior."""
        waves, lines = form.season_design(problem), form.baseline_design(problem)
        design = np.hstack([waves, lines])
        targets = np.column_stack([self.times(design), self.gradient])
        walks, log_determinant = np.zeros(targets.shape), 0.0
        if form.drift:
            walks, log_determinant = self._smooth(targets, form.drift, problem)
        moments = design.T @ targets - targets[:, :-1].T @ walks
        # Almost no prior for the fit itself: a jump may be many times the size of the rest.
        information, size = moments[:, :-1], design.shape[1]
        ridge = np.eye(size) * (1e-6 + 1e-10 * np.trace(information))
        # Less than a cycle is nearly a line, and a baseline could cancel a season of any size.
        brief = np.array(form.frequencies) * (np.ptp(problem.clock) + 1) < 1
        ridge[np.diag_indices(waves.shape[1])] += np.resize(brief, waves.shape[1])
        coefficients = np.linalg.solve(information + ridge, moments[:, -1])
        walk = walks[:, -1] - walks[:, :-1] @ coefficients
        season = waves @ coefficients[: waves.shape[1]]
        baseline = lines @ coefficients[waves.shape[1] :] + walk
        total = season + baseline
        gain = total @ (self.gradient - self.times(total[:, None])[:, 0] / 2)
        cost = log_determinant + np.linalg.slogdet(information + np.eye(size))[1]
        cost -= np.log1p(targets[:, waves.shape[1]].sum())  # Every model has the constant.
        if form.drift:
            cost += np.square(np.diff(walk)[problem.positions[1:] > 0]).sum() / form.drift
        return MeanFit(season, baseline, float(gain), float(cost / 2))

    def _smooth(self, targets: Floats, drift: float, problem: Problem) -> tuple[Floats, float]:
        """(H + P)⁻¹ ``targets`` and log |H + P| / |P|, for the random walk's precision P."""
        joined, band = (problem.positions > 0) / drift, self.band.copy()
        band[0] += joined + np.roll(joined, -1) + (problem.positions == 0)
        band[1, :-1] -= joined[1:]
        band[0] *= 1 + _JITTER
        root = linalg.cholesky_banded(band, lower=True, check_finite=False)
        log_determinant = 2 * np.log(root[0]).sum() + np.count_nonzero(joined) * np.log(drift)
        return linalg.cho_solve_banded((root, True), targets, check_finite=False), log_determinant


class MeanStep:
    """The quadratics of an E-step, which follow the means as these are moved."""

    def __init__(self, posterior: Posterior, model: Model) -> None:
        self.problem = problem = posterior.problem
        self.offset = model.observation.offset(problem)
        self.spectrum = Spectrum(problem, model, posterior.precision)
        self._parts: list[tuple[Equations, Floats, Floats]] = []
        for equations, rows, precision in start_prior(problem):
            residual = posterior.mean[rows]
            if equations.lag.any():
                residual -= problem.persistence * posterior.mean[rows - 1]
            self._add(equations, rows, precision, precision * residual)
        self._add(model.equations(), problem.rows, posterior.precision, posterior.influence)

    def quadratic(self, j: int) -> Quadratic:
        """For variable ``j``, with the information that the readings hold on slow movements."""
        n, share = len(self.offset), self.spectrum.shares[j]
        band, slope = np.zeros((self.problem.max_lag + 1, n)), np.zeros(n)
        for lags, factors, precision, influence in self._equations_with(j):
            for lag, factor in zip(lags, factors, strict=True):
                slope[: n - lag] += factor * influence[lag:]
                nearer = lags <= lag
                weights = share * factor * factors[nearer, None]
                band[lag - lags[nearer], : n - lag] += weights * precision[lag:]
        return Quadratic(band, slope).about(-self.offset[:, j])

    def move(self, j: int, offset: Floats) -> None:
        change, self.offset[:, j] = self.spectrum.shares[j] * (offset - self.offset[:, j]), offset
        for lags, factors, precision, influence in self._equations_with(j):
            for lag, factor in zip(lags, factors, strict=True):
                influence[lag:] -= precision[lag:] * factor * change[: len(change) - lag]

    def _add(self, equations: Equations, rows: Ints, precision: Floats, influence: Floats) -> None:
        padded = np.zeros((2, *self.offset.shape[::-1]))
        padded[0][:, rows], padded[1][:, rows] = precision.T, influence.T
        self._parts.append((equations, padded[0], padded[1]))

    def _equations_with(self, j: int) -> Iterator[tuple[Ints, Floats, Floats, Floats]]:
        """The lags and factors of ``j`` in each equation, with that one's precision and ψ."""
        for equations, precision, influence in self._parts:
            entries = np.flatnonzero(equations.cause == j)
            effects = equations.effect[entries]
            for i in np.unique(effects):
                own = entries[effects == i]
                yield equations.lag[own], equations.factor[own], precision[i], influence[i]


def refit_seasons(posterior: Posterior, model: Model, mean: Mean) -> Mean:
    """Fit the harmonics of ``mean``. That is dear if they are many, and they soon settle."""
    step, season, cost = MeanStep(posterior, model), np.zeros(mean.season.shape), 0.0
    for j, form in enumerate(mean.forms):
        if form.frequencies:
            quadratic = step.quadratic(j).about(mean.baseline[:, j])
            fit = quadratic.maximize(MeanForm(form.frequencies), posterior.problem)
            season[:, j], cost = fit.season, cost + fit.cost
            step.move(j, fit.season + mean.baseline[:, j])
    return replace(mean, season=season, season_cost=cost)


def refit_baselines(
    posterior: Posterior, model: Model, mean: Mean, *, keep_levels: bool = True
) -> Mean:
    """Fit the baselines of ``mean``, leaving the levels to the intercepts if these are refitted."""
    step, baseline = MeanStep(posterior, model), np.zeros(mean.baseline.shape)
    cost = -step.spectrum.separate_cost(np.array([form.drift for form in mean.forms]))
    for j, form in enumerate(mean.forms):
        season, level = mean.season[:, j], step.offset[:, j].mean()
        if form.has_baseline or not keep_levels:
            quadratic = step.quadratic(j).about(season)
            fit = quadratic.maximize(replace(form, frequencies=()), posterior.problem)
            baseline[:, j], cost = fit.baseline * (form != MeanForm()), cost + fit.cost
            step.move(j, season + baseline[:, j])
        if keep_levels:
            baseline[:, j] += level - (season + baseline[:, j]).mean()
    return replace(mean, baseline=baseline, baseline_cost=cost)


def first_fit(
    quadratics: Sequence[Quadratic], problem: Problem, forms: Sequence[MeanForm]
) -> Floats:
    """(rows, variable): the seasons of some forms, or else their baselines, with no model."""
    fitted = np.zeros((len(problem.values), len(forms)))
    for quadratic, form, out in zip(quadratics, forms, fitted.T, strict=True):
        if form != MeanForm():
            fit = quadratic.maximize(form, problem)
            out[:] = fit.season if form.frequencies else fit.baseline
    return fitted
