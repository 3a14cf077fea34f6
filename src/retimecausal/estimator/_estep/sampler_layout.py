"""A model and its problem, laid out for the sampler."""

from typing import NamedTuple

import numpy as np

from retimecausal.estimator._estep.unknowns import Unknowns
from retimecausal.estimator._estep.variates import EXPONENTIAL, NORMAL, chi_square
from retimecausal.estimator._model.columns import (
    INTERCEPT,
)
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._model.splines import Basis
from retimecausal.estimator._types import Floats, Ints, Rows

# Whose a link is: the model's, or that of the AR(1) prior on the first rows of a series.
MODEL, PRIOR = 0, 1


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


class Noise(NamedTuple):
    """Each equation's noise, and the tables from which to draw."""

    intercept: Floats
    variance: Floats
    dof: Floats
    chi_squares: Floats  # (variable, entry), with one more degree of freedom than the noise
    normal: Floats
    exponential: Floats


class Sampler(NamedTuple):
    """All that a chain needs. Rows are padded with ``max_lag`` more, in which no link acts.

    Attributes:
        precision: (d, padded rows), of the noise if it were Gaussian.
        rows, groups: From `Unknowns.independent_groups`.
        bounds: Those of the series that have an unknown level: all of them, or none.
    """

    links: Links
    noise: Noise
    precision: Floats
    rows: Rows
    groups: Ints
    bounds: Ints


def lay_out(unknowns: Unknowns, model: Model) -> Sampler:
    problem = unknowns.problem
    positions = np.pad(problem.positions, (0, problem.max_lag))
    acts = np.array([positions >= problem.max_lag, (positions > 0) & (positions < problem.max_lag)])
    variance = np.select(acts, [model.variance[:, None], 1 - problem.persistence[:, None] ** 2], 1)
    noise = Noise(
        model.parameters[:, INTERCEPT].copy(),
        model.variance,
        model.noise.dof,
        np.array([chi_square(dof + 1) for dof in model.noise.dof]),
        NORMAL,
        EXPONENTIAL,
    )
    links = _links(problem, model, acts.astype(float))
    bounds = problem.bounds if problem.levels else problem.bounds[:0]
    return Sampler(links, noise, 1 / variance, *unknowns.independent_groups, bounds)


def _links(problem: Problem, model: Model, acts: Floats) -> Links:
    d = problem.n_variables
    prior = Model.empty(model.columns)
    prior.weights[:, d : 2 * d] = np.diag(problem.persistence) * acts[PRIOR].any()
    present = np.array([model.present, prior.weights != 0]).reshape(2, d, -1, d)
    cause, owner, effect, lag = np.nonzero(present.transpose(3, 0, 1, 2))
    place = owner, effect, lag * d + cause
    curves = np.array([model.curves, prior.curves])[place]
    knots, splines = problem.basis
    curved = np.einsum("lk,kcl->cl", curves, splines[:, :, cause])[None]
    return Links(
        np.searchsorted(cause, np.arange(d + 1)),
        effect.copy(),
        lag.copy(),
        owner.copy(),
        np.array([model.weights, prior.weights])[place],
        np.square(curves).sum(axis=1),
        Basis(np.ascontiguousarray(knots[:, cause]), np.ascontiguousarray(curved)),
        acts,
    )
