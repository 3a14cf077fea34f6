"""Readings that are the state plus noise.

A noisy reading does not screen off what lies behind it. The variable's earlier readings, its
parents' and its children's all help to guess its state, and so pass for links.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from retimecausal.estimator import _tuning as tuning
from retimecausal.estimator._model.columns import LOG_VARIANCE
from retimecausal.estimator._model.equations import Model
from retimecausal.estimator._parts.part import Move, Part
from retimecausal.estimator._search.search import Search
from retimecausal.estimator._search.start import without_links
from retimecausal.estimator._types import Bools, Floats


class SensorNoise(Part):
    option, name = "sensor_noise", "sensor noise"

    def held(self, search: Search) -> list[str]:
        return [self.name] * bool(len(search.model.observation.noisy))

    def additions(self, search: Search) -> Iterator[Move]:
        problem, model, required = search.problem, search.model, self.is_required(search)
        d = problem.n_visible
        # Only persistence tells a state's noise from a reading's.
        possible = (np.abs(problem.persistence) > tuning.SENSOR_PERSISTENCE) & ~problem.is_discrete
        # Sensor noise would show in the quietest stretches too.
        usual = np.atleast_2d(model.cell_variance()).mean(axis=0)[:d]
        possible = possible[:d] & (
            (_quiet_variance(model) > tuning.NEGLIGIBLE_SENSOR_SHARE * usual) | required
        )
        possible[model.observation.noisy] = False
        if not possible.any():
            yield Move(self.name, obstacle="no variable is both persistent and always noisy")
        elif problem.values.size * model.columns.n_lagged > tuning.LARGEST_BAND and not required:
            yield Move(self.name, obstacle="it would take too much memory")
        elif (promise := _promise(search, possible)) > 0 or required:
            yield Move(self.name, lambda: _with_sensor_noise(search, possible), promise)
        else:
            yield Move(self.name)

    def removals(self, search: Search) -> Iterator[Move]:
        model = search.model.copy()
        variance, noisy = model.observation.sensor_variance, model.observation.noisy
        model.parameters[noisy, LOG_VARIANCE] = np.log(model.variance[noisy] + variance[noisy])
        model.observation = replace(model.observation, sensor_variance=np.zeros(0))
        yield Move(self.name, lambda: search.fork(model), adds=False)

    def revise(self, search: Search) -> bool:
        """Drop the variances that are too small to change a test."""
        model = search.model
        variance = model.observation.sensor_variance
        kept = variance * (variance > tuning.NEGLIGIBLE_SENSOR_SHARE * _quiet_variance(model))
        model.observation = replace(model.observation, sensor_variance=kept)
        return bool((kept != variance).any())

    def price(self, search: Search) -> float:
        """Sensors of one table tend to be noisy alike, so each further one costs less."""
        return search.penalty + len(search.model.observation.noisy)


def _promise(search: Search, possible: Bools) -> float:
    """Positive if variables lean on their own past beyond lag 1, as a noisy AR(1) process does."""
    z = np.array([_second_lag(search, j) for j in np.flatnonzero(possible).tolist()])
    together, needed = z.sum() / np.sqrt(len(z)), -special.ndtri(tuning.SCREEN_LEVEL)
    # Beside a lag-0 link, the other end's past takes the place of the variable's own.
    clear = together > needed * (not search.model.within_step.any())
    clear |= z.max() > -special.ndtri(tuning.SCREEN_LEVEL / len(z))
    return float(np.square(z.clip(0.0)).sum() / 2 * clear)


def _second_lag(search: Search, j: int) -> float:
    """The z of a variable's own lag 2, with the sign that sensor noise would give it."""
    model, problem, posterior = search.tested, search.problem, search.posterior
    if problem.max_lag > 1 and model.forms[j, term := model.columns.term(2, j)]:
        return float(np.sign(model.weights[j, term]) * np.sqrt(2 * search.neg_log_p[j, term]))
    # The earlier reading, less what the next one says of it.
    deep = problem.positions[problem.rows] >= 2
    rows, states = problem.rows[deep], posterior.mean[:, j]
    backward = states[rows - 2] - problem.persistence[j] * states[rows - 1]
    # A filled cell is drawn towards its neighbours, and would agree with them in any case.
    seen = ~problem.missing[:, j]
    products = (
        posterior.influence[deep, j] * backward * (seen[rows] & seen[rows - 1] & seen[rows - 2])
    )
    return float(products.sum() / np.sqrt(products @ products + 1e-300))


def _with_sensor_noise(search: Search, chosen: Bools) -> Search:
    """Move a part of these variables' noise from the state to the reading."""
    model, share = without_links(search), tuning.FIRST_SENSOR_SHARE
    variance, old = share * _quiet_variance(model) * chosen, model.observation
    variance[old.noisy] = old.sensor_variance[old.noisy]
    model.parameters[np.flatnonzero(chosen), LOG_VARIANCE] += np.log(1 - 1.5 * share)
    model.observation = replace(old, sensor_variance=variance)
    if search.settings.noise == "auto":
        dof = model.noise.dof.copy()
        dof[model.observation.noisy] = np.inf
        model.noise = replace(model.noise, dof=dof)
    return search.fork(model)


def _quiet_variance(model: Model) -> Floats:
    variance = np.atleast_2d(model.cell_variance())[:, : model.columns.n_visible]
    return np.asarray(np.quantile(variance, tuning.QUIET_QUANTILE, axis=0))
