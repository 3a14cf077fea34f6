"""The model: x[t, i] = c_i + Σ g(x[t − τ, j]) + ε, summed over the parents (τ, j) of i."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from retimecausal.estimator._model.columns import (
    ABSENT,
    CURVED,
    FIRST_WEIGHT,
    INTERCEPT,
    LINEAR,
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

    Attributes:
        place: Of each entry's cell in the flattened (rows, d) states, from the start of row t.
    """

    starts: Ints
    effect: Ints
    lag: Ints
    cause: Ints
    place: Ints
    factor: Floats
    intercept: Floats
    max_lag: int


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

    def cell_variance(self, rows: Ints | slice = slice(None)) -> Floats:
        """The noise's squared scale in ``rows``: (rows, d), or (d,) if it does not move."""
        if self.noise.volatility is None:
            return self.variance
        hidden = (0, 0), (0, self.columns.n_hidden)
        return self.variance * np.pad(self.noise.volatility.factor[rows], hidden, constant_values=1)

    @property
    def has_latent_variables(self) -> bool:
        """Whether some variables are unknown even where they were read."""
        return bool(self.columns.n_hidden or len(self.observation.noisy))

    @property
    def bends(self) -> bool:
        """Whether some equation has a curve or a product."""
        return self.columns.nonlinear and bool(
            CURVED in self.forms or self.forms[:, self.columns.n_linear :].any()
        )

    @property
    def present(self) -> Bools:
        """(effect, term)."""
        return np.asarray(self.forms != ABSENT)

    @property
    def linear_lags(self) -> Bools:
        """(effect, single lag): those that are present, alone or in a window."""
        return self.columns.spread(self.present.astype(float)) > 0

    @property
    def within_step(self) -> Bools:
        """(effect, cause): the links at lag 0 between visible variables."""
        return (self.forms[:, : self.n_variables] != ABSENT) & ~self.columns.is_loading[
            : self.n_variables
        ]

    def with_columns(self, columns: Columns) -> "Model":
        """The same model in another table, as far as that has room for it."""
        other, (here, there) = Model.empty(columns), self.columns.shared_with(columns)
        d, lagged = min(self.n_variables, columns.n_variables), here < self.columns.n_lagged
        other.forms[:d, there], other.weights[:d, there] = (
            self.forms[:d, here],
            self.weights[:d, here],
        )
        other.curves[:d, there[lagged]] = self.curves[:d, here[lagged]]
        other.parameters[:d, :FIRST_WEIGHT] = self.parameters[:d, :FIRST_WEIGHT]
        other.noise.dof[:d] = self.noise.dof[:d]
        noise = replace(self.noise, dof=other.noise.dof)
        return replace(other, noise=noise, observation=self.observation)

    def with_drivers(self, loadings: Floats, persistence: Floats, variance: Floats) -> "Model":
        """With further hidden drivers, which have these (variable, driver) loadings at lag 0."""
        columns, (d, count) = self.columns, loadings.shape
        n = columns.n_variables
        columns = replace(columns, n_variables=n + count, n_hidden=columns.n_hidden + count)
        model, new = self.with_columns(columns), np.arange(n, n + count)
        own = new, columns.term(1, 0) + new
        model.forms[own], model.weights[own] = LINEAR, persistence
        model.forms[:d, new], model.weights[:d, new] = LINEAR, loadings
        model.parameters[new, LOG_VARIANCE] = np.log(variance)
        return model

    def without_driver(self, k: int) -> "Model":
        """Less the hidden driver that is variable ``k``."""
        columns, order = self.columns, np.delete(np.arange(self.n_variables), k)
        order, model = np.append(order, k), self.copy()
        terms = np.arange(columns.n_terms)
        terms[: columns.n_linear] = (
            terms[: columns.n_linear].reshape(-1, len(order))[:, order].ravel()
        )
        model.forms, model.parameters = model.forms[order][:, terms], model.parameters[order]
        model.weights[:] = model.weights[:, terms]
        return model.with_columns(
            replace(columns, n_variables=len(order) - 1, n_hidden=columns.n_hidden - 1)
        )

    def drop(self, terms: Bools) -> None:
        """Take these (effect, term) out of their equations."""
        self.forms[terms], self.weights[terms] = ABSENT, 0.0
        self.curves[terms[:, : self.columns.n_lagged]] = 0.0

    def straighten(self) -> None:
        """Leave only the line of each curve."""
        self.forms[self.forms == CURVED], self.curves[:] = LINEAR, 0.0

    @property
    def is_random_walk(self) -> Bools:
        """For each hidden driver: whether it is a drift that the baselines share."""
        drivers = np.arange(self.columns.n_visible, self.n_variables)
        return np.asarray(self.weights[drivers, self.columns.term(1, 0) + drivers] == 1.0)

    def equations(self) -> Equations:
        own = np.eye(self.n_variables, self.columns.n_lagged, dtype=bool)
        effect, term = np.nonzero(own | self.linear_lags)
        order = np.lexsort((effect != term, effect))
        effect, term = effect[order], term[order]
        lag, cause = self.columns.lag[term], self.columns.cause[term]
        return Equations(
            np.searchsorted(effect, np.arange(self.n_variables + 1)),
            effect,
            lag,
            cause,
            cause - lag * self.n_variables,
            np.where(effect == term, 1.0, -self.columns.spread(self.weights)[effect, term]),
            self.parameters[:, INTERCEPT].copy(),
            self.columns.max_lag,
        )
