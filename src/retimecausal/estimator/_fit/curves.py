"""The shapes of the nonlinear links, in the user's units."""

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._fit.fitted import Fitted
from retimecausal.estimator._model.columns import CURVED
from retimecausal.estimator._model.splines import evaluate
from retimecausal.estimator._types import Floats
from retimecausal.graph import Curve, Graph

_POINTS = 101


def read_curves(fitted: Fitted, graph: Graph) -> list[Curve]:
    """Each nonlinear link of ``graph``, over all but the outermost values of its cause."""
    units, problem, model, names = fitted.units, fitted.problem, fitted.model, fitted.names
    if not (model.forms == CURVED).any():
        return []
    columns, readings = model.columns, model.observation.readings(problem)[:, : problem.n_visible]
    low, high = np.nanquantile(readings, [0.005, 0.995], axis=0)
    grid = np.pad(np.linspace(low, high, _POINTS), ((0, 0), (0, problem.n_hidden)))
    features, curves = np.dstack([grid, evaluate(problem.basis, grid)]), []
    for effect, term in np.argwhere(model.forms == CURVED).tolist():
        lag, cause = int(columns.lag[term]), columns.cause[term]
        if (
            columns.is_loading[term]
            or not graph.adjacency[units.columns[cause], units.columns[effect], lag]
        ):
            continue
        places = np.searchsorted(columns.active(model.forms[effect]), columns.of_term[term])
        covariance = fitted.found.covariances[effect][np.ix_(places, places)]
        design = features[:, cause]
        y = design @ np.append(model.weights[effect, term], model.curves[effect, term])
        variance = np.abs(np.einsum("pa,ab,pb->p", design, covariance, design))
        variance += _unseen_shape(fitted, readings, effect, term, grid[:, cause])
        x = grid[:, cause] * units.scale[cause] + units.center[:, cause].mean()
        y, error = np.array([y, np.sqrt(variance)]) * units.scale[effect]
        curves.append(Curve(names[cause], names[effect], lag, x, y, error))
    return sorted(curves, key=lambda curve: (curve.effect, curve.cause, curve.lag))


def _unseen_shape(fitted: Fitted, readings: Floats, effect: int, term: int, grid: Floats) -> Floats:
    """The variance of a local mean of the effect, at each value of the cause.

    A stiff spline is sure of itself where there are no readings, since it takes its shape there
    from elsewhere. Only the rows in which both were read can show that shape to be right.
    """
    columns, rows = fitted.model.columns, fitted.problem.rows
    values = readings[rows - columns.lag[term], columns.cause[term]]
    values = np.sort(values[np.isfinite(values + readings[rows, effect])])
    reach = tuning.CURVE_NEIGHBOURHOOD * (grid[-1] - grid[0])
    edges = np.linspace(0.5, 1.5, 5)[:, None] * reach  # Several widths, so that the band is smooth.
    near = (np.searchsorted(values, grid + edges) - np.searchsorted(values, grid - edges)).mean(0)
    noise = fitted.residuals[:, effect] ** 2 * fitted.model.cell_variance(rows)[..., effect]
    return np.asarray(noise.mean() / (1 + near))
