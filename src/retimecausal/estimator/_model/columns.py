"""The table of an equation's columns.

A *term* is something that the tests add or drop as a whole. The first terms are single lags, with
cause j at lag τ numbered τ·d + j. The parameters of one equation form a row with these *columns*:
the intercept, the log of the noise's squared scale, a weight for every term, and then `N_CURVES`
spline coefficients for every single lag.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from retimecausal.estimator._model.splines import N_CURVES
from retimecausal.estimator._types import Bools, Ints

INTERCEPT, LOG_VARIANCE, FIRST_WEIGHT = 0, 1, 2
# The form in which a term is in an equation.
ABSENT, LINEAR, CURVED = 0, 1, 2


@dataclass(frozen=True)
class Columns:
    """Which terms an equation can have, and where their parameters stand.

    Attributes:
        curved: Whether terms may be nonlinear.
    """

    n_variables: int
    max_lag: int
    curved: bool = False

    @property
    def n_lagged(self) -> int:
        """How many terms are single lags."""
        return self.n_variables * (self.max_lag + 1)

    @property
    def n_terms(self) -> int:
        return self.n_lagged

    @property
    def first_curve(self) -> int:
        return FIRST_WEIGHT + self.n_terms

    @property
    def width(self) -> int:
        """How many columns are in use."""
        return self.first_curve + self.n_lagged * N_CURVES * self.curved

    @cached_property
    def cause(self) -> Ints:
        """Of each term."""
        return np.arange(self.n_terms) % self.n_variables

    @cached_property
    def lag(self) -> Ints:
        """Of each term."""
        return np.arange(self.n_terms) // self.n_variables

    @cached_property
    def of_term(self) -> Ints:
        """(term, 1 + curve): the column of each term's weight, then those of its curves."""
        weights = FIRST_WEIGHT + np.arange(self.n_terms)
        curves = np.arange(self.first_curve, self.width).reshape(self.n_lagged, -1)
        return np.column_stack([weights, curves])

    def term(self, lag: int, cause: int) -> int:
        return lag * self.n_variables + cause

    def is_active(self, forms: Ints) -> Bools:
        """Whether each column is free in an equation whose terms have these forms."""
        active = np.ones(self.width, dtype=bool)
        active[FIRST_WEIGHT : self.first_curve] = forms
        if self.curved:
            active[self.first_curve :] = (forms[: self.n_lagged] == CURVED).repeat(N_CURVES)
        return active

    def active(self, forms: Ints) -> Ints:
        return self.is_active(forms).nonzero()[0]

    def from_lags(self, lagged: Bools) -> Bools:
        """(effect, term): the terms of which all the (effect, lag, cause) are marked."""
        return lagged.reshape(len(lagged), -1).copy()
