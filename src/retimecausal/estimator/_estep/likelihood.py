"""The log-likelihood of the readings under any model."""

import numpy as np

from retimecausal.estimator._estep.exact.factor import Factor
from retimecausal.estimator._estep.expectation import Expectation
from retimecausal.estimator._estep.sampled.layout import lay_out
from retimecausal.estimator._estep.sampled.sampler import residuals
from retimecausal.estimator._estep.start import log_joint
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._types import Floats

_DRAWS, _MEAN_FIELD_PASSES = 16, 5


def log_likelihood(problem: Problem, model: Model) -> float:
    """E_q[log p(readings, states) − log q(states)], with q the posterior of the linear part.

    Where q is the posterior itself, or nothing is unknown, every draw gives the exact value.
    Otherwise this is a lower bound, taken from draws that are the same at every call.
    """
    expectation = Expectation(problem, np.random.default_rng(0))
    unknowns = expectation.unknowns(model)
    for _ in range(_MEAN_FIELD_PASSES * model.noise.heavy_tailed):
        expectation.exact(model)
    factor = Factor(unknowns, model, expectation.precision(model))
    sampler, bounds = lay_out(unknowns, model), []
    for _ in range(_DRAWS if expectation.is_sampled(model) else 1):
        normal = expectation.rng.standard_normal(len(unknowns.cells.flat))
        states = factor.transform(normal)
        residual = residuals(states, sampler)[problem.rows]
        joint = log_joint(problem, model, states, _about_levels(problem, residual))
        bounds.append(joint - factor.log_peak + normal @ normal / 2)
    return float(np.mean(bounds))


def _about_levels(problem: Problem, residual: Floats) -> Floats:
    """Unknown levels are set to their best values, which centres each series' residuals."""
    if not problem.levels:
        return residual
    parts = np.split(residual, np.flatnonzero(np.diff(problem.rows) > 1) + 1)
    return np.concatenate([part - part.mean(axis=0) for part in parts])
