"""The table of an equation's columns.

A *term* is something that the tests add or drop as a whole. The first terms are single lags, with
cause j at lag τ numbered τ·d + j. Then come the means over windows of lags, d for each window, and
then the products of two single lags.

The parameters of one equation form a row with these *columns*: the intercept, the log of the
noise's squared scale, a weight for every term, and `N_CURVES` spline coefficients for every single
lag.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from retimecausal.estimator._model.splines import N_CURVES
from retimecausal.estimator._types import Bools, Floats, Ints, Singles

INTERCEPT, LOG_VARIANCE, FIRST_WEIGHT = 0, 1, 2
# The form in which a term is in an equation.
ABSENT, LINEAR, CURVED = 0, 1, 2


class Product(NamedTuple):
    """The two factors of an interaction. The first has the larger lag."""

    lag: int
    cause: int
    partner_lag: int
    partner: int


@dataclass(frozen=True)
class Columns:
    """Which terms an equation can have, and where their parameters stand.

    Attributes:
        curved: Whether single lags may be nonlinear.
        n_hidden: How many of the variables, the last ones, are hidden drivers.
        windows: The first and last lag of each.
    """

    n_variables: int
    max_lag: int
    curved: bool = False
    n_hidden: int = 0
    windows: tuple[tuple[int, int], ...] = ()
    products: tuple[Product, ...] = ()

    @property
    def n_visible(self) -> int:
        return self.n_variables - self.n_hidden

    @property
    def n_lagged(self) -> int:
        """How many terms are single lags."""
        return self.n_variables * (self.max_lag + 1)

    @property
    def n_linear(self) -> int:
        """How many terms are single lags or windows."""
        return self.n_lagged + self.n_variables * len(self.windows)

    @property
    def n_terms(self) -> int:
        return self.n_linear + len(self.products)

    @property
    def first_curve(self) -> int:
        return FIRST_WEIGHT + self.n_terms

    @property
    def width(self) -> int:
        """How many columns are in use."""
        return self.first_curve + self.n_lagged * N_CURVES * self.curved

    @property
    def nonlinear(self) -> bool:
        return self.curved or bool(self.products)

    @cached_property
    def cause(self) -> Ints:
        """Of each term; the first factor of a product."""
        linear = np.arange(self.n_linear) % self.n_variables
        return np.concatenate([linear, self.factors[:, 0] % self.n_variables])

    @cached_property
    def lag(self) -> Ints:
        """The largest lag in each term."""
        linear = np.repeat([last for _, last in self._spans], self.n_variables)
        return np.concatenate([linear, self.factors[:, 0] // self.n_variables])

    @cached_property
    def is_loading(self) -> Bools:
        """Whether each term's cause is hidden."""
        return self.cause >= self.n_visible

    @cached_property
    def factors(self) -> Ints:
        """(product, 2): the single lags that each product multiplies."""
        products = np.array(self.products, dtype=np.int64).reshape(-1, 2, 2)
        return products[:, :, 0] * self.n_variables + products[:, :, 1]

    @cached_property
    def pooling(self) -> Floats:
        """(window, lag): the share of each lag in each window's mean."""
        pooling = np.zeros((len(self.windows), self.max_lag + 1))
        for row, (first, last) in zip(pooling, self.windows, strict=True):
            row[first : last + 1] = 1 / (last + 1 - first)
        return pooling

    @cached_property
    def of_term(self) -> Ints:
        """(term, 1 + curve): the column of each term's weight, then those of its curves, or -1."""
        table = np.full((self.n_terms, 1 + N_CURVES * self.curved), -1)
        table[:, 0] = FIRST_WEIGHT + np.arange(self.n_terms)
        curves = np.arange(self.first_curve, self.width)
        table[: self.n_lagged, 1:] = curves.reshape(self.n_lagged, -1)
        return table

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

    def nonlinear_among(self, chosen: Ints) -> Ints:
        """Those of some columns that belong to products and curves."""
        return chosen[chosen >= FIRST_WEIGHT + self.n_linear]

    def from_lags(self, marked: Bools) -> Bools:
        """(effect, term): the terms of which every (effect, lag, cause) is marked."""
        lagged = marked.reshape(len(marked), -1)
        windows = [marked[:, first : last + 1].all(axis=1) for first, last in self.windows]
        return np.hstack([lagged, *windows, lagged[:, self.factors].all(axis=2)])

    def only_lags(self, marked: Bools) -> Bools:
        """(effect, term): the single lags that (effect, lag, cause) marks."""
        return np.pad(marked.reshape(len(marked), -1), ((0, 0), (0, self.n_terms - self.n_lagged)))

    def pool(self, lagged: Floats | Singles) -> Floats:
        """From something linear in the single lags, on the last axis, that of the windows."""
        by_lag = lagged.reshape(*lagged.shape[:-1], -1, self.n_variables)
        means = [
            sum(by_lag[..., lag, :] for lag in range(first, last + 1)) / (last + 1 - first)
            for first, last in self.windows
        ]
        return np.concatenate(means, axis=-1)

    def spread(self, weights: Floats) -> Floats:
        """From (effect, term) weights, the total linear weight of each single lag."""
        lagged, pooled = weights[:, : self.n_lagged], weights[:, self.n_lagged : self.n_linear]
        if not self.windows:
            return lagged
        by_window = pooled.reshape(len(weights), -1, self.n_variables)
        return lagged + (self.pooling.T @ by_window).reshape(lagged.shape)

    def lags_in(self, term: int) -> Ints:
        """The single lags that a term is made of."""
        if term >= self.n_linear:
            return self.factors[term - self.n_linear]
        first, last = self._spans[term // self.n_variables]
        return np.arange(first, last + 1) * self.n_variables + self.cause[term]

    def expansion(self, terms: Ints) -> tuple[Ints, Floats]:
        """The single lags in some linear terms, and the (lag, term) matrix that adds them up."""
        if not self.windows:
            return terms, np.eye(len(terms))
        members = [self.lags_in(term) for term in terms]
        lags = np.unique(np.concatenate([terms[:0], *members]))
        matrix = np.zeros((len(lags), len(terms)))
        for k, member in enumerate(members):
            matrix[np.searchsorted(lags, member), k] = 1 / len(member)
        return lags, matrix

    def shared_with(self, other: "Columns") -> tuple[Ints, Ints]:
        """The terms that both tables have: their numbers here, and there."""
        causes = np.arange(min(self.n_variables, other.n_variables))
        here: list[int] = []
        there: list[int] = []
        for k, span in enumerate(self._spans):
            if span in other._spans:
                here += (k * self.n_variables + causes).tolist()
                there += (other._spans.index(span) * other.n_variables + causes).tolist()
        for k, product in enumerate(self.products):
            if product in other.products:
                here.append(self.n_linear + k)
                there.append(other.n_linear + other.products.index(product))
        return np.array(here), np.array(there)

    @cached_property
    def _spans(self) -> list[tuple[int, int]]:
        return [(lag, lag) for lag in range(self.max_lag + 1)] + list(self.windows)
