"""The model: x[t, i] = c_i + Σ g(x[t − τ, j]) + ε, summed over the parents (τ, j) of i."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from retimecausal.estimator._model.columns import (
    ABSENT,
    FIRST_WEIGHT,
    INTERCEPT,
    LOG_VARIANCE,
    Columns,
)
from retimecausal.estimator._model.noise import Noise
from retimecausal.estimator._model.observation import Observation
from retimecausal.estimator._model.splines import N_CURVES
from retimecausal.estimator._types import Bools, Floats, Ints


class Equations(NamedTuple):
    """The linear part of the model as the kernels read it.

    The residual of equation i is Σ factor · x[t − lag, cause] − intercept[i], summed over entries
    ``starts[i]`` to ``starts[i + 1]``. The first is the variable itself, with factor 1.
    """

    starts: Ints
    lag: Ints
    cause: Ints
    factor: Floats
    intercept: Floats


@dataclass
class Model:
    """The terms of every equation, their parameters, the noise and the observation.

    Attributes:
        forms: (effect, term): `ABSENT`, `LINEAR` or `CURVED`.
        parameters: (effect, column), with room for the curves; zero where a term is absent.
    """

    columns: Columns
    forms: Ints
    parameters: Floats
    noise: Noise
    observation: Observation = field(default_factory=Observation)

    @classmethod
    def empty(cls, columns: Columns) -> "Model":
        """Independent standard normal noise."""
        d = columns.n_variables
        return cls(
            columns,
            np.zeros((d, columns.n_terms), dtype=np.int64),
            np.zeros((d, replace(columns, curved=True).width)),
            Noise(np.full(d, np.inf)),
        )

    def copy(self) -> "Model":
        return replace(self, forms=self.forms.copy(), parameters=self.parameters.copy())

    @property
    def n_variables(self) -> int:
        return self.columns.n_variables

    @property
    def weights(self) -> Floats:
        """A view of (effect, term)."""
        return self.parameters[:, FIRST_WEIGHT : self.columns.first_curve]

    @property
    def curves(self) -> Floats:
        """A view of (effect, single lag, curve)."""
        return self.parameters[:, self.columns.first_curve :].reshape(len(self.forms), -1, N_CURVES)

    @property
    def variance(self) -> Floats:
        return np.exp(self.parameters[:, LOG_VARIANCE])

    @property
    def present(self) -> Bools:
        """(effect, term)."""
        return np.asarray(self.forms != ABSENT)

    @property
    def within_step(self) -> Bools:
        """(effect, cause): the links at lag 0."""
        return self.forms[:, : self.n_variables] != ABSENT

    def up_to(self, max_lag: int) -> "Model":
        """The same model with fewer candidate lags."""
        short = Model.empty(replace(self.columns, max_lag=max_lag))
        kept, linear = short.columns.n_terms, short.columns.first_curve
        short.forms[:], short.curves[:] = self.forms[:, :kept], self.curves[:, :kept]
        short.parameters[:, :linear] = self.parameters[:, :linear]
        return replace(short, noise=self.noise, observation=self.observation)

    def equations(self) -> Equations:
        own = np.eye(self.n_variables, self.columns.n_terms, dtype=bool)
        effect, term = np.nonzero(own | self.present)
        order = np.lexsort((effect != term, effect))
        effect, term = effect[order], term[order]
        return Equations(
            np.searchsorted(effect, np.arange(self.n_variables + 1)),
            self.columns.lag[term],
            self.columns.cause[term],
            np.where(effect == term, 1.0, -self.weights[effect, term]),
            self.parameters[:, INTERCEPT].copy(),
        )
