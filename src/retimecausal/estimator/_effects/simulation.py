"""Run the fitted equations forward, for many draws of the parameters and many paths at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._fit.fitted import Fitted
from retimecausal.estimator._model.design import Lagged, features, without_variance
from retimecausal.estimator._model.knowledge import reachable
from retimecausal.estimator._types import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class System:
    """The equations, under one or more draws of their coefficients.

    A *course* holds states as (time, variable, draw, path). It starts with ``max_lag`` known steps.

    Attributes:
        coefficients: For each equation, (column of its design, draw, 1).
    """

    fitted: Fitted
    coefficients: list[Floats]

    @classmethod
    def estimated(cls, fitted: Fitted) -> "System":
        equations = range(fitted.model.n_variables)
        return cls(fitted, [fitted.coefficients(i)[:, None, None] for i in equations])

    @classmethod
    def drawn(cls, fitted: Fitted, count: int, rng: np.random.Generator) -> "System":
        """From the estimates' normal law, in mirrored pairs; ``count`` is even."""
        drawn = [estimate.repeat(count, axis=1) for estimate in cls.estimated(fitted).coefficients]
        for coefficients, covariance in zip(drawn, fitted.found.covariances, strict=False):
            sizes, axes = np.linalg.eigh(without_variance(covariance, 0, 1))
            errors = axes * np.sqrt(np.abs(sizes)) @ rng.standard_normal((len(sizes), count // 2))
            coefficients[:, :, 0] += np.hstack([errors, -errors])
        return cls(fitted, drawn)

    @cached_property
    def order(self) -> Ints:
        """The variables, each after those that act on it within a step."""
        d = self.fitted.model.n_variables
        return np.argsort(reachable(self.fitted.model.present[:, :d]).sum(axis=1), kind="stable")

    def course(self, start: Floats, steps: int) -> Floats:
        """Room for ``steps`` after a (time, variable, draw or 1, path) ``start``."""
        draws = self.coefficients[0].shape[1]
        course = np.zeros((len(start) + steps, start.shape[1], draws, start.shape[3]))
        course[: len(start)] = start
        return course

    def advance(self, effect: int, lagged: Lagged) -> Floats:
        """(draw, path): an equation's prediction."""
        model, (value, *weights) = self.fitted.model, self.coefficients[effect]
        found = features(model.columns, self.fitted.basis, model.forms[effect], lagged)
        for weight, feature in zip(weights, found, strict=True):
            value = value + weight * feature
        if model.columns.products:
            # Products of a path that has left the range of the data soon overflow.
            return np.clip(value, *self._limits[:, effect])
        return value

    @cached_property
    def _limits(self) -> Floats:
        low, high = self.fitted.states.min(axis=0), self.fitted.states.max(axis=0)
        room = tuning.SIMULATION_ROOM * (high - low)
        return np.array([low - room, high + room])


def looking_back(course: Floats, time: int) -> Lagged:
    return lambda lag, cause: course[time - lag, cause]


def parents(fitted: Fitted) -> Bools:
    """(effect, cause), at any lag and in any form."""
    model, d = fitted.model, fitted.model.n_variables
    linked = np.zeros((d, d), dtype=bool)
    for effect, term in np.argwhere(model.present).tolist():
        linked[effect, model.columns.lags_in(term) % d] = True
    return linked
