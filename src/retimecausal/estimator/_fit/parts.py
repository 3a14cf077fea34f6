"""The fitted parts of the model, as frames in the user's units."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from retimecausal.estimator._fit.units import Units
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.mean import Mean
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._types import Floats

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Parts:
    """What the model holds besides its links. A variable that was left out has NaN.

    Attributes:
        baseline: For each row and variable: its level, with trend, drift and shifts.
        season: Likewise; 0 without a season.
        hidden: Likewise: what the hidden drivers add, directly and through the linear links.
        noise_scale: Likewise: the standard deviation of the noise, or the scale of a Student-t.
        sensor_noise: For each variable, the standard deviation of a reading's error.
        drivers: For each row, the posterior mean of each hidden driver, at unit variance. Their
            signs are arbitrary, and several are known only up to a rotation.
        loadings: For each variable, the direct effect of each (driver, lag).
        interactions: A row for each product: its ``effect``, ``cause``, ``lag``, ``partner`` and
            ``partner_lag``, and the ``weight`` of the product of their distances from their means.
    """

    baseline: pd.DataFrame
    season: pd.DataFrame
    hidden: pd.DataFrame
    noise_scale: pd.DataFrame
    sensor_noise: pd.Series
    drivers: pd.DataFrame
    loadings: pd.DataFrame
    interactions: pd.DataFrame


def read_parts(units: Units, problem: Problem, model: Model, drivers: Floats) -> Parts:
    import pandas as pd

    d, index = problem.n_visible, units.data.to_frame().index
    everyone = list(units.data.names)
    names = [everyone[j] for j in units.columns]

    def frame(values: Floats) -> pd.DataFrame:
        values = np.broadcast_to(values, (len(index), d)).copy()
        return pd.DataFrame(values, index, names).reindex(columns=everyone)

    mean, sensors = model.observation.mean or Mean.zero(problem), model.observation.sensor_variance
    # A drift that the variables share is fitted as a driver, and belongs to their baselines.
    walks = model.is_random_walk
    drift, driven = (_driven(problem, model, drivers * chosen) for chosen in (walks, ~walks))
    baseline, drivers = mean.baseline + np.nan_to_num(drift), drivers[:, ~walks]
    hidden = [f"driver {k + 1}" for k in range(drivers.shape[1])]
    spread = drivers.std(axis=0) + 1e-300
    by_lag = model.columns.spread(model.weights)[:d].reshape(d, -1, problem.n_variables)[:, :, d:]
    loadings = (by_lag[:, :, ~walks] * spread).transpose(0, 2, 1).reshape(d, -1) * units.scale[
        :, None
    ]
    lags = pd.MultiIndex.from_product([hidden, range(problem.max_lag + 1)], names=["driver", "lag"])
    products = []
    for effect, k in np.argwhere(model.present[:, model.columns.n_linear :]):
        lag, cause, partner_lag, partner = model.columns.products[k]
        weight = model.weights[effect, model.columns.n_linear + k] * units.scale[effect]
        weight /= units.scale[cause] * units.scale[partner]
        products.append((names[effect], names[cause], lag, names[partner], partner_lag, weight))
    return Parts(
        frame(baseline * units.scale + units.by_row(units.center)),
        frame(mean.season * units.scale),
        frame(driven * units.scale),
        frame(np.sqrt(model.cell_variance()[..., :d]) * units.scale),
        pd.Series(np.sqrt(sensors) * units.scale if len(sensors) else 0.0, names).reindex(everyone),
        pd.DataFrame(drivers / spread, index, hidden),
        pd.DataFrame(loadings, names, lags).reindex(everyone),
        pd.DataFrame(
            products, columns=["effect", "cause", "lag", "partner", "partner_lag", "weight"]
        ),
    )


def _driven(problem: Problem, model: Model, drivers: Floats) -> Floats:
    """(rows, visible variable): the course that the drivers alone would give the states."""
    d, max_lag = problem.n_visible, problem.max_lag
    course = np.pad(drivers - drivers.mean(axis=0), ((0, 0), (d, 0)))
    if drivers.any():
        weights = model.columns.spread(model.weights)[:d].reshape(d, -1, problem.n_variables)
        reduced = np.linalg.solve(np.eye(d) - weights[:, 0, :d], weights.reshape(d, -1))
        with np.errstate(all="ignore"):  # The linear part of a bounded model may explode.
            for t in problem.rows.tolist():
                course[t, :d] = reduced @ course[t - max_lag : t + 1][::-1].ravel()
    stable = np.abs(course[:, :d]).max(axis=0) < np.sqrt(len(course))
    return np.where(stable, course[:, :d], np.nan)
