"""The future of one series, freely or with some variables set."""

from dataclasses import dataclass, replace

import numpy as np

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._effects.simulation import System, looking_back
from retimecausal.estimator._estep.expectation import Expectation
from retimecausal.estimator._estep.sampled.layout import lay_out
from retimecausal.estimator._estep.sampled.sampler import run_chain
from retimecausal.estimator._fit.fitted import Fitted
from retimecausal.estimator._model.mean import harmonics
from retimecausal.estimator._model.problem import Problem
from retimecausal.estimator._types import Floats


@dataclass(frozen=True, eq=False)
class Forecast:
    """All in standardised units. Its random numbers are the same at every call.

    Attributes:
        rows: Those of the series that goes on.
        given: (step, visible variable): the readings that are set, and else NaN.
    """

    fitted: Fitted
    rows: slice
    given: Floats

    def bands(self, level: float) -> Floats:
        """(3, step, visible variable): the mean of the readings, and the ends of their band."""
        fitted, rng, (steps, d) = self.fitted, np.random.default_rng(0), self.given.shape
        starts, offset = self._starts(rng), self._offset()
        shape = steps, tuning.DRAWS, tuning.PATHS // tuning.DRAWS
        noise = fitted.noise(shape, rng) * self._noise_scale()[:, None, None]
        system = System.drawn(fitted, tuning.DRAWS, rng)
        states = self._run(system, starts, np.moveaxis(noise, 3, 1), offset)
        # The mean of a linear model is its course under the mean noise.
        mean = states.mean(axis=2)
        if not fitted.model.columns.nonlinear:
            start = starts.mean(axis=2, keepdims=True)
            calm = fitted.residuals.mean(axis=0) * self._noise_scale()
            mean = self._run(System.estimated(fitted), start, calm, offset)[:, :, 0]
        sensors, drifts = np.zeros((2, d, 1))
        observation = fitted.model.observation
        sensors[observation.noisy, 0] = observation.sensor_variance[observation.noisy]
        if observation.mean is not None:
            drifts[:, 0] = [form.drift for form in observation.mean.forms]
        spread = np.sqrt(sensors + drifts * np.arange(1, steps + 1)[:, None, None])
        readings = states + spread * rng.standard_normal(states.shape)
        ends = np.quantile(readings, [(1 - level) / 2, (1 + level) / 2], axis=2)
        return np.where(np.isnan(self.given), np.array([mean, *ends]) + offset, self.given)

    def _run(self, system: System, start: Floats, noise: Floats, offset: Floats) -> Floats:
        """(step, visible variable, draw × path)."""
        (steps, d), first = self.given.shape, len(start)
        paths = noise.shape[3] if noise.ndim == 4 else 1
        course, given = system.course(start.repeat(paths, axis=3), steps), self.given - offset
        for step in range(steps):
            lagged = looking_back(course, first + step)
            for i in system.order.tolist():
                is_set = i < d and np.isfinite(given[step, i])
                value = given[step, i] if is_set else system.advance(i, lagged) + noise[step, i]
                course[first + step, i] = value
        return course[first:, :d].reshape(steps, d, -1)

    def _starts(self, rng: np.random.Generator) -> Floats:
        """(max_lag, d, draw, 1): the last states, drawn given the end of the series."""
        whole, model = self.fitted.problem, self.fitted.model.copy()
        reach = tuning.FORECAST_TAIL + whole.max_lag
        tail = slice(max(self.rows.start, self.rows.stop - reach), self.rows.stop)
        readings = model.observation.readings(whole)[tail]
        readings = readings + np.pad(self._level_shift(), (0, whole.n_hidden))
        problem = Problem(
            readings, np.arange(len(readings)), whole.max_lag, n_hidden=whole.n_hidden
        )
        problem = problem.like(whole)
        model.observation = replace(model.observation, mean=None)
        if (volatility := model.noise.volatility) is not None:
            volatility = replace(volatility, factor=volatility.factor[tail])
            model.noise = replace(model.noise, volatility=volatility)
        expectation = Expectation(problem, rng)
        draws = np.array([*expectation.linear_draws(model, tuning.DRAWS)])
        if expectation.is_sampled(model):
            sampler = lay_out(expectation.unknowns(model), model)
            for draw in draws:
                kept = np.empty((2, 1, *draw.shape))
                run_chain(draw, sampler, tuning.SWEEPS, (kept[0], kept[1]), rng)
                draw[:] = kept[0, 0]
        return draws[:, -whole.max_lag :].transpose(1, 2, 0)[..., None]

    def _level_shift(self) -> Floats:
        """By how much the states lie above the readings, where each series has its own level."""
        problem, observation = self.fitted.problem, self.fitted.model.observation
        above = (self.fitted.states - observation.readings(problem))[self.rows, : problem.n_visible]
        return np.asarray(np.ma.masked_invalid(above).mean(axis=0).filled(0.0) * problem.levels)

    def _offset(self) -> Floats:
        """(step, visible variable): the seasons go on, and the baselines with their trends."""
        problem, mean = self.fitted.problem, self.fitted.model.observation.mean
        offset = np.zeros(self.given.shape) - self._level_shift()
        if mean is None:
            return offset
        last, ahead = self.rows.stop - 1, np.arange(1, len(offset) + 1)
        in_phase = problem.phase_groups == problem.phase_groups[last]
        for j, form in enumerate(mean.forms):
            waves = harmonics(form.frequencies, problem.clock[in_phase])
            amplitudes = np.linalg.lstsq(waves, mean.season[in_phase, j])[0]
            offset[:, j] += harmonics(form.frequencies, problem.clock[last] + ahead) @ amplitudes
            # The median step is not moved by jumps.
            slope = np.median(np.diff(mean.baseline[self.rows, j])) if form.trend else 0.0
            offset[:, j] += mean.baseline[last, j] + slope * ahead
        return offset

    def _noise_scale(self) -> Floats:
        """(step, d). A scale that moves goes back from its last value to its usual one."""
        model, ahead = self.fitted.model, np.arange(1, len(self.given) + 1)[:, None]
        if (volatility := model.noise.volatility) is None:
            return np.sqrt(model.variance) * np.ones_like(ahead)
        smoothers = filter(None, [volatility.shared, *volatility.own.values()])
        half_life = max((smoother.half_life for smoother in smoothers), default=1.0)
        variance = model.cell_variance()
        last, usual = variance[self.rows.stop - 1], variance.mean(axis=0)
        remembered = 0.5 ** (ahead / (tuning.VOLATILITY_MEMORY * half_life))
        return np.sqrt(usual + remembered * (last - usual))
