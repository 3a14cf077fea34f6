"""A model and its problem, laid out for the sampler."""

from typing import NamedTuple

import numpy as np

from retimecausal.estimator._estep.sampled.variates import EXPONENTIAL, NORMAL, chi_square
from retimecausal.estimator._estep.unknowns import Unknowns
from retimecausal.estimator._model.columns import (
    INTERCEPT,
)
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._model.splines import Basis
from retimecausal.estimator._types import Floats, Ints, Rows

# Whose a link is: the model's, or that of the AR(1) prior on the first rows of a series.
MODEL, PRIOR = 0, 1


class Products(NamedTuple):
    """What other causes add to the slope of link c: entries ``starts[c]`` to ``starts[c + 1]``."""

    starts: Ints
    partner: Ints
    shift: Ints  # the partner's row, less that of the link's cause
    weight: Floats


class Links(NamedTuple):
    """The links, by cause: those of j are ``starts[j]`` to ``starts[j + 1]``."""

    starts: Ints
    effect: Ints
    lag: Ints
    owner: Ints  # `MODEL` or `PRIOR`
    weight: Floats
    bend: Floats  # the variance of the curved part of g; 0 for a linear link
    curved: Basis  # one curve for each link: the curved part of g
    acts: Floats  # (owner, padded rows): 1 in the rows that an owner's links lead into, else 0
    products: Products


class Noise(NamedTuple):
    """Each equation's noise, and the tables from which to draw."""

    intercept: Floats
    variance: Floats  # (variable, padded rows)
    dof: Floats
    chi_squares: Floats  # (variable, entry), with one more degree of freedom than the noise
    normal: Floats
    exponential: Floats


class Sensors(NamedTuple):
    """The noisy readings. Variable j has row ``slot[j]``, which is -1 if its readings are exact."""

    slot: Ints
    readings: Floats
    precision: Floats  # 0 in the gaps


class Sampler(NamedTuple):
    """All that a chain needs. Rows are padded with ``max_lag`` more, in which no link acts.

    Attributes:
        rows, groups: From `Unknowns.independent_groups`.
        bounds: Those of the series that have an unknown level: all of them, or none.
    """

    links: Links
    noise: Noise
    sensors: Sensors
    rows: Rows
    groups: Ints
    bounds: Ints
    n_visible: int


def lay_out(unknowns: Unknowns, model: Model) -> Sampler:
    problem = unknowns.problem
    positions = np.pad(problem.positions, (0, problem.max_lag))
    acts = np.array([positions >= problem.max_lag, (positions > 0) & (positions < problem.max_lag)])
    explained = np.broadcast_to(model.cell_variance(), problem.values.shape)
    explained = np.pad(explained.T, ((0, 0), (0, problem.max_lag)))
    variance = np.select(acts, [explained, 1 - problem.persistence[:, None] ** 2], 1)
    noise = Noise(
        model.parameters[:, INTERCEPT].copy(),
        np.ascontiguousarray(variance),
        model.noise.dof,
        np.array([chi_square(dof + 1) for dof in model.noise.dof]),
        NORMAL,
        EXPONENTIAL,
    )
    links = _links(problem, model, acts.astype(float))
    bounds = problem.bounds if problem.levels else problem.bounds[:0]
    sensors = _sensors(problem, model)
    return Sampler(links, noise, sensors, *unknowns.independent_groups, bounds, problem.n_visible)


def _sensors(problem: Problem, model: Model) -> Sensors:
    noisy, slot = model.observation.noisy, np.full(problem.n_variables, -1)
    slot[noisy] = np.arange(len(noisy))
    readings = np.ascontiguousarray(model.observation.readings(problem)[:, noisy].T)
    precision = np.isfinite(readings) / model.observation.sensor_variance[noisy, None]
    return Sensors(slot, np.nan_to_num(readings), precision)


def _links(problem: Problem, model: Model, acts: Floats) -> Links:
    d, columns = problem.n_variables, model.columns
    weights = np.array([columns.spread(model.weights), np.zeros((d, columns.n_lagged))])
    weights[PRIOR, :, d : 2 * d] = np.diag(problem.persistence) * acts[PRIOR].any()
    present = np.array([model.linear_lags, weights[PRIOR] != 0])
    effects, products = np.nonzero(model.present[:, columns.n_linear :])
    present[MODEL, effects[:, None], columns.factors[products]] = True
    cause, owner, effect, lag = np.nonzero(present.reshape(2, d, -1, d).transpose(3, 0, 1, 2))
    term = lag * d + cause
    curves = model.curves[effect, term] * (owner == MODEL)[:, None]
    knots, splines = problem.basis
    curved = np.einsum("lk,kcl->cl", curves, splines[:, :, cause])[None]
    return Links(
        np.searchsorted(cause, np.arange(d + 1)),
        effect.copy(),
        lag.copy(),
        owner.copy(),
        weights[owner, effect, term],
        np.square(curves).sum(axis=1),
        Basis(np.ascontiguousarray(knots[:, cause]), np.ascontiguousarray(curved)),
        acts,
        _products(model, np.where(owner == MODEL, effect, -1), term),
    )


def _products(model: Model, effects: Ints, terms: Ints) -> Products:
    """For the links with these effects and terms. A product stands under both its factors."""
    columns = model.columns
    effect, product = np.nonzero(model.present[:, columns.n_linear :])
    factors = columns.factors[product]
    matching = (effects[:, None, None] == effect[:, None]) & (terms[:, None, None] == factors)
    link, entry, side = np.nonzero(matching)
    partner = factors[entry, 1 - side]
    return Products(
        np.searchsorted(link, np.arange(len(terms) + 1)),
        columns.cause[partner],
        columns.lag[terms[link]] - columns.lag[partner],
        model.weights[effect[entry], columns.n_linear + product[entry]],
    )
