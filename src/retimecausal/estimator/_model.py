"""The model: x[t, i] = c_i + Σ g(x[t − τ, j]) + ε, summed over the parents (τ, j) of i.

A *term* is a candidate parent, numbered τ·d + j. The parameters of one equation form a row with
these *columns*: the intercept, the log of the noise's squared scale, a weight for every term, and
then `N_CURVES` spline coefficients for every term. A linear model uses the first `linear_width`.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from retimecausal.estimator._basis import N_CURVES
from retimecausal.estimator._problem import Problem
from retimecausal.estimator._types import Bools, Floats, Ints, kernel

INTERCEPT, LOG_VARIANCE, FIRST_WEIGHT = 0, 1, 2
ABSENT, LINEAR, CURVED = 0, 1, 2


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
    """The terms of every equation, and their parameters.

    Attributes:
        forms: (effect, term): `ABSENT`, `LINEAR` or `CURVED`.
        parameters: (effect, column); zero where a term is absent.
        freedom: The degrees of freedom of each variable's Student-t noise; infinite if Gaussian.
    """

    forms: Ints
    parameters: Floats
    freedom: Floats

    @classmethod
    def empty(cls, n_variables: int, max_lag: int) -> "Model":
        """Independent standard normal noise."""
        n_terms = n_variables * (max_lag + 1)
        return cls(
            np.zeros((n_variables, n_terms), dtype=np.int64),
            np.zeros((n_variables, FIRST_WEIGHT + n_terms * (1 + N_CURVES))),
            np.full(n_variables, np.inf),
        )

    @property
    def n_variables(self) -> int:
        return self.forms.shape[0]

    @property
    def linear_width(self) -> int:
        return FIRST_WEIGHT + self.forms.shape[1]

    @property
    def weights(self) -> Floats:
        """A view of (effect, term)."""
        return self.parameters[:, FIRST_WEIGHT : self.linear_width]

    @property
    def curves(self) -> Floats:
        """A view of (effect, term, curve)."""
        return self.parameters[:, self.linear_width :].reshape(*self.forms.shape, N_CURVES)

    @property
    def variance(self) -> Floats:
        return np.exp(self.parameters[:, LOG_VARIANCE])

    @property
    def within_step(self) -> Bools:
        """(effect, cause): the links at lag 0."""
        return self.forms[:, : self.n_variables] != ABSENT

    def up_to(self, max_lag: int) -> "Model":
        """The same model with fewer candidate lags."""
        short = Model.empty(self.n_variables, max_lag)
        kept = short.forms.shape[1]
        short.forms[:], short.freedom[:] = self.forms[:, :kept], self.freedom
        short.parameters[:, : short.linear_width] = self.parameters[:, : short.linear_width]
        short.curves[:] = self.curves[:, :kept]
        return short

    def equations(self) -> Equations:
        own = np.eye(self.n_variables, self.forms.shape[1], dtype=bool)
        effect, term = np.nonzero(own | (self.forms != ABSENT))
        order = np.lexsort((effect != term, effect))
        effect, term = effect[order], term[order]
        return Equations(
            np.searchsorted(effect, np.arange(self.n_variables + 1)),
            term // self.n_variables,
            term % self.n_variables,
            np.where(effect == term, 1.0, -self.weights[effect, term]),
            self.parameters[:, INTERCEPT].copy(),
        )


@lru_cache(maxsize=4)
def term_columns(n_terms: int) -> Ints:
    """(term, 1 + curve): the column of each term's weight, then those of its curves."""
    curves = np.arange(n_terms * N_CURVES).reshape(n_terms, N_CURVES) + n_terms
    return FIRST_WEIGHT + np.column_stack([np.arange(n_terms), curves])


def n_columns(problem: Problem, curved: bool) -> int:
    return FIRST_WEIGHT + problem.n_variables * (problem.max_lag + 1) * (1 + N_CURVES * curved)


@kernel
def is_active(forms: Ints) -> Bools:
    """Whether each column is free in an equation whose terms have these forms."""
    n_terms = len(forms)
    active = np.ones(FIRST_WEIGHT + n_terms * (1 + N_CURVES), dtype=np.bool_)
    for term in range(n_terms):
        active[FIRST_WEIGHT + term] = forms[term] != ABSENT
        for k in range(N_CURVES):
            active[FIRST_WEIGHT + n_terms + term * N_CURVES + k] = forms[term] == CURVED
    return active


def active_columns(forms: Ints) -> Ints:
    return is_active(forms).nonzero()[0]


class Posterior(Protocol):
    """The outcome of an E-step: the missing cells given all the observed ones.

    Attributes:
        mean: (rows, d), the observed value where there is one.
        precision: (explained rows, d), the expected precision of each noise term. Student-t noise
            is Gaussian with a precision that varies from cell to cell.
    """

    problem: Problem
    mean: Floats
    precision: Floats

    def scores(self, effects: Ints, sketch: Floats) -> Floats:
        """The gradient of the observed data's log-likelihood, as (effect, column).

        By Fisher's identity it is the posterior mean of precision × residual × feature. A sketch
        of the information (see `_information`) is added to ``sketch``, (effect, row, column), whose
        width tells whether the curves' columns are wanted.
        """

    def gram(self, effect: int, columns: Ints) -> Floats:
        """Σ_t E[precision × feature × featureᵀ]: the information, had no cell been missing.

        The feature of both `INTERCEPT` and `LOG_VARIANCE` is 1.
        """
