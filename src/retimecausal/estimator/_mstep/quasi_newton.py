"""Maximise the likelihood of a linear model over all its parameters at once.

With hidden drivers or sensor noise, whole variables are unknown, and EM crawls along ridges: a
little more sensor noise is nearly the same as a little more persistence. L-BFGS follows them. It
starts from each equation's own information, and takes no step that lowers the likelihood.
"""

from dataclasses import replace

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._estep.exact.posterior import ExactPosterior
from retimecausal.estimator._estep.expectation import Expectation
from retimecausal.estimator._model.columns import FIRST_WEIGHT, LOG_VARIANCE
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._model.spectrum import Spectrum, has_walks
from retimecausal.estimator._selection.evidence import regularized
from retimecausal.estimator._types import Floats

_BACKTRACKS = 4
# Beside its products with its neighbours, an entry of the band costs about so many operations,
# and so does a term in a row.
_OVERHEAD = 100.0
_LEAST_VARIANCE = 1e-7


class Objective:
    """The free parameters as one vector, equation after equation.

    A visible variable has its active columns, and then the log of its sensor variance, if any. A
    hidden one has only its persistence. Student-t weights are held as they are, and so is the
    share of the noise that forecasts add.
    """

    def __init__(self, expectation: Expectation, model: Model) -> None:
        reach = max(int(model.equations().lag.max()), 1)
        self.model, self.unknowns = model, expectation.unknowns(model)
        if reach < model.columns.max_lag:
            self.unknowns = replace(self.unknowns, narrowed=reach)
        self.weights = expectation.precision(model) * model.variance
        self.free = [model.columns.active(forms) for forms in model.forms]
        for k in range(model.columns.n_visible, model.n_variables):
            self.free[k] = self.free[k][FIRST_WEIGHT:]
        self.noisy = np.isin(np.arange(model.n_variables), model.observation.noisy)
        self.ends = np.cumsum([len(free) for free in self.free] + self.noisy)
        self.starts = np.append(0, self.ends[:-1])
        self.sensors = self.ends[self.noisy] - 1
        self.scales = self.starts[: model.columns.n_visible] + LOG_VARIANCE
        self.lowest, self.highest = np.full((2, self.ends[-1]), [[-np.inf], [np.inf]])
        self.lowest[self.scales] = self.unknowns.problem.log_floor[: len(self.scales)]
        self.lowest[self.sensors] = np.log(_LEAST_VARIANCE)
        hidden = self.starts[model.columns.n_visible :]
        stationary = 1 - 1 / len(self.unknowns.problem.values)
        self.lowest[hidden], self.highest[hidden] = -stationary, stationary
        self.lowest[hidden[model.is_random_walk]] = self.highest[hidden[model.is_random_walk]] = 1.0

    def vector(self) -> Floats:
        observation = self.model.observation
        sensors = np.log(observation.sensor_variance[observation.noisy])
        return self._packed(self.model.parameters, sensors)

    def model_at(self, vector: Floats) -> Model:
        model = self.model.copy()
        for row, free, start in zip(model.parameters, self.free, self.starts, strict=True):
            row[free] = vector[start : start + len(free)]
        variance = model.observation.sensor_variance.copy()
        variance[model.observation.noisy] = np.exp(vector[self.sensors])
        model.observation = replace(model.observation, sensor_variance=variance)
        return model

    def posterior(self, vector: Floats) -> ExactPosterior:
        model = self.model_at(vector)
        return ExactPosterior(self.unknowns, model, self.weights / model.variance)

    def value(self, posterior: ExactPosterior) -> float:
        fit = posterior.gaussian_log_likelihood
        return fit - self._spectrum(posterior).cost() if has_walks(self.model) else fit

    def scores(self, posterior: ExactPosterior) -> Floats:
        """(block of rows, parameter): their sum is the gradient."""
        equations, sensors = posterior.block_scores(tuning.SCORE_BLOCK_ROWS)
        scores = np.empty((len(sensors), self.ends[-1]))
        for own, free, start in zip(equations, self.free, self.starts, strict=True):
            scores[:, start : start + len(free)] = own[:, -len(free) :]
        scores[:, self.sensors] = sensors
        if has_walks(self.model):
            slopes = self._spectrum(posterior).slopes(self.model.columns)
            scores -= self._packed(slopes[0], slopes[1][self.model.observation.noisy]) / len(scores)
        return scores

    def inverse_information(self, scores: Floats) -> list[Floats]:
        """Of each equation, from the spread of its scores."""
        inverses = []
        for part in np.hsplit(scores - scores.mean(axis=0), self.starts[1:]):
            information = part.T @ part
            # With few blocks for each parameter, the correlations are mostly noise.
            shrinkage = min(1.0, part.shape[1] / len(part)) ** 2
            information += np.diag(shrinkage * information.diagonal() + 1.0)
            inverses.append(np.asarray(np.linalg.inv(regularized(information)), dtype=float))
        return inverses

    def _packed(self, by_equation: Floats, sensors: Floats) -> Floats:
        vector = np.empty(self.ends[-1])
        for row, free, start in zip(by_equation, self.free, self.starts, strict=True):
            vector[start : start + len(free)] = row[free]
        vector[self.sensors] = sensors
        return vector

    def _spectrum(self, posterior: ExactPosterior) -> Spectrum:
        return Spectrum(posterior.problem, posterior.model, posterior.precision)


def maximize(expectation: Expectation, model: Model, steps: int) -> ExactPosterior:
    """Take up to ``steps`` steps, fewer if little is left to gain. The posterior has the model."""
    objective = Objective(expectation, model)
    widths = np.diff(objective.unknowns.cells.starts)
    terms = len(expectation.problem.rows) * np.count_nonzero(model.forms)
    affordable = int(
        tuning.QUASI_NEWTON_WORK / (widths @ widths + _OVERHEAD * (widths.sum() + terms))
    )
    posterior = _climb(objective, min(steps, max(affordable, 1)))
    if objective.unknowns.narrowed:
        return ExactPosterior(expectation.unknowns(model), posterior.model, posterior.precision)
    return posterior


def _climb(objective: Objective, steps: int) -> ExactPosterior:
    here = objective.vector()
    posterior = objective.posterior(here)
    value, scores = objective.value(posterior), objective.scores(posterior)
    inverses, gradient = objective.inverse_information(scores), scores.sum(axis=0)
    history: list[tuple[Floats, Floats]] = []
    logs = np.append(objective.scales, objective.sensors)
    for _ in range(steps):
        stuck = np.where(gradient < 0, here <= objective.lowest, here >= objective.highest)
        step = _direction(gradient * ~stuck, inverses, history) * ~stuck
        if step @ gradient / 2 < tuning.SETTLED_GAIN * len(here):
            break
        step /= max(1.0, np.abs(step[logs]).max() / tuning.LARGEST_LOG_STEP)
        for _ in range(_BACKTRACKS):
            there = np.clip(here + step, objective.lowest, objective.highest)
            del posterior
            posterior = objective.posterior(there)
            if (reached := objective.value(posterior)) > value:
                break
            step /= 3
        else:
            return objective.posterior(here)
        slope = objective.scores(posterior).sum(axis=0)
        if (there - here) @ (gradient - slope) > 0:
            history.append((there - here, gradient - slope))
        here, value, gradient = there, reached, slope
    return posterior


def _direction(
    gradient: Floats, inverses: list[Floats], history: list[tuple[Floats, Floats]]
) -> Floats:
    """Nocedal's two-loop recursion."""
    rest, shares = gradient.copy(), []
    for step, change in reversed(history):
        shares.append(step @ rest / (step @ change))
        rest -= shares[-1] * change
    parts = np.split(rest, np.cumsum([len(inverse) for inverse in inverses])[:-1])
    direction = np.concatenate([m @ part for m, part in zip(inverses, parts, strict=True)])
    for (step, change), share in zip(history, reversed(shares), strict=True):
        direction += step * (share - change @ direction / (step @ change))
    return np.asarray(direction)
