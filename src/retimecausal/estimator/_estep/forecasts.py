"""Curves and products of unknown states, by their first two moments.

A curve of a reading is a known regressor. Where the cause was not read, its own earlier readings
give a Gaussian forecast. The curve's mean under that forecast then stands in as the regressor, and
its variance adds to the noise. What is left is a linear Gaussian model. It looks only backwards, so
its likelihood is a true density of the readings, and can be set against that of any other model.
"""

from functools import cache, cached_property

import numpy as np

from retimecausal.estimator._model.columns import CURVED, FIRST_WEIGHT, Columns
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._model.splines import N_CURVES, Basis, evaluate
from retimecausal.estimator._types import Floats, Ints

# Gauss-Hermite quadrature for a standard normal variable.
_NODES, _MASSES = np.polynomial.hermite_e.hermegauss(5)
_MASSES = _MASSES / _MASSES.sum()


class Forecasts:
    """Of each state from its own readings up to then, as an AR(1) process would have it.

    Attributes:
        mean, variance: (d, rows).
    """

    def __init__(self, problem: Problem, readings: Floats) -> None:
        self.problem, seen, rows = problem, ~problem.missing.T, np.arange(len(readings))
        values = np.ma.masked_invalid(readings.T)
        center, spread = values.mean(axis=1).filled(0.0), values.var(axis=1).filled(1.0)
        last = np.maximum.accumulate(np.where(seen | (problem.positions == 0), rows, 0), axis=1)
        carried = problem.persistence[:, None] ** (rows - last) * np.take_along_axis(seen, last, 1)
        surplus = np.take_along_axis((values - center[:, None]).filled(0.0), last, 1)
        self.mean = center[:, None] + carried * surplus
        self._unknown = 1 - carried**2
        self.variance = spread[:, None] * self._unknown
        self._overall = center[:, None] + np.sqrt(spread)[:, None] * _NODES
        self._moments = cache(self._moments_of)

    @cached_property
    def curves(self) -> Floats:
        """(rows, d, curve): their means."""
        return np.stack([self._moments(j)[0].T for j in range(len(self.mean))], axis=1)

    def features(self, columns: Columns, chosen: Ints) -> Floats:
        """(column, explained row): the means of some products and curves."""
        features = np.empty((len(chosen), len(self.problem.rows)))
        for column, out in zip(chosen.tolist(), features, strict=True):
            if column < columns.first_curve:
                product = columns.products[column - FIRST_WEIGHT - columns.n_linear]
                out[:] = self._lagged(self.mean[product.cause], product.lag)
                out *= self._lagged(self.mean[product.partner], product.partner_lag)
            else:
                term, curve = divmod(column - columns.first_curve, N_CURVES)
                lag, cause = divmod(term, columns.n_variables)
                out[:] = self._lagged(self._moments(cause)[0][curve], lag)
        return features

    def offsets(self, model: Model) -> Floats:
        """(explained rows, d): what the products and curves add to each equation."""
        offsets = np.zeros((model.n_variables, len(self.problem.rows)))
        for i, out in enumerate(offsets):
            chosen = model.columns.nonlinear_among(model.columns.active(model.forms[i]))
            out[:] = model.parameters[i, chosen] @ self.features(model.columns, chosen)
        return offsets.T

    def variances(self, model: Model) -> Floats:
        """(explained rows, d): what they add to its noise."""
        columns, added = model.columns, np.zeros((model.n_variables, len(self.problem.rows)))
        for i, term in np.argwhere(model.forms == CURVED).tolist():
            (lag, cause), curve = divmod(term, columns.n_variables), model.curves[i, term]
            added[i] += self._lagged(np.outer(curve, curve).ravel() @ self._moments(cause)[1], lag)
        for i, k in np.argwhere(model.present[:, columns.n_linear :]).tolist():
            (a, u), (b, v) = (
                (self._lagged(self.mean[j], lag) ** 2, self._lagged(self.variance[j], lag))
                for lag, j in np.reshape(columns.products[k], (2, 2))
            )
            added[i] += model.weights[i, columns.n_linear + k] ** 2 * (a * v + b * u + u * v)
        return np.maximum(added.T, 0.0)

    def _lagged(self, values: Floats, lag: int) -> Floats:
        return values.take(self.problem.rows - lag)

    def _moments_of(self, j: int) -> tuple[Floats, Floats]:
        """Of a variable's curves: (curve, rows) means, and (curve × curve, rows) covariances."""
        basis = Basis(*(np.ascontiguousarray(part[..., [j]]) for part in self.problem.basis))
        means, gaps = evaluate(basis, self.mean[j, :, None])[:, 0], self.variance[j] > 0
        points = self.mean[j, gaps] + _NODES[:, None] * np.sqrt(self.variance[j, gaps])
        curves = evaluate(basis, points.reshape(-1, 1)).reshape(*points.shape, N_CURVES)
        means[gaps] = np.tensordot(_MASSES, curves, 1)
        curves = (curves - means[gaps]).transpose(2, 0, 1) * np.sqrt(_MASSES)[:, None]
        # The readings need not be Gaussian. Where nothing is known, a curve has its mean over them.
        read = means[~gaps].mean(axis=0) if not gaps.all() else 0.0
        bias = _MASSES @ evaluate(basis, self._overall[j, :, None])[:, 0] - read
        means -= np.outer(self._unknown[j], bias)
        covariances = np.zeros((N_CURVES**2, len(means)))
        covariances[:, gaps] = np.einsum("ant,bnt->abt", curves, curves).reshape(N_CURVES**2, -1)
        return means.T.copy(), covariances
