"""A fitted model on other readings."""

from dataclasses import replace

import numpy as np

from retimecausal.estimator._estep.expectation import Expectation
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.mean import Mean
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._mstep.mean import MeanStep, refit_baselines, refit_seasons
from retimecausal.estimator._mstep.volatility import refit_volatility
from retimecausal.estimator._parts.baseline_forms import best_forms

_PASSES, _FORM_PASSES = 6, 3


def transfer(model: Model, problem: Problem) -> Model:
    """The same equations, with the season, baseline and noise scale fitted to ``problem``."""
    model, expectation = model.copy(), Expectation(problem, np.random.default_rng(0))
    mean, volatility = model.observation.mean, model.noise.volatility
    model.noise = replace(model.noise, volatility=None)
    has_baseline = mean is not None and mean.has_baseline
    if mean is not None:
        # The shifts were at rows of other data.
        forms = tuple(replace(form, shifts=()) for form in mean.forms)
        mean = replace(Mean.zero(problem), periods=mean.periods, forms=forms)
        model.observation = replace(model.observation, mean=mean)
    for k in range(_PASSES * (mean is not None or volatility is not None)):
        posterior = expectation.exact(model)
        if mean is not None:
            if k < _FORM_PASSES and has_baseline:
                step = MeanStep(posterior, model)
                quadratics = [step.quadratic(j) for j in range(problem.n_visible)]
                mean = replace(mean, forms=best_forms(quadratics, mean, problem))
            mean = refit_seasons(posterior, model, mean)
            mean = refit_baselines(posterior, model, mean, keep_levels=False)
            model.observation = replace(model.observation, mean=mean)
        if volatility is not None:
            model.noise = replace(model.noise, volatility=refit_volatility(posterior, volatility))
    return model
